"""Reading a statement of what the reserve holds."""
