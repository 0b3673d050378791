"""The day at real bank accounts: who pays, what trades bring, and the wires between them.

A run has a pool, which stands for a desk that sweeps its banks. Advice names each account, and
none may be overdrawn at any hour. Amounts are cents, and times are hours on the review's clock.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from twin.base.units import added, to_cents
from twin.control.observation import Observation, Unsettled
from twin.ledger.trades import Leg

_DAYS_HOURS, _CLOSE_HOUR = 10.0, 18.75  # until the close, from a desk's morning and from midnight


class Wire(NamedTuple):
    """Cents from one bank to another, to be sent between two hours."""

    source: str
    to: str
    cents: int
    not_before: float
    deadline: float
    for_holders: int
    """The cents of it without which a redemption would wait."""


def payers_of(obs: Observation) -> list[tuple[str, Unsettled]]:
    """Each pending redemption, in the order in which they are due, with the bank that pays it.

    That is an open paying bank that has enough, or else the one that stays open longest.
    """
    left = {it.name: it.usd - it.unavailable_usd for it in obs.accounts if it.pays}
    last, payers = {it.name: it.deadline for it in obs.accounts}, []
    for payout in sorted(obs.pending, key=lambda it: it.settles_at) if left else ():
        bank = max(
            left,
            key=lambda it: (left[it] >= payout.amount and last[it] >= obs.time, last[it], left[it]),
        )
        left[bank] -= payout.amount
        payers.append((bank, payout))
    return payers


def day_begins(obs: Observation) -> float:
    """The hour from which banks take wires for the coming close: now, or else that morning."""
    return obs.time if obs.next_close - obs.time < _CLOSE_HOUR else obs.next_close - _DAYS_HOURS


def reaches_a_payer_at(obs: Observation) -> Callable[[float], float]:
    """For the hour at which a trade's cash arrives, that at which it can be paid to a holder.

    What comes after the settling or the paying bank's deadline waits for the next day.
    """
    last = min((it.deadline for it in obs.accounts if it.settles), default=math.inf)
    last = min(last, max((it.deadline for it in obs.accounts if it.pays), default=math.inf))
    tomorrow = next((close for close in obs.closes if close > obs.next_close), math.inf)
    return lambda hour: tomorrow - _DAYS_HOURS if last < hour <= obs.next_close else hour


def stuck_usd(obs: Observation, hour: float) -> float:
    """The cash that can reach no holder by this hour: it is unavailable, or past a deadline."""
    is_today = hour <= obs.next_close
    can_pay = any(it.pays and it.deadline >= obs.time for it in obs.accounts)
    return added(
        it.usd if is_today and not (can_pay and it.deadline >= obs.time) else it.unavailable_usd
        for it in obs.accounts
    )


def cash_moves_at(leg: Leg, obs: Observation) -> float:
    """The hour at which the cash for one leg of the coming order moves."""
    if leg.is_bills:
        return obs.settlements[0]
    if leg.amount_cents > 0:
        return obs.cutoffs[0]
    return next(it.cash_at for it in obs.overnight() if it.name == leg.holding)


class BankDay:
    """Each account's cash from now to the close, and the fewest wires that keep it in funds.

    The wires bring each bank to its close with the net amount that is `asked` for it, as far as
    that overdraws nothing. What is needed to pay holders and dealers is wired in any case.
    What is `borrowed` from each facility comes to the settling bank, and spare cash repays loans.
    """

    def __init__(
        self,
        obs: Observation,
        legs: Sequence[Leg],
        asked: Mapping[str, int],
        borrowed: Mapping[str, int] | None = None,
    ) -> None:
        self.borrowed = borrowed or {}
        self.repaid = Counter({it.name: to_cents(it.due_usd) for it in obs.facilities})
        self.repays_by = min((it.deadline for it in obs.accounts if it.settles), default=obs.time)
        self._obs, self._accounts = obs, {it.name: it for it in obs.accounts}
        total_usd = obs.cash + obs.bills + obs.unsettled_trades + obs.frozen_cash + obs.payouts_due
        self._smallest = max(to_cents(obs.issuer.smallest_ticket * total_usd), 1)
        self._lot = max(to_cents(obs.lot_usd), 1)
        self._moves = {it.name: Counter({obs.time: to_cents(it.usd)}) for it in obs.accounts}
        for account in obs.accounts:
            for usd, hour in account.coming:
                self._moves[account.name][hour] += to_cents(usd)
        self._earmarked = Counter[str]()
        self._wires: list[Wire] = []
        self._book_trades(legs)
        payouts = [(bank, it) for bank, it in payers_of(obs) if it.settles_at <= obs.next_close]
        self._planned = {bank: self.closing(bank) + asked.get(bank, 0) for bank in self._moves}
        self._owed = Counter[str]()
        for bank, payout in payouts:
            self._planned[bank] -= to_cents(payout.amount)
            self._owed[bank] += to_cents(payout.amount)
        for bank in self._moves:
            self._cover(bank)
        for bank, payout in payouts:
            self._pay(bank, to_cents(payout.amount), payout.settles_at)
        self.unpaid_cents = self._owed.total()
        self._repay()
        self._even_out()

    def closing(self, bank: str) -> int:
        return self._moves[bank].total()

    def lowest(self, bank: str) -> int:
        return min(to_cents(self._accounts[bank].usd), *(it for _, it in self._balances(bank)))

    @property
    def net_wires(self) -> dict[str, int]:
        """What each bank gains by the wires, or if negative gives."""
        net = dict.fromkeys(self._moves, 0)
        for wire in self._wires:
            net[wire.source] -= wire.cents
            net[wire.to] += wire.cents
        return {bank: cents for bank, cents in net.items() if cents}

    def wires(self) -> Iterator[Wire]:
        """The wires, the earliest first. One that something waits for is due by then."""
        moves = {bank: Counter(it) for bank, it in self._moves.items()}
        for wire in sorted(self._wires, key=lambda it: it.not_before):
            own, locked = moves[wire.to], to_cents(self._accounts[wire.to].unavailable_usd)
            own[wire.not_before] -= wire.cents
            short = (hour for hour, cents in _running(own) if cents < locked)
            deadline = max(min(next(short, math.inf), wire.deadline), wire.not_before)
            own[deadline] += wire.cents
            yield wire._replace(deadline=max(deadline, day_begins(self._obs)))

    def _book_trades(self, legs: Sequence[Leg]) -> None:
        """Enter what trades and maturities move. Cash is kept for purchases that settle later."""
        obs = self._obs
        moves = [(cash_moves_at(leg, obs), -leg.amount_cents) for leg in legs]
        moves += [(due, -to_cents(usd)) for usd, due in obs.unsettled]
        moves += [(it.cash_at, to_cents(it.usd)) for it in obs.holdings if it.kind == "bills"]
        for credit in obs.facilities:
            moves.append(
                (
                    min(max(credit.opens, obs.time), obs.next_close),
                    self.borrowed.get(credit.name, 0),
                )
            )
            moves.append((obs.cutoffs[0], -self.repaid[credit.name]))
        for bank in (it.name for it in obs.accounts if it.settles):
            for hour, cents in moves:
                if hour <= obs.next_close:
                    self._moves[bank][max(hour, obs.time)] += cents
                elif cents < 0:
                    self._earmarked[bank] -= cents

    def _cover(self, bank: str) -> None:
        """Wire in what a bank lacks for its purchases."""
        locked = to_cents(self._accounts[bank].unavailable_usd)
        for hour in sorted(self._moves[bank]):
            if (lacking := locked - dict(self._balances(bank))[hour]) > 0:
                self._fund(bank, lacking, hour)
        if (lacking := locked + self._earmarked[bank] - self.closing(bank)) > 0:
            self._fund(bank, lacking, self._obs.next_close)

    def _pay(self, bank: str, cents: int, due: float) -> None:
        """Pay a redemption when it is due, and what is not there by then as soon as it is."""
        now, last = self._obs.time, self._accounts[bank].deadline
        first = max(min(due, last), now)
        later = {hour for moves in self._moves.values() for hour in moves if hour > first}
        for hour in sorted(it for it in {first, *later} if it <= last):
            if (lacking := cents - self._free(bank, hour)) > 0:
                self._fund(bank, lacking, hour, is_for_holders=True)
            paid = min(cents, self._free(bank, hour))
            self._moves[bank][hour] -= paid
            self._owed[bank] -= paid
            if not (cents := cents - paid):
                return

    def _repay(self) -> None:
        """Repay loans, the dearest first, with what no holder needs before more can be raised."""
        obs, hour = self._obs, self.repays_by
        if not obs.facilities or self.borrowed or self.unpaid_cents:
            return
        soon = (usd for usd, due in obs.pending if obs.next_close < due <= obs.funds_until)
        spare = sum(self.closing(it) - self._kept(it) for it in self._moves) - to_cents(added(soon))
        for bank in (it.name for it in obs.accounts if it.settles):
            for credit in sorted(obs.facilities, key=lambda it: -it.rate):
                owed = to_cents(credit.owed_usd) - self.repaid[credit.name]
                cents = owed if owed <= spare else max(spare // self._lot * self._lot, 0)
                if (lacking := cents - self._free(bank, hour)) > 0:
                    self._fund(bank, lacking, hour)
                cents = min(cents, self._free(bank, hour))
                if cents >= min(owed, self._smallest):
                    self._moves[bank][hour] -= cents
                    self._planned[bank] -= cents
                    self.repaid[credit.name] += cents
                    spare -= cents

    def _fund(self, bank: str, lacking: int, hour: float, is_for_holders: bool = False) -> None:
        """Wire a bank what it lacks by this hour, first from those that are to give anyway.

        One wire brings all that the bank is to gain from its source, if that is there in time.
        """
        for source in sorted(
            (it for it in self._moves if it != bank),
            key=lambda it: (-self._excess(it), -self.closing(it)),
        ):
            spare = self._free(source, min(hour, self._accounts[source].deadline))
            if lacking > 0 and spare >= min(lacking, self._smallest):
                planned = min(-self._excess(bank), self._excess(source))
                cents = -(-max(lacking, self._smallest) // self._lot) * self._lot
                cents = min(max(cents, self._in_lots(planned, source)), spare)
                self._send(source, bank, cents, is_for_holders * min(cents, lacking))
                lacking -= cents

    def _even_out(self) -> None:
        """Wire from the bank that is furthest above its plan to the one that is furthest below."""
        for bank, account in self._accounts.items():
            least = to_cents(account.min_balance) + self._earmarked[bank]
            if (lacking := least - self._planned[bank]) > 0:
                self._planned[bank] = least
                giver = max(self._moves, key=lambda it: self._planned[it] - self._kept(it))
                self._planned[giver] -= lacking
        givers, takers = (sorted(self._moves, key=lambda it: s * self._excess(it)) for s in (-1, 1))
        takers.reverse()
        for source in givers:
            while takers and (spare := self._to_give(source)) > 0:
                cents = min(self._in_lots(min(spare, -self._excess(takers[-1])), source), spare)
                cents = spare if spare - cents < self._smallest and cents > 0 else cents
                if cents >= self._smallest:
                    self._send(source, takers[-1], cents)
                elif spare < self._smallest:
                    break
                if cents < self._smallest or -self._excess(takers[-1]) < self._smallest:
                    takers.pop()

    def _to_give(self, bank: str) -> int:
        """What a bank is to give, and can by its deadline."""
        spare = self._free(bank, self._accounts[bank].deadline)
        spare = min(spare, self.closing(bank) - self._kept(bank))
        return min(self._in_lots(self._excess(bank), bank), spare)

    def _in_lots(self, cents: int, source: str) -> int:
        """The nearest round amount; or all that the source has, if it is to be left with crumbs."""
        whole = self.closing(source) - self._owed[source] - self._kept(source)
        is_emptied = cents > 0 and not self._kept(source) and whole - cents < self._smallest / 2
        return whole if is_emptied else round(cents / self._lot) * self._lot

    def _kept(self, bank: str) -> int:
        account = self._accounts[bank]
        return to_cents(max(account.min_balance, account.unavailable_usd)) + self._earmarked[bank]

    def _excess(self, bank: str) -> int:
        """How far above its plan a bank would close, with the wires so far."""
        return self.closing(bank) - self._owed[bank] - self._planned[bank]

    def _free(self, bank: str, hour: float) -> int:
        """The most that can leave a bank at this hour, with no overdraft then or later."""
        if hour < self._obs.time:
            return 0
        balances = self._balances(bank)
        then = next(cents for at, cents in reversed(balances) if at <= hour)
        later = (cents for at, cents in balances if at > hour)
        least = min(then, *later, self.closing(bank) - self._earmarked[bank])
        return max(least - to_cents(self._accounts[bank].unavailable_usd), 0)

    def _balances(self, bank: str) -> list[tuple[float, int]]:
        return _running(self._moves[bank])

    def _send(self, source: str, to: str, cents: int, for_holders: int = 0) -> None:
        hour = next(it for it in sorted(self._moves[source]) if self._free(source, it) >= cents)
        self._moves[source][hour] -= cents
        self._moves[to][hour] += cents
        for place, wire in enumerate(self._wires):
            if (wire.source, wire.to, wire.not_before) == (source, to, hour):
                self._wires[place] = wire._replace(
                    cents=wire.cents + cents, for_holders=wire.for_holders + for_holders
                )
                return
        self._wires.append(
            Wire(source, to, cents, hour, self._accounts[source].deadline, for_holders)
        )


def _running(moves: Mapping[float, int]) -> list[tuple[float, int]]:
    """The balance after the moves of each hour."""
    hours = sorted(moves)
    return list(zip(hours, accumulate(moves[hour] for hour in hours), strict=True))
