"""Policies: what they see, what they return, how they load, and the planner."""
