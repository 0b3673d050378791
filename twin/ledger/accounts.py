"""The chart of accounts. A debit adds to a balance and a credit takes from it."""

ACCOUNTS = (
    "cash",
    "bills",
    "frozen_cash",
    "mint_wires_due",
    "unsettled_trades",
    "supply",
    "retained_earnings",
    "payouts_due",
    "credit_drawn",
)
CASH, BILLS, FROZEN_CASH, MINT_WIRES_DUE, UNSETTLED_TRADES = range(5)
SUPPLY, RETAINED_EARNINGS, PAYOUTS_DUE, CREDIT_DRAWN = range(5, 9)

USABLE_CASH = (CASH, MINT_WIRES_DUE, PAYOUTS_DUE, CREDIT_DRAWN)
"""The balances that sum to the cash of the peg law: what can be used, less what is owed."""


Posting = tuple[int, int, int]
"""The account debited, the account credited, and the cents."""
