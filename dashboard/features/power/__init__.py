"""How large an effect could be found?"""
