"""Reading banks' statements for their balances: BAI2, camt, MT940, or a table."""
