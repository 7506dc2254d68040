"""How far does it reach?"""
