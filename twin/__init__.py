"""A simulator of a stablecoin issuer's reserve."""
