"""How today's history of flows differs from the one that the journal's last entry saw."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from twin.base.units import DAY_US, EASTERN, UNIX_EPOCH, microseconds_between
from twin.ledger.storage.journal_entries import AdviceGiven
from twin.ledger.storage.journal_flows import PastFlowRows, matches
from twin.ledger.storage.stated_balances import Balances, DatedFlow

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
