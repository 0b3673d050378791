"""Mathematics and calendars: flows, the peg, the filter, bills, costs and Fedwire's hours."""
