"""When the wires between banks that an order calls for must go."""

from twin.audit.derive.agenda import Agenda, Duty, Moment, Step
from twin.audit.derive.agreement import Exactly
from twin.audit.derive.context import Setting
from twin.audit.derive.settlement import Ready
from twin.audit.derive.wires import moved
from twin.base.units import NEVER_US
from twin.ledger.events import CashWired


class Transfers:
    """Expects each order's wires once Fedwire is open. A later order's replace any that wait."""

    def __init__(self, setting: Setting, agenda: Agenda) -> None:
        _, self._schedule, self._transcript, self._inventory = setting
        self._agenda = agenda
        self._waiting: Ready | None = None

    def take(self, ready: Ready) -> None:
        now_us, is_first = self._transcript.now_us, self._waiting is None
        self._waiting = ready
        hours = (span for span in self._schedule.wire_hours if now_us < span[1])
        opens_us, _ = next(hours, (NEVER_US, NEVER_US))
        if opens_us <= now_us:
            self._send()
        elif is_first:
            self._agenda.add(self._later(opens_us))

    def _later(self, opens_us: int) -> Duty:
        yield Moment(opens_us, Step.DESK)
        self._send()

    def _send(self) -> None:
        if self._waiting is None:
            return
        (order, cause), self._waiting = self._waiting, None
        held = self._inventory.bank_balances()
        wires = moved(held, {bank: order.wires.get(bank, 0) for bank in held})
        if wires:
            after = Exactly({bank: cents + wires.get(bank, 0) for bank, cents in held.items()})
            self._transcript.expect(
                CashWired, cause, decision=order.decision, wires=wires, balances=after
            )
            self._inventory.banks |= after
