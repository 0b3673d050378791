"""The ledger's running totals: the balances, the lows so far, the rules' watches and the filter.

A run has up to millions of flows, and each changes these. So they are kept in one record, the head,
which compiled code updates. The market calls it for each flow, and the ledger for other events.
"""

import numpy as np

from twin.base.units import BASIS_POINT, HOURS_PER_US, HOURS_PER_YEAR, MINT, NEVER_US
from twin.config.rules import Rule
from twin.config.scenario import Scenario
from twin.ledger.accounts import (
    ACCOUNTS,
    BILLS,
    CASH,
    CREDIT_DRAWN,
    FROZEN_CASH,
    MINT_WIRES_DUE,
    PAYOUTS_DUE,
    RETAINED_EARNINGS,
    SUPPLY,
    UNSETTLED_TRADES,
    USABLE_CASH,
)
from twin.ledger.manifest import ShortMints
from twin.model.filter import FILTER, Estimate, absorb, estimate, new_filters
from twin.runtime.compiled import Record, Records, inlined, kernel, layout, rarely

WATCHED_RULES: tuple[Rule, ...] = ("backing", "cash_share")
_BACKING, _CASH_SHARE = 0, 1
NO_SURPLUS_YET = 1e30
"""`min_surplus`, the lowest backing less one, until there has been a supply to back."""

WATCH = layout(integers="is_broken since_us until_us", floats="least worst")
HEAD = layout(
    integers="""seq flow_rows mark_rows queues wires_closed has_rules frozen_is_cash unrealised
                watched_us min_cash held_cash held_credit interest_us withheld cash_of_supply
                watches_mints refuses_mints short_mints short_mint_cents""",
    floats="cash_hours credit_hours bill_rate_per_hour min_surplus",
    balances=("i8", len(ACCOUNTS)),
    counts=("i8", 2),
    totals=("i8", 2),
    watches=(WATCH, len(WATCHED_RULES)),
    filters=(FILTER, 2),
)


def new_head(scenario: Scenario, short_mints: ShortMints) -> Records:
    head = np.zeros(1, HEAD)
    rules = scenario.rules_in_force
    head["queues"] = scenario.queues_payouts
    cash_share = None if rules.shares_tested == "at-close" else rules.min_cash_share
    head["has_rules"] = bool(rules.min_backing or cash_share)
    head["watches_mints"] = short_mints is not ShortMints.ALLOWED
    head["refuses_mints"] = short_mints is ShortMints.REFUSED
    head["cash_of_supply"] = rules.cash_share_of == "supply"
    head["frozen_is_cash"] = not scenario.holdings
    head["min_surplus"] = NO_SURPLUS_YET
    head["min_cash"] = np.iinfo(np.int64).max
    head["filters"] = new_filters(scenario)
    backing = rules.min_backing and rules.min_backing - rules.backing_tolerance_bp * BASIS_POINT
    head["watches"]["least"] = backing or -np.inf, cash_share or -np.inf
    head["watches"]["since_us"] = NEVER_US
    head["watches"]["worst"] = np.inf
    return head


@inlined
def usable_cash(head: Record) -> int:
    cents = 0
    for account in USABLE_CASH:
        cents += head.balances[account]
    return cents


@inlined
def _is_short(head: Record) -> bool:
    """Whether a real reserve's backing is below the rule's, past its tolerance."""
    supply = -head.balances[SUPPLY]
    reserves = supply + head.unrealised - head.balances[RETAINED_EARNINGS]
    return bool(supply > 0 and reserves / supply < head.watches[_BACKING].least)


@inlined
def is_refusing_mints(head: Record) -> bool:
    return bool(rarely(head.refuses_mints) and _is_short(head))


