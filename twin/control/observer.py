"""Building an observation from the ledger, for the desk, for a replay and for advice alike."""

from functools import partial

import numpy as np

from twin.config.scenario import Scenario
from twin.config.units import HOUR_US
from twin.control.issuer import issuer_of
from twin.control.observation import Observation, Unsettled
from twin.control.past import History
from twin.ledger.ledger import Ledger
from twin.model.costs import BillRates
from twin.model.streams import Stream, generator
from twin.model.timetable import timetable_of


class Observer:
    def __init__(self, scenario: Scenario, ledger: Ledger, seed: int, path: int) -> None:
        self._ledger = ledger
        self._issuer = issuer_of(scenario)
        self._max_order = scenario.max_order
        self._timetable = timetable_of(scenario)
        self._rates = BillRates(scenario)
        # A draw, not the seed itself, from which a policy could work out the flows to come.
        self._policy_key = int(generator(seed, path, Stream.POLICY).integers(2**63))

    def figures(self, now_us: int) -> dict[str, float]:
        """The scalar fields of an observation."""
        ledger = self._ledger
        mints, redemptions = ledger.estimates(now_us)
        _, bills, frozen, wires, unsettled, supply, _, payouts, credit = ledger.balances.tolist()
        marks = ledger.peg_marks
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
            "max_order": self._max_order,
            "redemption_size": redemptions.size,
            "mint_size": mints.size,
            "redemption_size_sd": redemptions.size_sd,
            "mint_size_sd": mints.size_sd,
            "redemption_branching": redemptions.branching,
            "mint_branching": mints.branching,
            "nominal_redemptions": redemptions.long_run_outflow,
            "bill_rate": self._rates.at(now_us),
            "fee": ledger.orders.fee,
            "unsettled_trades": unsettled / 100,
            "frozen_cash": frozen / 100,
            "expected_loss": ledger.expected_loss_cents / 100,
            "mint_wires_due": wires / 100,
            "payouts_due": -payouts / 100,
            "credit_drawn": -credit / 100,
        }

    def observation(self, figures: dict[str, float], now_us: int, cutoff_us: int) -> Observation:
        ledger, timetable = self._ledger, self._timetable
        cutoffs, settlements = timetable.coming(cutoff_us, now_us)
        unsettled = tuple(
            Unsettled(cents / 100, max(timetable.settles_at(due_us, now_us), now_us) / HOUR_US)
            for slices in ledger.orders.unsettled.values()
            for due_us, cents in slices
            if cents
        )
        # A frozen dataclass sets its 32 fields one by one, which takes five times as long.
        observation = Observation.__new__(Observation)
        vars(observation).update(
            figures,
            cutoffs=cutoffs,
            settlements=settlements,
            unsettled=unsettled,
            issuer=self._issuer,
            history=History(
                ledger.flows_since, ledger.peg_marks, ledger.entries, now_us, ledger.seq
            ),
            _new_rng=partial(np.random.default_rng, (self._policy_key, cutoff_us)),
        )
        return observation
