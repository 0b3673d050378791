"""Many runs: comparisons, sweeps and reverse stress tests."""
