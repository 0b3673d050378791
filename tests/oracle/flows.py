"""What a mint or a redemption does to the books, and the redemptions that a scenario states."""

from tests.oracle.record import Step
from twin.base.units import BASIS_POINT, DAY_US, HOUR_US, MINT, REDEMPTION
from twin.ledger import events


class Flows:
    """Checks each flow's amount and whether its dollars wait, and enters it in the books."""

    def __init__(self, record, books, spec):
        self._record, self._books = record, books
        scenario, rules = books.scenario, books.scenario.rules_in_force
        self._queues = scenario.queues_payouts
        self._pauses = [it.span_us(scenario.origin) for _, it in _stated(scenario) if not it.on_top]
        self._least_backing = None
        if rules.no_mints_when_short and rules.min_backing and scenario.holdings:
            least = rules.min_backing - rules.backing_tolerance_bp * BASIS_POINT
            self._least_backing = least if spec.knows_supply else None
        self._refuses = not spec.is_backtest  # a backtest's mints are history
        self._short_mints, self.refused = [], 0
        record.flow_listeners.append(self._enter)

    def report_short_mints(self):
        """Expect a tally of the mints that came while the rules allowed none, since the last."""
        asked, self._short_mints = self._short_mints, []
        if asked:
            self._record.expect(events.MintsWhileShort(len(asked), sum(asked), self._refuses))

    def _enter(self, flow):
        cents, waits = self._mint(flow) if flow.kind == MINT else self._redeem(flow)
        self._record.require((flow.amount_cents, flow.queued), (cents, waits))

    def _mint(self, flow):
        books, cents = self._books, flow.requested_cents
        is_paused = any(since_us <= flow.time_us < until_us for since_us, until_us in self._pauses)
        assert not is_paused, f"{flow}: the usual flows pause"
        if self._is_short():
            self._short_mints.append(cents)
            if self._refuses:
                self.refused += 1
                return 0, False
        books.supply += cents
        if waits := books.wires_closed and cents > 0:
            books.mint_wires_due += cents
        else:
            books.cash += cents
        return cents, waits

    def _redeem(self, flow):
        books = self._books
        cents = min(flow.requested_cents, books.supply)
        books.supply -= cents
        if waits := self._queues and cents > 0 and not self._can_pay(cents):
            books.payouts_due += cents
            books.queue.append(flow)
        else:
            books.cash -= cents
        return cents, waits

    def _can_pay(self, cents):
        books = self._books
        is_blocked = books.wires_closed or books.queue or books.is_shut
        return not is_blocked and cents <= books.cash - books.withheld

    def _is_short(self):
        books, least = self._books, self._least_backing
        return least is not None and books.supply > 0 and books.reserve / books.supply < least


def stated_outflows(record, books):
    """A duty for each of the scenario's outflows, whose redemptions follow from it to the cent."""
    return [_outflow(record, books, *numbered) for numbered in _stated(books.scenario)]


def _stated(scenario):
    for number, outflow in enumerate(scenario.outflows):
        if 0 <= outflow.onset_us(scenario.origin) < scenario.end_us:
            yield number, outflow


def _outflow(record, books, number, outflow):
    onset_us = outflow.onset_us(books.scenario.origin)
    yield onset_us, Step.STATED_OUTFLOW
    supply = books.supply
    asked = round(supply * (outflow.share or 0.0))
    record.expect_flow(REDEMPTION, asked)
    for days, share in outflow.by_day:
        since_us, until_us = record.now_us, onset_us + round(days * DAY_US)
        before, rise, span_us = asked, round(supply * share) - asked, until_us - since_us
        hourly = rise * HOUR_US // max(span_us, 1)
        record.expect(events.OutflowPaced(number, supply, hourly, outflow.on_top))
        for time_us in (*range(since_us + HOUR_US, until_us, HOUR_US), until_us):
            yield time_us, Step.STATED_OUTFLOW
            so_far = before + (rise * (time_us - since_us) // span_us if span_us else rise)
            record.expect_flow(REDEMPTION, so_far - asked)
            asked = so_far
    record.expect(events.OutflowEnded(number, asked))
