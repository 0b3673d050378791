"""From a file of any format, or a data frame, to a table of cells."""
