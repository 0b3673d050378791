"""The redemptions that a scenario states, which unlike all others follow from it to the cent."""

from collections.abc import Iterator

from twin.audit.derive.agenda import Duty, Moment, Step
from twin.audit.derive.books import Stretch
from twin.audit.derive.transcript import Transcript
from twin.base.units import DAY_US, HOUR_US, MINT
from twin.config.incidents import Outflow
from twin.config.scenario import Scenario
from twin.ledger.accounts import SUPPLY
from twin.ledger.events import OutflowEnded, OutflowPaced
from twin.ledger.storage.run_reader import DamagedRunError


class StatedRuns:
    """Expects each redemption of the scenario's `outflows`, at its time and for its amount."""

    def __init__(self, scenario: Scenario, transcript: Transcript) -> None:
        self._origin, self._transcript = scenario.origin, transcript
        self._outflows = {
            number: outflow
            for number, outflow in enumerate(scenario.outflows)
            if 0 <= outflow.onset_us(scenario.origin) < scenario.end_us
        }
        self._pauses = [it.span_us(self._origin) for it in self._outflows.values() if not it.on_top]
        transcript.watchers.append(self._refuse_mints_in_a_pause)

    def duties(self) -> Iterator[Duty]:
        return (self._run(number, outflow) for number, outflow in self._outflows.items())

    def _run(self, number: int, outflow: Outflow) -> Duty:
        transcript, onset_us = self._transcript, outflow.onset_us(self._origin)
        yield Moment(onset_us, Step.STATED_OUTFLOW)
        supply = -transcript.books.balances[SUPPLY]
        asked = round(supply * (outflow.share or 0.0))
        transcript.expect_redemption(asked)
        for days, share in outflow.by_day:
            since_us, until_us = transcript.now_us, onset_us + round(days * DAY_US)
            before, rise = asked, round(supply * share) - asked
            hourly = rise * HOUR_US // max(until_us - since_us, 1)
            pace = {"supply_cents": supply, "hourly_cents": hourly, "on_top": outflow.on_top}
            transcript.expect(OutflowPaced, outflow=number, **pace)
            for time_us in range(since_us + HOUR_US, until_us, HOUR_US):
                yield Moment(time_us, Step.STATED_OUTFLOW)
                so_far = before + rise * (time_us - since_us) // (until_us - since_us)
                transcript.expect_redemption(so_far - asked)
                asked = so_far
            yield Moment(until_us, Step.STATED_OUTFLOW)
            transcript.expect_redemption(before + rise - asked)
            asked = before + rise
        transcript.expect(OutflowEnded, outflow=number, requested_cents=asked)

    def _refuse_mints_in_a_pause(self, stretch: Stretch) -> None:
        """Refuse a mint while an outflow has paused the usual flows.

        Redemptions are allowed, since a panic adds to the stated ones.
        """
        flows = stretch.flows
        for pause in self._pauses if len(flows) else ():
            paused = flows[slice(*flows["time_us"].searchsorted(pause))]
            for seq in paused["seq"][paused["kind"] == MINT][:1].tolist():
                raise DamagedRunError.at_event(seq, "this mint comes while the usual flows pause")
