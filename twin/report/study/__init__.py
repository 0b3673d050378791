"""A study, in words and as a page."""
