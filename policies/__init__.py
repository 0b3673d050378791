"""The built-in policies, a file each."""
