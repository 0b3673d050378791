"""Saying why a decision was made, and what became of it."""
