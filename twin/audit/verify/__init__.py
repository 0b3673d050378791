"""Checking that a stored run or journal is whole, and kept to its scenario."""