@inlined
def record_flow(head: Record, tape: Records, time_us: int, side: int, requested: int) -> bool:
    """Append a mint or a redemption, and say whether it starts a queue while wires are open."""
    balances = head.balances
    is_mint = side == MINT
    # Sides alternate at random, so they are told apart by arithmetic: a branch would cost more.
    amount = min(requested, requested * (1 - side) - balances[SUPPLY])
    is_taken = True
    if rarely(head.watches_mints) and is_mint and _is_short(head):
        head.short_mints += 1
        head.short_mint_cents += requested
        is_taken = not head.refuses_mints
        amount *= is_taken
    queued = starts_queue = False
    account = CASH
    if head.queues and amount > 0:
        is_first = balances[PAYOUTS_DUE] == 0
        must_wait = not is_mint and (not is_first or balances[CASH] - head.withheld < amount)
        queued = bool(head.wires_closed or must_wait)
        starts_queue = must_wait and is_first and not head.wires_closed
        if queued:
            account = MINT_WIRES_DUE if is_mint else PAYOUTS_DUE
    minted = amount * (1 - 2 * side)
    balances[account] += minted
    balances[SUPPLY] -= minted
    head.counts[side] += is_taken
    head.totals[side] += amount
    head.seq += 1
    row = tape[head.flow_rows]
    head.flow_rows += 1
    row.seq, row.time_us, row.kind = head.seq, time_us, side
    row.amount_cents, row.requested_cents, row.queued = amount, requested, queued
    if is_taken:
        absorb(head.filters[side], time_us, requested * 0.01)
    _watch_books(head, time_us)
    return starts_queue


@inlined
def record_mark(
    head: Record,
    marks: Records,
    time_us: int,
    peg: tuple[float, float],
    usd: tuple[float, float, float, float],
) -> None:
    """Append a mark of the peg: its deviation and peak, the two penalties, the need and cover."""
    head.seq += 1
    mark = marks[head.mark_rows]
    head.mark_rows += 1
    mark.seq, mark.time_us = head.seq, time_us
    mark.deviation, mark.peak = peg
    mark.peg_penalty_usd, mark.fee_penalty_usd, mark.need_usd, mark.cover_usd = usd


@inlined
def note_postings(heads: Records, time_us: int, unrealised: int) -> None:
    """Update the lows and the rules' watches after an event from outside the kernel."""
    heads[0].unrealised = unrealised
    _watch_books(heads[0], time_us)


@inlined
def balance_hours(heads: Records, time_us: int) -> tuple[float, float]:
    """The integrals of cash and of credit drawn, in cent-hours, since interest was last posted."""
    head = heads[0]
    hours = (time_us - head.watched_us) * HOURS_PER_US
    return head.cash_hours + head.held_cash * hours, head.credit_hours + head.held_credit * hours


@inlined
def note_interest(heads: Records, time_us: int, bill_rate: float) -> None:
    """Restart the accrual after interest is posted. An undated bill accrues at this rate."""
    head = heads[0]
    head.watched_us = head.interest_us = time_us
    head.cash_hours = head.credit_hours = 0.0
    head.bill_rate_per_hour = bill_rate / HOURS_PER_YEAR


@kernel
def estimates(heads: Records, time_us: int) -> tuple[Estimate, Estimate]:
    """The filter's view of mints and of redemptions."""
    return estimate(heads[0].filters[0], time_us), estimate(heads[0].filters[1], time_us)


@inlined
def _watch_books(head: Record, time_us: int) -> None:
    hours = (time_us - head.watched_us) * HOURS_PER_US
    head.watched_us = time_us
    head.cash_hours += head.held_cash * hours
    head.credit_hours += head.held_credit * hours
    head.held_cash, head.held_credit = head.balances[CASH], -head.balances[CREDIT_DRAWN]
    head.min_cash = min(head.min_cash, usable_cash(head))
    supply = -head.balances[SUPPLY]
    earning = head.balances[BILLS] + head.balances[UNSETTLED_TRADES]
    accrued = earning * head.bill_rate_per_hour * (time_us - head.interest_us) * HOURS_PER_US
    surplus = head.unrealised - head.balances[RETAINED_EARNINGS]
    if rarely(surplus + accrued < head.min_surplus * supply) and supply > 0:
        head.min_surplus = (surplus + accrued) / supply
    if head.has_rules:
        _watch_rules(head, time_us, supply + surplus + accrued)


@kernel
def _watch_rules(head: Record, time_us: int, reserves: float) -> None:
    supply = -head.balances[SUPPLY]
    cash = usable_cash(head) + head.balances[FROZEN_CASH] * head.frozen_is_cash
    # With nothing to take a share of, a rule is neither broken nor mended.
    if supply > 0:
        _watch(head.watches[_BACKING], time_us, reserves / supply)
    if supply > 0 and reserves > 0:
        _watch(
            head.watches[_CASH_SHARE], time_us, cash / (supply if head.cash_of_supply else reserves)
        )


@kernel
def _watch(watch: Record, time_us: int, value: float) -> None:
    if value < watch.least:
        watch.since_us = min(watch.since_us, time_us)
        watch.worst = min(watch.worst, value)
    elif watch.is_broken:
        watch.until_us = time_us
    watch.is_broken = value < watch.least
