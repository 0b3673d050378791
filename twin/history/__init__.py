"""A real past or present: backtests and advice."""
