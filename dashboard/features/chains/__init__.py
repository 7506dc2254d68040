"""Which events belong together?"""
