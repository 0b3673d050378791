"""What the built-in policies think with."""
