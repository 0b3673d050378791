"""The books: events, and the balances, holdings and figures that follow from them."""
