"""Do the books tie? The last entry is rolled forward, and set beside today's figures."""

from collections.abc import Iterator
from itertools import product

from twin.audit.ties.entry_books import EntryBooks
from twin.audit.ties.revisions import Revisions, net_cents
from twin.base.units import BASIS_POINT, to_cents
from twin.ledger.storage.journal_flows import PastFlowRows, flows_between
from twin.ledger.storage.morning import Break
from twin.model.fedwire import closes_after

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
