"""Reading published yields, and a coin's recorded prices."""
