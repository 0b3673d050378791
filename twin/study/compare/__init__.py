"""Running every policy on the same paths, and keeping the results."""
