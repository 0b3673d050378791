"""Asking a policy each recorded question again, and comparing its answers."""
