"""The scenario's outages and failed banks, as they must stand in the record."""

from twin.audit.derive.agenda import Duty, Moment, Step
from twin.audit.derive.transcript import Transcript
from twin.config.scenario import Scenario
from twin.config.stresses import Freeze, Outage
from twin.ledger import events
from twin.ledger.accounts import CASH


class Disruptions:
    def __init__(self, scenario: Scenario, transcript: Transcript) -> None:
        self.expected_loss_cents = 0
        self._scenario, self._transcript = scenario, transcript

    def duties(self) -> list[Duty]:
        """One that was over before the run began leaves no event."""
        scenario = self._scenario
        outages = [o for o in scenario.outages if o.span_us(scenario.origin)[1] > 0]
        freezes = [f for f in scenario.freezes if f.span_us(scenario.origin)[1] > 0]
        return [*map(self._outage, outages), *map(self._freeze, freezes)]

    def _outage(self, outage: Outage) -> Duty:
        transcript = self._transcript
        since_us, until_us = outage.span_us(self._scenario.origin)
        yield Moment(since_us, Step.INCIDENT)
        transcript.expect(events.OutageBegan, rail=outage.rail, until_us=until_us)
        began = transcript.seq
        yield Moment(until_us, Step.RECOVERY)
        transcript.expect(events.OutageEnded, began, rail=outage.rail)

    def _freeze(self, freeze: Freeze) -> Duty:
        transcript = self._transcript
        since_us, until_us = freeze.span_us(self._scenario.origin)
        yield Moment(since_us, Step.INCIDENT)
        held = max(transcript.books.balances[CASH], 0)
        wanted = round(held * freeze.share if freeze.share else (freeze.amount or 0.0) * 100)
        frozen = min(wanted, held)
        loss = round(frozen * freeze.expected_loss)
        figures = {"amount_cents": frozen, "expected_loss_cents": loss}
        self.expected_loss_cents += loss
        transcript.expect(events.CashFrozen, requested_cents=wanted, **figures)
        began = transcript.seq
        yield Moment(until_us, Step.RECOVERY)
        self.expected_loss_cents -= loss
        transcript.expect(events.CashReleased, began, **figures)
