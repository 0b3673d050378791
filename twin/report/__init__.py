"""Terminal tables and HTML pages, made from results."""
