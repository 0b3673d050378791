"""An assessment, in words and as a page."""
