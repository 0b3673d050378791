"""Working a stored run out again from its scenario, its flows and its policy's answers.

This is a second implementation of the world's rules, for `verify`. It shares the calendar and the
events' definitions with the simulator and none of its actors, so that it has none of their faults.
"""
