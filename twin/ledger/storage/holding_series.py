"""What a real reserve held over time: each bank, dealer and fund, and the ladder of bills.

This plays a stored run's events through the ledger's own portfolio, and reads it wherever the
books were read.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from twin.base.units import DAY_US
from twin.config.reserve import Holding
from twin.ledger.portfolio import Lot, Portfolio
from twin.ledger.storage.balance_series import BalanceSeries, Values
from twin.ledger.storage.run_reader import DamagedRunError, StoredRun

RUNGS_DAYS = 7, 30, 60, 93
"""The ladder is summed up to each of these days left, and beyond the last."""
_WHOLE = 10**15


@dataclass(frozen=True)
class Mix:
    """The dollars in each holding, at each time of a `BalanceSeries`. Frozen money is left out."""

    terms: dict[str, Holding]
    held: dict[str, Values]
    """By bank, dealer and fund. The banks share the cash, which is net of payouts due."""
    rungs: Values
    """The bills at book value, with a row for each rung."""
    unrealised: Values
    first_lots: list[Lot]
    last_lots: list[Lot]

    @property
    def bills(self) -> Values:
        """All the bills, at market value."""
        return np.asarray(self.rungs.sum(axis=0) + self.unrealised)

    def of_kind(self, kind: str) -> Values:
        chosen = (usd for name, usd in self.held.items() if self.terms[name].kind == kind)
        return sum(chosen, np.zeros_like(self.unrealised))


def read_mix(run: StoredRun, books: BalanceSeries) -> Mix:
    """Rebuild what a stored run held at each time of `books`."""
    portfolio, count = Portfolio(run.manifest.scenario), len(books.seqs)
    names = list(portfolio.terms)
    table = np.zeros((count, len(names) + len(RUNGS_DAYS) + 2))
    rows = [*books.seqs.searchsorted([entry.seq for entry in run.entries]).tolist(), count]
    first_lots: list[Lot] = []
    for index, (seq, time_us, _, event) in enumerate(run.entries):
        try:
            portfolio.apply(time_us, event)
        except (KeyError, ValueError):
            raise DamagedRunError.at_event(seq, "it names a holding that is not held") from None
        if index == 0:
            first_lots = list(portfolio.lots.values())
        if rows[index] < rows[index + 1]:
            table[rows[index] : rows[index + 1]] = _reading(portfolio, time_us // DAY_US)
    held = {
        name: column * books.cash if portfolio.terms[name].kind == "deposit" else column
        for name, column in zip(names, table.T, strict=False)
        if name in portfolio.opening or column.any()
    }
    rungs, unrealised = table.T[len(names) : -1], table.T[-1]
    return Mix(portfolio.terms, held, rungs, unrealised, first_lots, [*portfolio.lots.values()])


def backing(books: BalanceSeries, unrealised: Values | float = 0.0) -> Values:
    """The reserve per coin: at market value with `unrealised`. NaN where there is no coin."""
    return 1 + (books.surplus + unrealised) / np.where(books.supply >= 0.005, books.supply, np.nan)


def _reading(portfolio: Portfolio, today: int) -> list[float]:
    """Each bank's share of the cash or each holding's dollars, the rungs, and the unrealised."""
    held = {bank: share / _WHOLE for bank, share in portfolio.deposits(_WHOLE).items()}
    held |= {name: cents / 100 for name, cents in portfolio.overnight.items()}
    rungs = [0.0] * (len(RUNGS_DAYS) + 1)
    for lot in portfolio.lots.values():
        rungs[bisect_left(RUNGS_DAYS, lot.day - today)] += lot.book_cents / 100
    in_order = (held.get(name, 0.0) for name in portfolio.terms)
    return [*in_order, *rungs, portfolio.unrealised_cents / 100]
