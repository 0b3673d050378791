"""Building an observation from the ledger, for the desk, for a replay and for advice alike."""

from dataclasses import replace
from functools import partial

import numpy as np

from twin.base.units import DAY_US, HOUR_US, added
from twin.config.scenario import Scenario
from twin.control.issuer import Issuer, invested_mix, issuer_of
from twin.control.observation import Observation, Unsettled
from twin.control.policy_history import DAYS_KEPT, DailyOutflows, History, daily_cents
from twin.ledger.events import FilterPrimed
from twin.ledger.ledger import Ledger
from twin.ledger.rows import PastFlowRows, since_origin
from twin.model.filter import primed_sums
from twin.model.streams import Branches, Stream, generator
from twin.model.timetable import timetable_of
from twin.model.yield_path import yield_path_of

_CLOSES_SHOWN = 25


class Observer:
    """Reads the ledger, and builds the observation for each review."""

    def __init__(
        self,
        scenario: Scenario,
        ledger: Ledger,
        seed: int,
        path: int,
        branches: Branches = (),
        wants_reasons: bool = True,
    ) -> None:
        self._ledger, self._daily = ledger, DailyOutflows(ledger)
        self._issuer = issuer_of(scenario)
        self._invested = invested_mix(self._issuer.opening_mix)
        self._timetable = timetable_of(scenario)
        self._yields = yield_path_of(scenario)
        # A draw, not the seed itself, from which a policy could work out the flows to come.
        self._policy_key = int(generator(seed, path, Stream.POLICY).integers(2**63))
        self._branches, self._wants_reasons = branches, wants_reasons

    def figures(self, now_us: int) -> dict[str, float]:
        """The scalar fields of an observation."""
        ledger = self._ledger
        mints, redemptions = ledger.estimates(now_us)
        _, bills, frozen, wires, unsettled, supply, _, payouts, credit = ledger.balances.tolist()
        marks = ledger.peg_marks
        long_run_outflow, issuer = redemptions.long_run_outflow, self._issuer
        if issuer.redemptions.sizes_follow_supply and not ledger.head["filters"]["learns"][0, 1]:
            long_run_outflow *= -supply / 100 / issuer.starting_supply
        return {
            "time": now_us / HOUR_US,
            "cash": ledger.usable_cash_cents / 100,
            "bills": bills / 100,
            "supply": -supply / 100,
            "deviation": marks["deviation"].item(-1) if len(marks) else 0.0,
            "redemption_intensity": redemptions.intensity,
            "mint_intensity": mints.intensity,
            "redemption_baseline": redemptions.baseline,
            "mint_baseline": mints.baseline,
            "expected_outflow": redemptions.intensity * redemptions.size
            - mints.intensity * mints.size,
            "max_order": self._max_order(now_us),
            "redemption_size": redemptions.size,
            "mint_size": mints.size,
            "redemption_size_sd": redemptions.size_sd,
            "mint_size_sd": mints.size_sd,
            "redemption_branching": redemptions.branching,
            "mint_branching": mints.branching,
            "nominal_redemptions": long_run_outflow,
            "bill_rate": self._bill_rate(now_us),
            "fee": ledger.orders.fee,
            "unsettled_trades": unsettled / 100,
            "frozen_cash": frozen / 100,
            "expected_loss": ledger.expected_loss_cents / 100,
            "mint_wires_due": wires / 100,
            "payouts_due": -payouts / 100,
            "credit_drawn": -credit / 100,
        }

    def observation(self, figures: dict[str, float], now_us: int, cutoff_us: int) -> Observation:
        """The whole observation: these figures, with the holdings, the cut-offs and the history."""
        ledger, timetable = self._ledger, self._timetable
        cutoffs, settlements = timetable.coming(cutoff_us, now_us)
        position, portfolio = ledger.position, ledger.portfolio
        unsettled = tuple(
            Unsettled(part.amount_cents / 100, part.due_us / HOUR_US)
            for part in position.unsettled(now_us)
        )
        closes = timetable.business_closes(now_us, _CLOSES_SHOWN)
        branch = max((it for it in self._branches if it.time_us <= now_us), default=())
        # A frozen dataclass sets its many fields one by one, which takes five times as long.
        observation = Observation.__new__(Observation)
        vars(observation).update(
            figures,
            cutoffs=cutoffs,
            settlements=settlements,
            unsettled=unsettled,
            holdings=position.holdings(now_us, cutoff_us),
            yields=self._yields.curve(now_us),
            bill_limit=position.bill_limit if portfolio.is_itemised else figures["max_order"],
            cost_factor=portfolio.cost_factor,
            closes=tuple([close_us / HOUR_US for close_us in closes]),
            next_close=timetable.next_close(now_us) / HOUR_US,
            bank_balances={bank: cents / 100 for bank, cents in position.bank_balances.items()},
            bank_shares=portfolio.bank_shares,
            facilities=position.credits(now_us),
            issuer=self._issuer_today(),
            history=History(ledger, self._daily, now_us),
            _new_rng=partial(np.random.default_rng, (self._policy_key, cutoff_us, *branch)),
            _wants_reasons=self._wants_reasons,
        )
        return observation

    def _issuer_today(self) -> Issuer:
        if (rate := self._ledger.portfolio.deposit_rate) != self._issuer.cash_rate:
            self._issuer = replace(self._issuer, cash_rate=rate)
        return self._issuer

    def _bill_rate(self, now_us: int) -> float:
        """What a dollar earns that is invested today in the opening mix."""
        portfolio = self._ledger.portfolio
        if not portfolio.is_itemised:
            return self._yields.bill_rate(now_us)
        bills = portfolio.curve[self._issuer.ladder_days]
        return added(
            share * (bills if name == "bills" else portfolio.rates[name])
            for name, share in self._invested.items()
        )

    def _max_order(self, now_us: int) -> float:
        """The largest order: the limit on bills, plus the repo and funds that can pay that day."""
        position, portfolio = self._ledger.position, self._ledger.portfolio
        if not portfolio.overnight:
            return position.bill_limit
        cutoff_us = self._timetable.next_open(now_us, now_us)
        tonight_us = (cutoff_us // DAY_US + 1) * DAY_US
        return position.bill_limit + position.callable_cents(now_us, cutoff_us, tonight_us) / 100


def primed_filter(scenario: Scenario, history: PastFlowRows) -> FilterPrimed | None:
    """The filter after these flows, watched from their first midnight or the scenario's start."""
    if not len(history):
        return None
    times_us, kinds, cents = np.ascontiguousarray(since_origin(history, scenario.origin).T)
    since_us = min(times_us.item(0) // DAY_US * DAY_US, 0)
    mints, redemptions = primed_sums(scenario, since_us, times_us, kinds.astype(bool), cents)
    days = range(max(since_us // DAY_US, -DAYS_KEPT) if scenario.holdings else 0, 0)
    return FilterPrimed(
        mints, redemptions, tuple(daily_cents(times_us, kinds, cents, days).tolist())
    )
