"""A stored run's balances and holdings over time, rebuilt from its ledger for charts and frames."""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from twin.base.units import DAY_US, HOUR_US
from twin.config.reserve import Holding
from twin.ledger import accounts, events
from twin.ledger.manifest import DATABASE
from twin.ledger.portfolio import Lot, Portfolio
from twin.ledger.storage.run_reader import FIRST_SEQ, DamagedRunError, StoredRun

Values = NDArray[np.float64]

_JUMPS = (
    events.OrderSettled,
    events.CashFrozen,
    events.CashReleased,
    events.BillsMatured,
    events.FillFailed,
    events.OpeningTradesSettled,
    events.EarningsDistributed,
    events.YieldsMoved,
)
# SQLite adds the flows up many times faster than they could be read out of it.
_FLOW_TOTALS = """
SELECT total(amount_cents) FILTER (WHERE kind = 'mint'), total(amount_cents)
FROM flows WHERE seq > ? AND seq <= ?"""
_UNMET = "SELECT total(requested_cents - amount_cents) FROM flows WHERE kind = 'redemption'"


@dataclass(frozen=True)
class BalanceSeries:
    """A run's balances in dollars: at the start, at each peg mark, and around each jump in cash.

    `minted` and `redeemed` are totals since the start. `bills` is all that is invested, at book
    value, with the `unsettled` trades, and `surplus` is the reserve at book value less the supply.
    """

    seqs: NDArray[np.int64]
    times_us: NDArray[np.int64]
    minted: Values
    redeemed: Values
    cash: Values
    bills: Values
    supply: Values
    unsettled: Values
    frozen: Values
    surplus: Values

    @property
    def hours(self) -> Values:
        return self.times_us / HOUR_US


def read_books(run: StoredRun) -> BalanceSeries:
    """Rebuild a stored run's balances over time from its ledger."""
    seqs, times_us = _readings(run)
    execute, spans = run.database.connection.execute, pairwise([FIRST_SEQ, *seqs.tolist()])
    totals = np.array([execute(_FLOW_TOTALS, span).fetchone() for span in spans]).reshape(-1, 2)
    minted, both = totals.cumsum(axis=0).T / 100
    net = 2 * minted - both
    posted = _posted(run, seqs)
    return BalanceSeries(
        seqs=seqs,
        times_us=times_us,
        minted=minted,
        redeemed=both - minted,
        cash=posted[:, accounts.USABLE_CASH].sum(axis=1) + net,
        bills=posted[:, accounts.BILLS] + posted[:, accounts.UNSETTLED_TRADES],
        supply=net - posted[:, accounts.SUPPLY],
        unsettled=posted[:, accounts.UNSETTLED_TRADES],
        frozen=posted[:, accounts.FROZEN_CASH],
        surplus=-posted[:, accounts.RETAINED_EARNINGS],
    )


def unmet_redemptions_usd(run: StoredRun, books: BalanceSeries) -> float:
    """What holders asked for beyond the coins that were left."""
    supply_before = np.append(run.manifest.scenario.reserve.supply, books.supply)[:-1]
    if (np.diff(books.redeemed, prepend=0) < supply_before - 1).all():
        return 0.0  # The supply cannot have run out, which spares a pass over every flow.
    return float(run.database.connection.execute(_UNMET).fetchone()[0]) / 100


def _readings(run: StoredRun) -> NDArray[np.int64]:
    """The sequence numbers after which the books are read, and their times."""
    readings = run.peg_marks[["seq", "time_us"]].tolist()
    for seq, time_us, _, event in run.entries:
        is_income = isinstance(event, events.InterestPosted) and (
            event.overnight or event.cash_cents
        )
        if isinstance(event, _JUMPS) or (is_income and run.manifest.scenario.holdings):
            readings += [(seq - 1, time_us), (seq, time_us)]
        elif isinstance(event, events.ReserveOpened):
            readings.append((seq, time_us))
    table = np.array(sorted(readings), np.int64).reshape(-1, 2).T
    if (np.diff(table[1]) < 0).any():
        raise DamagedRunError(f"{DATABASE}: its times are out of order")
    return table


def _posted(run: StoredRun, seqs: NDArray[np.int64]) -> Values:
    """Each account's balance after each of `seqs`, from all events but the flows."""
    changes = np.zeros((len(seqs) + 1, len(accounts.ACCOUNTS)))
    rows = seqs.searchsorted([entry.seq for entry in run.entries])
    for row, entry in zip(rows, run.entries, strict=True):
        for debit, credit, cents in entry.event.postings():
            changes[row, debit] += cents
            changes[row, credit] -= cents
    return np.asarray(changes[:-1].cumsum(axis=0) / 100)


RUNGS_DAYS = 7, 30, 60, 93
"""The ladder is summed up to each of these days left, and beyond the last."""
_WHOLE = 10**15


@dataclass(frozen=True)
class Mix:
    """The dollars in each holding, at each time of a `BalanceSeries`. Frozen money is left out."""

    terms: dict[str, Holding]
    held: dict[str, Values]
    """By bank, dealer and fund. The banks share the cash, which is net of payouts due."""
    owed: Values
    """The payouts due and the credit drawn beyond all that is at the banks."""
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
    banked, owed = np.maximum(books.cash, 0), np.maximum(-books.cash, 0) + 0.0
    held = {
        name: column * banked if portfolio.terms[name].kind == "deposit" else column
        for name, column in zip(names, table.T, strict=False)
        if name in portfolio.opening or column.any()
    }
    rungs, unrealised = table.T[len(names) : -1], table.T[-1]
    last_lots = list(portfolio.lots.values())
    return Mix(portfolio.terms, held, owed, rungs, unrealised, first_lots, last_lots)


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
