"""What goes wrong outside the issuer: a rail closes, or a bank fails."""

from twin.config.stresses import Freeze
from twin.config.units import to_cents
from twin.ledger.accounts import CASH
from twin.ledger.events import CashFrozen, CashReleased, OutageBegan, OutageEnded
from twin.ledger.ledger import Ledger
from twin.model.timetable import Closure
from twin.world.clock import Clock, Process, Turn


def close_rail(clock: Clock, ledger: Ledger, closure: Closure) -> Process:
    """The timetable already keeps the rail shut; this puts it on the record."""
    if closure.until_us > 0:
        yield clock.until(closure.since_us, Turn.INCIDENT)
        began = ledger.append(clock.now_us, OutageBegan(closure.rail, closure.until_us))
        yield clock.until(closure.until_us, Turn.RECOVERY)
        ledger.append(clock.now_us, OutageEnded(closure.rail), began)


def freeze_cash(clock: Clock, ledger: Ledger, freeze: Freeze, span_us: tuple[int, int]) -> Process:
    if span_us[1] > 0:
        yield clock.until(span_us[0], Turn.INCIDENT)
        held = max(ledger.balances[CASH], 0)
        requested = round(held * (freeze.share or 0)) + to_cents(freeze.amount or 0)
        cents = min(requested, held)
        loss = round(cents * freeze.expected_loss)
        frozen = ledger.append(clock.now_us, CashFrozen(cents, requested, loss))
        yield clock.until(span_us[1], Turn.RECOVERY)
        ledger.append(clock.now_us, CashReleased(cents, loss), frozen)
