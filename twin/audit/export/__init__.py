"""A stored run as tables: in files, or as data frames."""
