"""Turning what a policy asks of a real reserve into legs, each in one holding or one lot.

The desk's limits call this first. It sells nothing that is not held, and nothing frozen or pledged.
"""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from functools import cached_property

from twin.base.units import to_cents
from twin.config.kinds import OVERNIGHT_BY_SALE
from twin.control.issuer import invested_mix
from twin.control.observation import Observation
from twin.control.policy import is_wire
from twin.ledger.trades import Leg, Trade, apportion, wired
from twin.ledger.valuation import Held
from twin.model.fedwire import bill_maturity

_MOST_USD = 1e15  # far beyond any reserve, and well within the books' integers


class Router:
    """Collects a decision's trades and plain order into legs.

    Requests are taken in turn, each against what the earlier ones left.
    """

    def __init__(self, obs: Observation) -> None:
        self.limited_by: list[str] = []
        self._obs = obs
        self._moves: dict[tuple[str, str | None], int] = {}
        self._to_banks: dict[str, int] = {}

    @cached_property
    def _lots(self) -> list[Held]:
        """Those that can be sold: a sale would settle before they mature."""
        settles = self._obs.settlements[0]
        return [it for it in self._obs.holdings if it.kind == "bills" and it.cash_at > settles]

    @cached_property
    def _slow(self) -> set[str]:
        """The repo and funds that pay only after the day on which the order settles."""
        settling_day = self._obs.settlements[0] // 24
        return {held.name for held in self._obs.overnight() if held.cash_at // 24 > settling_day}

    @property
    def legs(self) -> list[Leg]:
        """The net trade in each holding and lot. Sales come first: they may pay for purchases."""
        legs = [Leg(name, c, maturity) for (name, maturity), c in self._moves.items() if c]
        return sorted(legs, key=lambda leg: leg.amount_cents > 0)

    def trade(self, trade: Trade) -> None:
        """Add a trade in a named holding, as far as that is held and not frozen."""
        cents = _cents(trade.usd)
        if is_wire(trade.holding, self._obs):
            self._to_banks[trade.holding] = self._to_banks.get(trade.holding, 0) + cents
        elif trade.holding == "bills" and cents > 0:
            self._buy_bills(cents, trade.days)
        elif trade.holding == "bills":
            nearest = sorted(self._lots, key=lambda lot: abs((lot.days or 0) - (trade.days or 0)))
            self._sell_bills(nearest, -cents)
        else:
            named = self._obs.overnight(trade.holding)
            if not (usable := self._usable(named)):
                self._note("frozen" if all(it.is_frozen for it in named) else "deadline", cents)
            elif cents > 0:
                self._buy_toward_mix({held.name: self._left(held) for held in usable}, cents)
            else:
                self._note("held", self._sell_in_turn([usable], -cents))

    def order(self, usd: float) -> None:
        """Add a plain order, spread over the holdings.

        A purchase goes toward the opening mix. A sale takes funds, then repo, then the shortest
        bills.
        """
        obs, cents = self._obs, _cents(usd)
        if not cents:
            return
        usable = self._usable(obs.overnight())
        if cents > 0:
            bills = sum(map(self._left, self._lots))
            self._buy_toward_mix({h.name: self._left(h) for h in usable} | {"bills": bills}, cents)
            return
        in_time = [held for held in usable if held.name not in self._slow]
        groups = [[held for held in in_time if held.kind == kind] for kind in OVERNIGHT_BY_SALE]
        self._sell_bills(self._lots, self._sell_in_turn(groups, -cents))

    def wires(self) -> dict[str, int]:
        """What each bank gains or gives by the trades that name banks, as far as it can."""
        if not self._to_banks:
            return {}
        balances = {bank: to_cents(usd) for bank, usd in self._obs.bank_balances.items()}
        for bank in (it.name for it in self._obs.accounts if it.settles):
            # It can also give what today's trades bring, which is checked when wires are timed.
            balances[bank] = max(balances[bank], -self._to_banks.get(bank, 0))
        moves = wired(balances, self._to_banks)
        for bank, cents in self._to_banks.items():
            self._note("banked" if bank in balances else "frozen", cents - moves.get(bank, 0))
        return moves

    def drop_purchases(self) -> None:
        self._moves = {place: cents for place, cents in self._moves.items() if cents < 0}

    def raised_cents(self, legs: Iterable[Leg]) -> int:
        """What the sales among these bring in by the day on which the order settles."""
        return -sum(min(leg.amount_cents, 0) for leg in legs if leg.holding not in self._slow)

    def _usable(self, holdings: list[Held]) -> list[Held]:
        return [it for it in holdings if not (it.is_frozen or it.name in self._obs.past_deadline)]

    def _sell_bills(self, lots: list[Held], cents: int) -> None:
        """Sell these lots in turn, up to what is held and to the limit on bills.

        Stopping at the limit here means that too large an order still takes the first lots.
        """
        held = min(cents, sum(max(self._left(lot), 0) for lot in lots))
        allowed = min(held, to_cents(self._obs.bill_limit))
        self._note("bills_held", cents - held)
        self._note("max_order", held - allowed)
        self._sell_in_turn(([lot] for lot in lots), allowed)

    def _buy_toward_mix(self, held: Mapping[str, int], cents: int) -> None:
        """Split a purchase among holdings, by how far each would be below its opening share."""
        mix = invested_mix(self._obs.issuer.opening_mix)
        targets = apportion(sum(held.values()) + cents, [round(mix.get(n, 0) * 1e12) for n in held])
        lacking = [max(target - now, 0) for target, now in zip(targets, held.values(), strict=True)]
        for name, part in zip(held, apportion(cents, lacking), strict=True):
            if name == "bills":
                self._buy_bills(part, None)
            else:
                self._move(name, None, part)

    def _buy_bills(self, cents: int, days: float | None) -> None:
        longest = self._obs.issuer.ladder_days if days is None else int(days)
        settles_in = int(self._obs.settlements[0] // 24 - self._obs.cutoffs[0] // 24)
        settles = (self._obs.issuer.start + timedelta(hours=self._obs.settlements[0])).date()
        maturity = bill_maturity(settles, longest - settles_in)
        self._move("bills", maturity.isoformat(), cents)

    def _sell_in_turn(self, groups: Iterable[list[Held]], cents: int) -> int:
        """Sell each group pro rata, and wholly before the next. Return what is left unsold."""
        for group in groups:
            if cents and group:
                sizes = [max(self._left(held), 0) for held in group]
                sold = min(cents, sum(sizes))
                for held, part in zip(group, apportion(sold, sizes), strict=True):
                    self._move(held.name, held.maturity, -part)
                cents -= sold
        return cents

    def _left(self, held: Held) -> int:
        return to_cents(held.free_usd) + self._moves.get((held.name, held.maturity), 0)

    def _move(self, name: str, maturity: str | None, cents: int) -> None:
        self._moves[name, maturity] = self._moves.get((name, maturity), 0) + cents

    def _note(self, limit: str, cents_unmet: int) -> None:
        if cents_unmet:
            self.limited_by.append(limit)


def _cents(usd: float) -> int:
    return to_cents(max(min(usd, _MOST_USD), -_MOST_USD))
