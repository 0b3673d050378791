"""One run, in words and as a page."""
