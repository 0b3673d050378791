"""The contract with a policy: what it sees, what it returns, its limits, loading and checks."""
