"""Is it the same in every group?"""
