"""The actors and the engines: one run."""
