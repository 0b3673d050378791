"""Reading a history of mints and redemptions."""
