"""Fitting the flow model to a coin's recorded mints and redemptions, and writing it as a scenario.

`result.calibrate_history` does all of it, for `twin.calibrate` and `twin assess`.
"""
