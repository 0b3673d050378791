"""Pure mathematics: flows, the peg, the filter, the forecast, costs and calendars."""
