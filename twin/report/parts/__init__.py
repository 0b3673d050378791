"""What all reports are made of: pages, charts and terminal tables."""
