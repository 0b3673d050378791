"""The outages, failures, strains and moves of the curve that the scenario calls for."""

from collections.abc import Iterator
from typing import Any

from twin.audit.derive.agenda import Duty, Moment, Step
from twin.audit.derive.agreement import GIVEN, Exactly, near
from twin.audit.derive.context import Setting
from twin.audit.derive.interest import Accrual
from twin.audit.derive.yield_path import DerivedCurves
from twin.config.incidents import LARGEST_BANK, Freeze, Outage, Strain, in_force
from twin.config.reserve import STAND_IN
from twin.ledger import events
from twin.ledger.accounts import CASH
from twin.model.bills import Curve


class Disruptions:
    """Expects the events of the scenario's outages, freezes, strains and moves of the curve."""

    def __init__(self, setting: Setting, accrual: Accrual, curves: DerivedCurves) -> None:
        self._scenario, _, self._transcript, self._inventory = setting
        self._accrual, self._curves = accrual, curves

    def duties(self) -> Iterator[Duty]:
        """A duty for each incident, except those that were over before the run began."""
        scenario, origin = self._scenario, self._scenario.origin
        yield from (self._outage(it) for it in scenario.outages if it.span_us(origin)[1] > 0)
        yield from (self._freeze(it) for it in scenario.freezes if it.span_us(origin)[1] > 0)
        yield from (self._strain(it) for it in scenario.strains if it.span_us(origin)[1] > 0)
        if scenario.holdings:
            yield self._moves()

    def standing_at(self, time_us: int) -> None:
        """Expect the freezes and strains in force at this time, as advice opens its books."""
        scenario = self._scenario
        for freeze in in_force(scenario.freezes, scenario.origin, time_us):
            for name in self._struck(freeze):
                self._take(freeze, name)
        for strain in in_force(scenario.strains, scenario.origin, time_us):
            self._begin(strain)

    def _outage(self, outage: Outage) -> Duty:
        transcript = self._transcript
        since_us, until_us = outage.span_us(self._scenario.origin)
        yield Moment(since_us, Step.INCIDENT)
        transcript.expect(events.OutageBegan, rail=outage.rail, until_us=until_us)
        began = transcript.seq
        yield Moment(until_us, Step.RECOVERY)
        transcript.expect(events.OutageEnded, began, rail=outage.rail)

    def _strain(self, strain: Strain) -> Duty:
        since_us, until_us = strain.span_us(self._scenario.origin)
        yield Moment(since_us, Step.INCIDENT)
        factors, began = self._begin(strain), self._transcript.seq
        yield Moment(until_us, Step.RECOVERY)
        self._transcript.expect(events.StrainEnded, began, **factors)
        self._inventory.strains.remove((strain.cost_factor, strain.limit_factor))

    def _begin(self, strain: Strain) -> dict[str, float]:
        factors = {"cost_factor": strain.cost_factor, "limit_factor": strain.limit_factor}
        self._transcript.expect(events.StrainBegan, **factors)
        self._inventory.strains.append((strain.cost_factor, strain.limit_factor))
        return factors

    def _moves(self) -> Duty:
        transcript, inventory = self._transcript, self._inventory
        for time_us, curve in self._curves.moves.items():
            yield Moment(time_us, Step.INCIDENT)
            self._accrual.post()
            points = tuple((days, near(rate)) for days, rate in curve.points)
            moved = transcript.expect(events.YieldsMoved, yields=points, unrealised_cents=GIVEN)
            inventory.curve = Curve(moved.yields)
            transcript.require(unrealised_cents=inventory.unrealised(time_us))

    def _freeze(self, freeze: Freeze) -> Duty:
        since_us, until_us = freeze.span_us(self._scenario.origin)
        yield Moment(since_us, Step.INCIDENT)
        if self._scenario.holdings:
            self._accrual.post()
        frozen = [(self._take(freeze, name), self._transcript.seq) for name in self._struck(freeze)]
        yield Moment(until_us, Step.RECOVERY)
        if self._scenario.holdings:
            self._accrual.post()
        for event, seq in frozen:
            _, loss = freeze.shares_lost(is_overnight=event.was_invested)
            self._give_back(event, seq, round(event.amount_cents * loss))

    def _struck(self, freeze: Freeze) -> list[str | None]:
        """The holdings that a freeze hits. None stands for a part of the cash."""
        inventory, name = self._inventory, freeze.holding
        if name == LARGEST_BANK:
            banks = [it for it in inventory.opened if it.kind == "deposit"]
            banks = [it for it in banks if not inventory.terms[it.holding].central_bank]
            if not banks:
                return [STAND_IN]
            largest = max(banks, key=lambda bank: bank.amount_cents).holding
            name = inventory.terms[largest].counterparty or largest
        held = {it: inventory.terms[it] for it in (*inventory.banks, *inventory.overnight)}
        struck = (it for it, terms in held.items() if name in (it, terms.name, terms.group))
        return [*struck] if name else [None]

    def _take(self, freeze: Freeze, name: str | None) -> events.CashFrozen:
        inventory, cash = self._inventory, max(self._transcript.books.balances[CASH], 0)
        named: dict[str, Any] = {"holding": name, "was_invested": name in inventory.overnight}
        if name is None:
            wanted = round(cash * freeze.share if freeze.share else (freeze.amount or 0.0) * 100)
            cents = min(wanted, cash)
        elif name in inventory.overnight:
            self._undo_fills(name)
            wanted = cents = max(inventory.overnight[name], 0)
            inventory.overnight[name] -= cents
        else:
            wanted = cents = inventory.at_the_banks(cash).get(name, 0)
        if name:
            inventory.frozen.setdefault(name, []).append(cents)
        feared, _ = freeze.shares_lost(is_overnight=named["was_invested"])
        return self._transcript.expect(
            events.CashFrozen,
            amount_cents=cents,
            requested_cents=wanted,
            expected_loss_cents=round(cents * feared),
            **named,
        )

    def _undo_fills(self, name: str) -> None:
        inventory = self._inventory
        for part in [part for part in inventory.pending if part.holding == name]:
            inventory.pending.remove(part)
            inventory.overnight[name] -= part.cents
            named = {"decision": part.decision, "fill": part.fill, "holding": name}
            self._transcript.expect(events.FillFailed, amount_cents=part.cents, **named)

    def _give_back(self, frozen: events.CashFrozen, cause: int, lost: int) -> None:
        inventory, name, balances = self._inventory, frozen.holding, Exactly()
        if name and name in inventory.banks and self._scenario.laws.released_to_its_bank:
            balances.update(inventory.bank_balances())
            elsewhere = sum(balances.values())
            cash = max(self._transcript.books.balances[CASH], 0) + frozen.amount_cents - lost
            balances = Exactly(balances | {name: cash - elsewhere} if cash else {})
            inventory.banks |= balances
        if name:
            inventory.frozen[name].remove(frozen.amount_cents)
            inventory.frozen = {it: parts for it, parts in inventory.frozen.items() if parts}
            if frozen.was_invested:
                inventory.overnight[name] += frozen.amount_cents - lost
        self._transcript.expect(
            events.CashReleased,
            cause,
            amount_cents=frozen.amount_cents - lost,
            expected_loss_cents=frozen.expected_loss_cents,
            loss_cents=lost,
            holding=name,
            was_invested=frozen.was_invested,
            balances=balances,
        )
