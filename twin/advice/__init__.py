"""Advice on the next real order, and the journal that keeps a sealed record of it."""
