"""Whether one entry of a journal follows from the last. Advice asks it, and `verify` again."""
