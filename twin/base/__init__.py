"""Errors, units, wording and safe files. It knows nothing of treasury."""
