"""Today's real decision, and the journal that seals it."""
