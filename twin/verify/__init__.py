"""Whether a record can be trusted: its seals, then a rerun, then its pages."""
