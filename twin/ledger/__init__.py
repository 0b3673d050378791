"""Events, their store, their projections and the audit log."""
