"""The risk committee's question: is this reserve safe, and what would break it?"""
