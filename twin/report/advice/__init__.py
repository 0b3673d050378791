"""The morning's page, in the terminal and as a journal's report."""
