"""What the desk can do at the coming cut-off, and where that would leave the reserve.

Each trade and each end of a wire is a column of the programme, in dollars, with its gain in basis
points a year. Cash, exposures and liquidity are figures: what they will be with no trade, and what
each column adds. `needs.py` says what is asked of them.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from twin.base.units import BASIS_POINT, added
from twin.control.accounts import payers_of, reaches_a_payer_at, stuck_usd
from twin.control.observation import Observation
from twin.control.order_limits import cash_at_cutoff
from twin.control.policy import MAX_BILL_DAYS, is_wire
from twin.ledger.loans import lendable
from twin.ledger.valuation import Held
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS, Curve
from twin.model.fedwire import bill_maturity
from twin.planning.ladder.linear import NOTHING, Figure, Programme

SALE_BP = 150_000.0
"""The charge on a sale of bills: it is made only for needs whose rank is higher."""
_SHORTEST_BILL_DAYS = 28
# What each dollar must gain in a year to be worth moving. A call is charged most, since only a
# switch calls money for yield, and an overnight rate holds for one night.
_PURCHASE_BP, _CALL_BP, _WIRE_BP = 2.0, 25.0, 10.0
_TIE_BP = 0.001
_EARLY_HOURS = 2.0


class Move(NamedTuple):
    """A purchase, a sale or one end of a wire. `sign` is 1 if it adds to its holding."""

    column: int
    kind: str
    name: str
    sign: float
    rate: float
    days: int = 0
    cash_at: float = 0.0
    """The hour at which its cash moves."""
    matures_at: float = 0.0


class Outlook:
    """The moves at one review, and the figures that they change.

    If it is `given_time`, all cash moves at once, and no move is too large or gains too little.
    """

    def __init__(
        self, obs: Observation, switch_bp: float, wires_for_yield: bool, given_time: bool
    ) -> None:
        self.obs, self.given_time = obs, given_time
        self.cutoff, self.close = obs.cutoffs[0], obs.next_close
        self.later_closes = [close for close in obs.closes if close > self.close]
        self.accounts = [it for it in obs.holdings if it.kind != "bills"]
        self._lots = [it for it in obs.holdings if it.kind == "bills"]
        self.overnight_usd = added([it.usd for it in self.accounts if it.kind != "deposit"])
        invested = self.overnight_usd + added([lot.usd for lot in self._lots])
        others = obs.unsettled_trades + obs.frozen_cash
        self.total_usd = max(obs.cash + invested + others, 0.0)
        largest = max(self.total_usd, invested, abs(obs.cash), obs.supply, obs.frozen_cash, 1.0)
        self.programme = programme = Programme(largest / 100)
        self.owed_usd = max(added(it.amount for it in obs.pending), obs.payouts_due)
        self.forgiven = programme.column(0.0, most=0.0)
        """The dollars of pending payouts to leave out. Only the search for motives sets it."""
        self._shares = self._where_trades_settle()
        rates = {it.name: it.rate for it in self.accounts}
        self.cash_rate = added(share * rates[bank] for bank, share in self._shares.items())
        self.trades = [*self._overnight(), *self._bills(switch_bp)]
        self.bills = [move for move in self.trades if move.kind == "bills"]
        self.wires = list(self._wires(wires_for_yield))
        if self.wires:
            programme.require(Figure(0.0, {move.column: move.sign for move in self.wires}), 0, 0)
        self._moves_of: dict[str, list[Move]] = {}
        for move in (*self.trades, *self.wires):
            self._moves_of.setdefault(move.name, []).append(move)
        self.before_trades = self._before_trades()
        self._traded = {is_spent: self._named_trades(is_spent) for is_spent in (False, True)}

    def owed_after(self, hour: float) -> float:
        """The pending redemptions that are due only after this hour."""
        pending = self.obs.pending
        return added([usd for usd, due in pending if due > hour]) if pending else 0.0

    def cash(self, *, is_settled: bool) -> Figure:
        """The cash at the banks less what is owed, at the close or once trades have settled."""
        if not is_settled:
            owed = self._owed(self.close)
            return Figure(self.obs.cash + self.owed_after(self.close), owed).plus(
                self._traded[False]
            )
        terms = {move.column: -move.sign for move in self.trades} | self._owed(self.obs.funds_until)
        return Figure(self._arrived(math.inf) + self.owed_after(self.obs.funds_until), terms)

    def unspent(self) -> Figure:
        """The cash at the close, less what purchases will take and what it must soon pay."""
        until = self.obs.funds_until
        before = Figure(self.obs.cash + self.owed_after(until), self._owed(until))
        return before.plus(self._traded[True])

    def payable(self, hour: float) -> Figure:
        """What is left to pay with at this hour, once all that is due by then is paid."""
        obs, usable_at = self.obs, reaches_a_payer_at(self.obs)
        due_by = min(hour, obs.funds_until)
        terms = self._owed(due_by)
        for move in self.trades:
            if move.sign > 0 or usable_at(move.cash_at) <= hour:
                terms[move.column] = -move.sign
        return Figure(self._arrived(hour) + self.owed_after(due_by) - stuck_usd(obs, hour), terms)

    def spendable(self) -> Figure:
        """What the desk could still spend at the cut-off, after the purchases."""
        at_once = self.given_time or self.obs.settlements[0] == self.cutoff
        terms = {
            move.column: -move.sign
            for move in self.trades
            if move.sign > 0 or self.given_time or (at_once and move.kind == "bills")
        }
        locked = added(it.unavailable_usd for it in self.obs.accounts)
        return Figure(cash_at_cutoff([], self.obs) / 100 - locked, terms)

    def liquid(self, hour: float, *, owed_by: float) -> Figure:
        """What can be cash by this hour with no further sale, less what is owed by the other."""
        figure = self._maturing(hour, owed_by)
        if any(self.close < cutoff <= hour for cutoff in self.obs.cutoffs):
            return figure
        # No market opens by then, so overnight money cannot be called.
        calls = {move.column: -move.sign for move in self.trades if move.kind != "bills"}
        return Figure(figure.now - self.overnight_usd, figure.terms | calls)

    def in_reach(self, days: float) -> Figure:
        """Cash, overnight money and the bills that mature within so many days, less all debts."""
        return self._maturing(24 * (self.cutoff // 24 + days + 1), math.inf)

    def borrowable_usd(self, days: float, without: str) -> float:
        """What the other lenders' facilities would lend, on the bills that last beyond so long."""
        others = (it for it in self.obs.facilities if it.lender != without)
        free = added([lot.free_usd for lot in self._lots if (lot.days or 0) > days + 1])
        return sum(cents for _, cents in lendable(others, free)) / 100

    def _maturing(self, hour: float, owed_by: float) -> Figure:
        obs, terms = self.obs, self._owed(owed_by)
        usd = obs.cash + obs.unsettled_trades + self.overnight_usd + self.owed_after(owed_by)
        usd += added([lot.usd for lot in self._lots if lot.cash_at <= hour])
        terms |= {move.column: -move.sign for move in self.bills if move.matures_at > hour}
        return Figure(usd, terms)

    def held_with(self, accounts: Iterable[Held], *, is_settled: bool) -> Figure:
        """What is in these accounts at the close, or once the trades have settled.

        A sale whose cash comes later counts at no bank, since it can be placed when it comes.
        Earlier calls are back by the close.
        """
        usd, terms, share = 0.0, dict[int, float](), 0.0
        for held in accounts:
            usd += held.frozen_usd
            for move in self._moves_of.get(held.name, ()):
                if is_settled or move.cash_at <= self.close:
                    terms[move.column] = move.sign
            if held.kind == "deposit":
                before = self.before_trades[held.name]
                usd, share = usd + before.now, share + self._shares.get(held.name, 0.0)
                for column, weight in before.terms.items():
                    terms[column] = terms.get(column, 0.0) + weight
            else:
                usd += held.usd
        figure = Figure(usd, terms)
        return figure.plus(self._traded[is_settled], share) if share else figure

    def wirable(self, bank: Held, deadline: float) -> Figure:
        """What the settling bank has left, of the cash that comes by its deadline for wires."""
        terms = {move.column: move.sign for move in self._moves_of.get(bank.name, ())}
        terms |= {m.column: -m.sign for m in self.trades if m.sign > 0 or m.cash_at <= deadline}
        usd = self._arrived(min(deadline, self.close)) - self.obs.cash
        return Figure(usd, terms).plus(self.before_trades[bank.name])

    def days_to_spare(self, level: float, *, is_settled: bool) -> Figure:
        """Each dollar's days under a limit on the average maturity, in dollars of 13-week bills.

        No call gains anything by it. Once settled, cash counts as overnight money, as it soon is.
        """
        cash = self.cash(is_settled=is_settled)
        held = [it for it in self.obs.holdings if it.kind != "deposit" and it.cash_at > self.cutoff]
        spare = added([(it.usd + it.frozen_usd) * (level - max(it.days or 0, 1)) for it in held])
        spare += cash.now * (level - is_settled)
        terms = {}
        for move in self.trades if is_settled or self.cutoff <= self.close else ():
            if move.kind == "bills" or move.sign > 0:
                paid = level - is_settled if is_settled or move.cash_at <= self.close else 0.0
                terms[move.column] = move.sign * (level - move.days - paid) / THIRTEEN_WEEKS
        return Figure(spare / THIRTEEN_WEEKS, terms)

    def in_bills(self, weight: Callable[[int], float]) -> Figure:
        """The bills' dollars, each times a weight that goes by its days."""
        usd = added([lot.usd * weight(lot.days or 0) for lot in self._lots])
        return Figure(usd, {move.column: move.sign * weight(move.days) for move in self.bills})

    def dealing_costs(self) -> Figure:
        """The dollars that the trades in bills lose to the dealers."""
        years = 1 / DAYS_PER_YEAR
        return Figure(0.0, {m.column: self._worse_by(m.sign) * m.days * years for m in self.bills})

    def income(self) -> Figure:
        """The dollars a year that the moves gain, after the dealers' spreads."""
        terms = {
            it.column: it.sign * (it.rate - self.cash_rate) for it in (*self.trades, *self.wires)
        }
        return Figure(0.0, terms).plus(
            Figure(0.0, {it.column: self._worse_by(it.sign) for it in self.bills}), -1.0
        )

    def _owed(self, hour: float) -> dict[int, float]:
        due = self.owed_usd - self.owed_after(hour)
        return {self.forgiven: due / self.owed_usd} if due > 0 else {}

    def _arrived(self, hour: float) -> float:
        """The cash with what earlier sales and maturities bring by then, less earlier purchases."""
        obs, matured_by = self.obs, max(self.cutoff, self.close) if hour == math.inf else hour
        trades = added([usd for usd, due in obs.unsettled if usd > 0 or due <= hour])
        return obs.cash - trades + added([it.usd for it in self._lots if it.cash_at <= matured_by])

    def _named_trades(self, is_spent: bool) -> Figure:
        """What trades and maturities bring by the close. If `is_spent`, less all purchases."""
        obs, close = self.obs, self.close
        usd = added([lot.usd for lot in self._lots if lot.cash_at <= close])
        usd -= added([it for it, due in obs.unsettled if due <= close or (is_spent and it > 0)])
        terms = {
            move.column: -move.sign
            for move in self.trades
            if move.cash_at <= close or (is_spent and move.sign > 0)
        }
        return self.programme.named(Figure(usd, terms))

    def _before_trades(self) -> dict[str, Figure]:
        """Each bank's balance after its part of the payouts that are due by the close."""
        obs, banks = self.obs, [it.name for it in self.accounts if it.kind == "deposit"]
        if not obs.accounts:
            cash = Figure(obs.cash, self._owed(self.close))
            return {bank: cash.times(self._shares.get(bank, 0.0)) for bank in banks}
        figures = dict.fromkeys(banks, NOTHING)
        for account in obs.accounts:
            figures[account.name] = Figure(
                account.usd + added(it.amount for it in account.coming), {}
            )
        for bank, (usd, due) in payers_of(obs):
            if due <= self.close:
                figures[bank] = figures[bank].plus(
                    Figure(-usd, {self.forgiven: usd / self.owed_usd})
                )
        return figures

    def _where_trades_settle(self) -> dict[str, float]:
        """Each bank's part of a trade's cash."""
        if self.obs.accounts:
            return {it.name: 1.0 for it in self.obs.accounts if it.settles}
        return dict(self.obs.bank_shares)

    def _move(self, move: Move, charge_bp: float, most_usd: float = math.inf) -> Move:
        """Give a move its column."""
        gain_bp = move.sign * (move.rate - self.cash_rate) / BASIS_POINT - charge_bp
        column = self.programme.column(gain_bp, most_usd)
        cash_at = self.obs.time if self.given_time else move.cash_at
        return Move(column, *move[1:6], cash_at, move.matures_at)

    def _overnight(self) -> Iterator[Move]:
        """Of equal dealers, it lends to the one that has least, and calls the one that has most."""
        for held in self.obs.overnight():
            if held.is_frozen or held.name in self.obs.past_deadline:
                continue
            tie_bp = 100 * _TIE_BP * held.usd / max(self.total_usd, held.usd, 1.0)
            terms = held.kind, held.name
            yield self._move(Move(0, *terms, 1.0, held.rate, 1, self.cutoff), _PURCHASE_BP + tie_bp)
            if held.usd > 0:
                charge_bp = (_PURCHASE_BP if self.given_time else _CALL_BP) - tie_bp
                yield self._move(
                    Move(0, *terms, -1.0, held.rate, 1, held.cash_at), charge_bp, held.usd
                )

    def _bills(self, switch_bp: float) -> Iterator[Move]:
        """Bills are kept to maturity, unless overnight money pays `switch_bp` more from today."""
        obs, settles = self.obs, self.obs.settlements[0]
        overnight = max([it.rate for it in self.accounts if not it.is_frozen], default=0.0)
        can_switch = self.given_time or settles == self.cutoff
        for lot in (lot for lot in self._lots if lot.cash_at > settles and lot.free_usd):
            days = lot.days or 0
            sale = Move(0, "bills", "bills", -1.0, obs.yields[days], days, settles, lot.cash_at)
            is_kept = not can_switch or sale.rate - overnight > -switch_bp * BASIS_POINT
            charge_bp = is_kept * SALE_BP + self._worse_by(-1.0) / BASIS_POINT + _TIE_BP * days
            yield self._move(sale, charge_bp, lot.free_usd)
        allowed = obs.issuer.rules.max_maturity_days
        longest = max(obs.issuer.ladder_days, THIRTEEN_WEEKS) if allowed is None else int(allowed)
        today = int(self.cutoff // 24)
        settles_in, day = (
            int(settles // 24) - today,
            obs.issuer.start.date() + timedelta(days=today),
        )
        # The money waits at the bank until the bill settles, which the bill must repay.
        wait_bp = settles_in * max(overnight - self.cash_rate, 0.0) / BASIS_POINT
        for days in _on_offer(day, settles_in, min(longest, MAX_BILL_DAYS), obs.yields):
            purchase = Move(
                0, "bills", "bills", 1.0, obs.yields[days], days, settles, 24 * (today + days) + 23
            )
            cost_bp = self._worse_by(1.0) / BASIS_POINT + wait_bp / days + _TIE_BP * days
            yield self._move(purchase, _PURCHASE_BP + cost_bp)

    def _worse_by(self, sign: float) -> float:
        """The yield that is lost in a purchase of bills, or in a middling sale."""
        obs, issuer = self.obs, self.obs.issuer
        impact = issuer.bill_impact * obs.bill_limit / 2 if sign < 0 else 0.0
        return (issuer.bill_spread + impact) * obs.cost_factor

    def _wires(self, for_yield: bool) -> Iterator[Move]:
        obs = self.obs
        banks = [
            it for it in self.accounts if it.name in obs.bank_balances and is_wire(it.name, obs)
        ]
        is_shut = {it.name for it in obs.accounts if it.deadline < obs.time}
        last = max((it.deadline for it in obs.accounts if it.pays), default=0.0)
        shuts_early = {it.name for it in obs.accounts if it.deadline < last - _EARLY_HOURS}
        for bank in banks if len(banks) > 1 else ():
            rate = bank.rate if for_yield else self.cash_rate
            if bank.name in shuts_early:  # the buffer could not reach a holder from there all day
                rate = min([rate, *(it.rate for it in banks if it.name not in shuts_early)])
            tie_bp = 100 * _TIE_BP * max(bank.usd, 0.0) / max(self.total_usd, bank.usd, 1.0)
            yield self._move(Move(0, "deposit", bank.name, 1.0, rate), _WIRE_BP / 2 + tie_bp)
            if bank.name not in is_shut:
                yield self._move(Move(0, "deposit", bank.name, -1.0, rate), _WIRE_BP / 2 - tie_bp)


@lru_cache(maxsize=512)
def _on_offer(today: date, settles_in: int, longest: int, yields: Curve) -> list[int]:
    """The days to maturity of the bills that are worth buying: the best of each four weeks."""
    settles = today + timedelta(days=settles_in)
    terms = {
        (bill_maturity(settles, left) - today).days for left in range(1, longest - settles_in + 1)
    }
    best: dict[int, int] = {}
    for days in sorted(terms, key=lambda days: (yields[days], -days)):
        if _SHORTEST_BILL_DAYS <= days <= longest:
            best[(days - 3) // _SHORTEST_BILL_DAYS] = days
    return sorted(best.values())
