"""Many runs: comparisons, sweeps, reverse stress tests and rare events."""
