"""Do the books tie? Today's flows and holdings are set beside the journal's last entry.

That shows which flows were revised, and whether the supply follows. So must the total of a
reserve that has no book: `tying.py` ties one that has.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from itertools import product
from typing import NamedTuple

import numpy as np

from twin.advice.balances import Balances, DatedFlow
from twin.advice.entry_books import EntryBooks
from twin.advice.figures import Break
from twin.advice.journal import AdviceGiven
from twin.advice.kept_flows import flows_between, matches
from twin.base.units import (
    BASIS_POINT,
    DAY_US,
    EASTERN,
    UNIX_EPOCH,
    microseconds_between,
    to_cents,
)
from twin.ledger.rows import PastFlowRows
from twin.model.fedwire import closes_after

_Row = tuple[int, int, int]
REMEMBERED = timedelta(days=31)


class Revisions(NamedTuple):
    """The rows from before the last entry that are `gone`, and those that were `added`."""

    gone: list[_Row]
    added: list[_Row]
    completed: list[DatedFlow]
    """The recent flows whose cash moved later than their rows' own times."""

    @property
    def minted_cents(self) -> int:
        """What the revisions add to the supply."""
        return net_cents(self.added) - net_cents(self.gone)


def revisions_since(
    last: AdviceGiven, then: PastFlowRows, now: PastFlowRows, position: Balances, at: datetime
) -> Revisions:
    """Compare the history that the last entry saw with today's, over the time that both cover.

    `position` has the flows that are pending today, and the value dates of the completed ones.
    """
    last_us = microseconds_between(UNIX_EPOCH, last.time)
    # Today's export may reach less far back, or further.
    firsts_us = [it.item(0) if len(it) else 0 for it in (then, now)]
    asked_us = (microseconds_between(UNIX_EPOCH, it.requested) for it in last.position.pending)
    old = then[then[:, 0].searchsorted(firsts_us[1]) :]
    new = now[slice(*now[:, 0].searchsorted([min(firsts_us[0], last_us, *asked_us), last_us]))]
    shared = matches(old, new)
    is_gone = np.ones(len(old), bool)
    is_gone[shared[shared >= 0]] = False
    gone, added = (Counter(map(tuple, it.tolist())) for it in (old[is_gone], new[shared < 0]))
    _cancel_alike(gone, added)
    if last.spec.has_spread_flows:  # that day's total was still growing, so only the change counts
        growing = Counter(
            {row: n for row, n in gone.items() if row[0] >= last_us // DAY_US * DAY_US}
        )
        gone -= growing
        added.update((time_us, 1 - side, cents) for time_us, side, cents in growing.elements())
    completed = [flow for flow in last.position.completed if flow.due > at - REMEMBERED]
    later = Counter(map(tuple, now[now[:, 0].searchsorted(last_us) :].tolist()))
    value_dates = {_row(flow): flow.due for flow in position.completed}

    def complete(row: _Row, due: datetime) -> None:
        (added if added[row] > 0 else later)[row] -= 1
        requested = UNIX_EPOCH + timedelta(microseconds=row[0])
        completed.append(DatedFlow(requested, max(due, last.time, requested), row[2], bool(row[1])))

    still_pending = Counter(map(_row, position.pending))
    for flow in last.position.pending:
        still_pending[_row(flow)] -= 1
        if still_pending[_row(flow)] < 0 and (row := _completion(flow, added + later)):
            start = datetime.combine(flow.due.astimezone(EASTERN).date(), time(), EASTERN)
            complete(row, value_dates.get(row, start if start < at else last.time))
    for flow in settled_later(position.completed):
        if added[_row(flow)] > 0 or later[_row(flow)] > 0:
            complete(_row(flow), flow.due)
    return Revisions(sorted(gone.elements()), sorted(added.elements()), completed)


def _cancel_alike(gone: Counter[_Row], added: Counter[_Row]) -> None:
    """Drop the pairs that differ by at most a cent, which is how parts of a cent are carried."""
    for time_us, side, cents in list(gone.elements()):
        alike = ((time_us, side, cents + step) for step in (0, -1, 1))
        if twin := next((row for row in alike if added[row] > 0), None):
            added[twin] -= 1
            gone[time_us, side, cents] -= 1


def settled_later(flows: Iterable[DatedFlow]) -> list[DatedFlow]:
    return [flow for flow in flows if flow.due > flow.requested]


def _row(flow: DatedFlow) -> _Row:
    return microseconds_between(UNIX_EPOCH, flow.requested), int(flow.is_redemption), flow.cents


def _completion(flow: DatedFlow, new: Iterable[_Row]) -> _Row | None:
    """The new row that is this pending flow: one of its size, the nearest in time."""
    requested_us, side, cents = _row(flow)
    alike = (row for row in new if row[1] == side and abs(row[2] - cents) <= 1)
    return min(alike, key=lambda row: (abs(row[0] - requested_us), row), default=None)


def net_cents(rows: list[_Row]) -> int:
    return sum(-cents if is_redemption else cents for _, is_redemption, cents in rows)


_SUPPLY_ROUNDING = 100  # cents: a supply may be given in whole dollars


def breaks_between(
    last: EntryBooks, today: EntryBooks, history: PastFlowRows, revisions: Revisions
) -> Iterator[Break]:
    """Yield each of today's figures that does not follow from the last entry's.

    So that one slip is reported once, a figure also ties if it follows from what the last entry
    expected, or once the revised flows are allowed for.
    """
    then, now = last.given, today.given
    minted, redeemed = flows_between(history, now.position.completed, then.time, now.time)
    slips = (
        {it.kind: to_cents(it.expected_usd - it.found_usd) for it in then.morning.breaks}
        if then.morning
        else {}
    )
    supply_slip, revised = slips.get("supply", 0), (0, revisions.minted_cents)

    def ties(expected: float, found: int, within: float, *slipped: int) -> bool:
        allowances = product((0, *slipped), revised)
        return any(abs(expected + sum(each) - found) <= within for each in allowances)

    expected, found = (
        to_cents(then.position.supply) + minted - redeemed,
        to_cents(now.position.supply),
    )
    if not ties(expected, found, _SUPPLY_ROUNDING, supply_slip):
        yield Break(kind="supply", expected_usd=expected / 100, found_usd=found / 100)
    expected = last.total_cents + minted - redeemed + round(last.interest_cents(today))
    within = now.spec.scenario.desk.tie_tolerance_bp * BASIS_POINT * abs(expected)
    # An entry with no page does not say when its holdings were drawn up, so they may lack flows.
    can_tie = then.morning is not None or not then.spec.scenario.holdings
    can_tie = can_tie and not (then.book and now.book)
    if can_tie and not ties(
        expected, today.total_cents, within, slips.get("reserve", 0), -supply_slip
    ):
        first, second = (closes_after(it.held_at, 1)[0] for it in (last, today))
        yield Break(
            kind="reserve",
            expected_usd=expected / 100,
            found_usd=today.total_cents / 100,
            at_month_end=(first.year, first.month) != (second.year, second.month),
        )
    if revisions.gone:
        was, is_now = (
            sum(row[2] for row in rows) / 100 for rows in (revisions.gone, revisions.added)
        )
        if was == is_now:  # a side may have changed, and redemptions then count as negative
            was, is_now = net_cents(revisions.gone) / 100, net_cents(revisions.added) / 100
        yield Break(kind="history", expected_usd=was, found_usd=is_now)
