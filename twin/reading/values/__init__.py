"""From a table's cells to named columns, amounts and times."""
