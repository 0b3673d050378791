"""`twin assess`: one reserve against its rules and every stress, for a risk committee."""
