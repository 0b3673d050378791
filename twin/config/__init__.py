"""The scenario's schema, and loading it."""
