"""What are the data?"""
