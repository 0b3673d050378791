"""The chance of a rare event in one run, by splitting the paths that come nearest to it."""
