"""Do events close in time also lie close in space?"""
