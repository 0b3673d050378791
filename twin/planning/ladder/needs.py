"""What `ladder` asks of the reserve. Each need is a least value for one figure of the outlook.

Its rank says what gives way when they cannot all be met. To keep what is met outranks mending what
is not, which is how tickets do no harm.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from twin.base.units import BASIS_POINT, added
from twin.base.wording import counted
from twin.config.failure_run import bearable_loss_usd, failure_run
from twin.config.levels import level_words
from twin.config.limits import Bound, bounds_of, bounds_of_law
from twin.config.rules import LIQUID_WITHIN, RULES, USUAL_PAYOUT_DAYS
from twin.control.accounts import reaches_a_payer_at
from twin.control.issuer import Issuer
from twin.ledger.trades import MotiveKind
from twin.ledger.valuation import Held
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS
from twin.planning.ladder.linear import Figure
from twin.planning.ladder.outlook import Outlook

_WEEK = 7
# Each of these is a share of the reserve.
_ROUNDING = 0.0005
_BAND = 0.02  # the cash above the buffer that is left alone
_MOST_ROOM = 0.15  # the largest bad day for which a limit keeps room
_COVER_BAND = 0.04  # the cover above the design run's that no purchase takes

_ROOM_AT_A_LIMIT = 0.1  # of a limit in dollars
_INEXACT = 0.05  # how far a bearable loss, by arithmetic, may be from what an assessment finds


class Rank(IntEnum):
    """A need's priority: the penalty on a dollar short, in basis points a year.

    Each outweighs all those below it. Bills are sold only for `AMBER` and above.
    """

    PAYOUTS = 4_000_000_000
    LAW = 400_000_000
    PACE = 120_000_000
    RED = 30_000_000
    HARM = 6_000_000
    COVER = 500_000
    AMBER = 200_000
    ROOM = 30_000
    SPREAD = 12_000
    IDLE = 5_000
    MORNING = 2_500
    EASE = 1_200
    BAND = 600
    SWITCH = 35


class Cause(NamedTuple):
    """What some needs are for: a name for the plan's tables, and words for a trade's reason."""

    kind: MotiveKind
    name: str
    why: str


class Need(NamedTuple):
    """A figure that should be at least `level`, and has `room` above that where it is at ease.

    With a `rank`, trades mend it. Whatever they are for, they leave it no worse, but for a need
    that outranks its `guard`.
    """

    cause: Cause
    title: str
    figure: Figure
    level: float
    rank: Rank | None
    guard: Rank
    room: float = 0.0
    scale: float = 1.0
    offset: float = 0.0
    """With `scale`, turns the figure into what the title says. A negative scale is a ceiling."""
    unit: str = "usd"

    @property
    def is_an_aim(self) -> bool:
        """If not, it only bounds what can be done today, and is never reported as unmet."""
        return bool(self.rank) or self.cause in (_RUN, _RATES, _LOSS)

    def floors(self, rounding: float) -> list[tuple[float, Rank]]:
        """Each least value that the programme asks for, the highest first, with its rank."""
        now, level = self.figure.now, self.level
        if self.rank is None:
            return [(min(now, level + self.room), self.guard)]
        at_ease, met = level + max(self.room, rounding), level + rounding
        if now >= level:
            return [(max(min(now, at_ease), met), Rank.ROOM), (min(now, met), self.guard)]
        return [(at_ease, Rank.EASE), (met, self.rank), (now, self.guard)]


PAYOUTS = Cause("payouts", "payouts", "pending redemptions")
BUFFER = Cause("buffer", "buffer", "the buffer against a bad day")
YIELD = Cause("yield", "yield", "yield")
_LOANS = Cause("payouts", "loans", "repaying what was borrowed")
_ACCOUNTS = Cause("payouts", "accounts", "an account that would be overdrawn")
_MIN_BALANCE = Cause("limit", "min_balance", "an account's minimum balance")
_PACE = Cause("rule", "bill_limit", "the limit on trades in bills")
_RUN = Cause("run", "design_run", "cover against a run")
_RATES = Cause("run", "rate_shock", "cover against a rise in rates")
_COVER_ONE = Cause("counterparty", "cover_one", "cover against a counterparty's failure")
_LOSS = Cause("counterparty", "bank_loss", "keeping a counterparty's failure bearable")


class Aims(NamedTuple):
    """`ladder`'s parameters, as the needs use them."""

    buffer_usd: float
    design_run: Mapping[float, float]
    shock_bp: float
    minds_counterparties: bool


class _Limit(NamedTuple):
    bound: Bound
    cause: Cause
    rank: Rank
    guard: Rank


class _Risk(NamedTuple):
    """What would lose in a counterparty's failure, and what is plainly safe there and not."""

    name: str
    held: list[Held]
    most_usd: float
    past_usd: float


def rounding_usd(outlook: Outlook) -> float:
    """What round lots and dealers' spreads may take from a figure."""
    usd = max(_ROUNDING * outlook.total_usd, 3 * outlook.obs.lot_usd)
    return 0.0 if outlook.given_time else usd


class Needs:
    """Works out the needs at one review."""

    def __init__(self, outlook: Outlook, aims: Aims) -> None:
        self._outlook, self._obs, self._aims = outlook, outlook.obs, aims
        self._limits = _limits_on(outlook.obs.issuer)
        self._total_usd = outlook.total_usd + outlook.owed_after(outlook.close)
        self._groups: dict[str, list[Held]] = {}
        for held in (it for it in outlook.accounts if it.group):
            self._groups.setdefault(held.group or "", []).append(held)
        self._safe_usd = {
            it.group: math.inf for it in outlook.accounts if it.name in self._obs.bank_balances
        }
        """The deposits that each bank can take, as far as the needs so far say."""
        self._exposures: dict[tuple[str, ...], list[tuple[str, Figure]]] = {}
        self._cash = _both("Cash", *(outlook.cash(is_settled=it) for it in (False, True)))
        hard = (it.bound for it in self._limits if it.rank >= Rank.RED)
        self.floor_usd = max(
            (self._least_cash(it) for it in hard if it.rule == "cash_share"), default=0.0
        )

    def __iter__(self) -> Iterator[Need]:
        yield from self._payouts()
        yield from self._accounts()
        yield from self._pace()
        for limit in self._limits:
            yield from self._keeping(limit)
        if self._aims.minds_counterparties:
            yield from self._losses()
            yield from self._cover_one()
        yield from self._buffer()  # after all that bounds a bank
        yield from self._design_run()
        yield from self._rate_shock()

    def _payouts(self) -> Iterator[Need]:
        """What is due before tomorrow's calls could be back has its cash. The rest is in reach.

        What cannot be paid when it is due is paid from whatever comes soonest.
        """
        outlook, obs, tomorrow = self._outlook, self._obs, self._outlook.later_closes[0]
        is_for_loans = not obs.pending and any(it.owed_usd for it in obs.facilities)
        need = partial(Need, _LOANS if is_for_loans else PAYOUTS, level=0.0, guard=Rank.PAYOUTS)
        dues = sorted({due for _, due in obs.pending})
        for due in (due for due in dues if due > obs.funds_until):
            title = f"What can be cash by hour {due:g}, less what is then owed"
            yield need(title, outlook.liquid(due, owed_by=due), rank=Rank.PAYOUTS)
        if not (dues or obs.cash < 0):
            return
        firm = {*(due for due in dues if due <= obs.funds_until), outlook.close, tomorrow}
        usable_at = reaches_a_payer_at(obs)
        arrivals = {usable_at(move.cash_at) for move in outlook.trades if move.sign < 0}
        for hour in sorted(it for it in firm | arrivals if it <= max(firm)):
            figure, title = outlook.payable(hour), f"Cash left to pay with at hour {hour:g}"
            if hour in firm:
                yield need(title, figure, rank=Rank.PAYOUTS)
            elif figure.now < 0:
                yield need(title, figure, rank=Rank.SPREAD)

    def _accounts(self) -> Iterator[Need]:
        """No bank gives more than it has, and purchases are paid for from what is there."""
        outlook, obs = self._outlook, self._obs
        spendable = outlook.spendable()
        yield Need(_ACCOUNTS, "Cash to spend at the cut-off", spendable, 0.0, None, Rank.PAYOUTS)
        banks = {it.name: it for it in outlook.accounts if it.name in obs.bank_balances}
        if not obs.accounts:
            for name in dict.fromkeys(move.name for move in outlook.wires):
                left = outlook.held_with([banks[name]], is_settled=True)
                yield Need(_ACCOUNTS, f"What is left at {name}", left, 0.0, None, Rank.PAYOUTS)
        for account in obs.accounts:
            bank, title = banks[account.name], f"What is left at {account.name}"
            left, locked = outlook.held_with([bank], is_settled=True), account.unavailable_usd
            rank = Rank.PAYOUTS if left.now < locked else None
            yield Need(_ACCOUNTS, title, left, locked, rank, Rank.PAYOUTS)
            if account.min_balance:
                yield Need(_MIN_BALANCE, title, left, account.min_balance, Rank.RED, Rank.RED)
            if account.settles and not account.pays:
                early = outlook.wirable(bank, account.deadline)
                yield Need(_ACCOUNTS, f"{title} at its deadline", early, locked, None, Rank.PAYOUTS)

    def _pace(self) -> Iterator[Need]:
        """Trades in bills stay within the limit. Earlier ones count, but for law and holders."""
        outlook, obs = self._outlook, self._obs
        if outlook.given_time or not outlook.bills:
            return
        unused = Figure(obs.bill_limit - 1, {move.column: -1.0 for move in outlook.bills})
        outlook.programme.require(unused, min(unused.now, 0.0), math.inf)
        if earlier := self._earlier_bills_usd():
            title = "What is left of the limit on trades in bills"
            yield Need(_PACE, title, unused, 1.02 * earlier, None, Rank.PACE)

    def _earlier_bills_usd(self) -> float:
        """The trades in bills that were made already, and settle after this cut-off."""
        obs = self._obs
        unsettled = added([abs(usd) for usd, due in obs.unsettled if due > obs.cutoffs[0]])
        return max(unsettled - added([it.called_usd for it in self._outlook.accounts]), 0.0)

    def _keeping(self, limit: _Limit) -> Iterator[Need]:
        """The needs that keep one rule or limit. It should still hold after a bad day."""
        outlook, (bound, cause, rank, guard) = self._outlook, limit
        level, total = bound.level, self._total_usd
        buffer = min(self._aims.buffer_usd, _MOST_ROOM * total)
        need = partial(Need, cause, rank=rank, guard=guard)
        if bound.rule == "cash_share":
            # Tomorrow's cash is raised for a rule or a red limit, and not for a warning.
            for (title, cash), mend in zip(
                self._cash, (rank, rank if rank >= Rank.RED else None), strict=False
            ):
                yield need(
                    title,
                    cash,
                    self._least_cash(bound),
                    rank=mend,
                    room=_BAND * total / 4 if mend else 0.0,
                )
        elif bound.rule == "counterparty":
            most = level if bound.is_in_dollars else level * total
            room = (
                _ROOM_AT_A_LIMIT * most
                if bound.is_in_dollars
                else level * max(buffer, _BAND * total)
            )
            room_to_keep = min(room, most)
            for name in [bound.name] if bound.name else self._groups:
                held = [it for it in self._groups.get(name, ()) if _bears_on(bound, it)]
                for title, usd in self._exposure(name, held):
                    yield Need(cause, title, usd, -most, rank, guard, room_to_keep, -1.0)
                    self._bound_bank(name, held, max(most - room, min(most, -usd.now)))
        elif business_days := LIQUID_WITHIN.get(bound.rule):
            liquid = outlook.liquid(outlook.later_closes[business_days - 1], owed_by=outlook.close)
            title = f"Cash within {counted(business_days, 'business day')}"
            yield need(title, liquid, level * total, room=(1 - level) * buffer)
        elif bound.rule == "maturity":
            too_long = outlook.in_bills(lambda days: -1.0 * (days > level))
            title = f"Bills of over {level:g} days"
            yield need(title, too_long, 0.0, rank=rank if too_long.now else None, scale=-1.0)
        elif bound.rule == "average_maturity":
            in_days = partial(
                need, scale=-THIRTEEN_WEEKS / max(total, 1.0), offset=level, unit="days"
            )
            tonight, settled = (outlook.days_to_spare(level, is_settled=it) for it in (False, True))
            yield in_days(
                "The average maturity", settled, 0.0, room=level * buffer / THIRTEEN_WEEKS
            )
            if tonight.now >= 0:
                room = rounding_usd(outlook)
                yield in_days("The average maturity tonight", tonight, 0.0, rank=None, room=room)
        elif bound.rule == "backing":
            left = Figure(total, {}).plus(outlook.dealing_costs(), -1.0)
            least = level * (self._obs.supply + total - outlook.total_usd)
            if left.now >= least:
                yield Need(cause, "The reserve after dealing", left, least, None, Rank.HARM)

    def _bound_bank(self, name: str, held: Sequence[Held], most_usd: float) -> None:
        """Note that no more than this should be in these accounts with one counterparty."""
        if name in self._safe_usd and any(it.kind == "deposit" for it in held):
            others = added([it.frozen_usd + it.usd * (it.kind != "deposit") for it in held])
            usd = max(most_usd - others - 2 * rounding_usd(self._outlook), 0.0)
            self._safe_usd[name] = min(self._safe_usd[name], usd)

    @property
    def safe_usd(self) -> float:
        """The deposits that all the banks can take. Read it once the needs have been listed."""
        return added(self._safe_usd.values())

    def _least_cash(self, bound: Bound) -> float:
        is_of_supply = self._obs.issuer.rules.cash_share_of == "supply"
        supply = self._obs.supply + self._total_usd - self._outlook.total_usd
        return bound.level * (supply if is_of_supply else self._total_usd)

    def _exposure(self, name: str, held: Sequence[Held]) -> list[tuple[str, Figure]]:
        """What is in these accounts, negated, at the close and once trades have settled."""
        if (key := tuple(it.name for it in held)) not in self._exposures:
            tonight = settled = self._outlook.held_with(held, is_settled=False).times(-1.0)
            if any(it.kind != "deposit" for it in held):
                settled = self._outlook.held_with(held, is_settled=True).times(-1.0)
            self._exposures[key] = _both(f"What is with {name}", tonight, settled)
        return self._exposures[key] if held else []

    def _buffer(self) -> Iterator[Need]:
        """The banks hold the buffer on top of what the rules ask. A band above it is left alone.

        What they cannot safely take stays where it is.
        Until a switch's cash is back, its purchase may use the rules' part. One switch at a time.
        """
        outlook, buffer = self._outlook, self._aims.buffer_usd
        band = 0.0 if outlook.given_time else _BAND * self._total_usd
        level = min(self.floor_usd + buffer, self.safe_usd)
        band = min(band, self.safe_usd - level)
        settled, unspent = self._cash[-1], ("Cash at the close, less purchases", outlook.unspent())
        yield Need(BUFFER, *unspent, level, Rank.COVER, Rank.COVER)
        if settled[1] != unspent[1]:
            # No bill is sold for tomorrow's buffer while tomorrow's calls could bring it.
            can_call = outlook.overnight_usd >= level - settled[1].now
            yield Need(BUFFER, *settled, level, Rank.ROOM if can_call else Rank.COVER, Rank.ROOM)
        for title, cash in self._cash:
            title = f"{title}, under which none is invested"
            yield Need(BUFFER, title, cash, level + band, None, Rank.BAND)
        spendable, title = outlook.spendable(), "Cash to spend at the cut-off"
        is_buying = any(usd > 0 and due > outlook.cutoff for usd, due in self._obs.unsettled)
        yield Need(BUFFER, title, spendable, min(buffer, level), None, Rank.MORNING)
        if not is_buying and spendable.now >= level + band - rounding_usd(outlook):
            # A bill keeps its rate for weeks, so with cash to spare, no charge is made for it.
            bills = {move.column for move in outlook.bills if move.sign > 0}
            others = {column: it for column, it in spendable.terms.items() if column not in bills}
            spendable, title = Figure(spendable.now, others), f"{title}, before bills are bought"
        guard = Rank.BAND if is_buying else Rank.SWITCH
        yield Need(BUFFER, title, spendable, level + band, None, guard)
        # No more is called than can be placed again today, unless a limit is passed.
        title, idle = unspent
        most = max(level + band + 2 * rounding_usd(outlook), idle.now)
        yield Need(YIELD, title, idle.times(-1.0), -most, None, Rank.IDLE, scale=-1.0)

    def _design_run(self) -> Iterator[Need]:
        """Cash and what matures cover the design run. Only its first week is worth a sale.

        Cash is shortest on the day before more matures, so only those days need be tried.
        """
        outlook, today = self._outlook, self._outlook.cutoff // 24
        days, shares = zip((0, 0.0), *sorted(self._aims.design_run.items()), strict=True)
        eves = (move.matures_at // 24 - today - 1 for move in outlook.bills)
        tight = sorted(day for day in {*days, _WEEK, 1, *eves} if 1 <= day <= days[-1])
        for day, share in zip(tight, np.interp(tight, days, shares).tolist(), strict=True):
            rank, room = (
                (Rank.COVER, _COVER_BAND * self._total_usd) if day <= _WEEK else (None, 0.0)
            )
            if share:
                title, liquid = _within(day), outlook.in_reach(day)
                guard = Rank.COVER if rank else Rank.ROOM
                yield Need(_RUN, title, liquid, share * self._obs.supply, rank, guard, room)

    def _rate_shock(self) -> Iterator[Need]:
        """No purchase makes the loss from a rise in yields more than the surplus."""
        if not (shock := self._aims.shock_bp * BASIS_POINT):
            return
        yields, unit = self._obs.yields, shock * THIRTEEN_WEEKS / DAYS_PER_YEAR

        def lost(days: int) -> float:
            return -shock * days / (DAYS_PER_YEAR + (yields[days] + shock) * days) / unit

        title = f"The loss if yields rose by {self._aims.shock_bp:g} bp"
        most = max(self._surplus_usd(), 0.0) / unit
        yield Need(_RATES, title, self._outlook.in_bills(lost), -most, None, Rank.ROOM, scale=-unit)

    def _surplus_usd(self) -> float:
        """The surplus; in a run, as much of it as the month's end will leave."""
        obs = self._obs
        kept = math.inf if obs.accounts else obs.issuer.kept_surplus * obs.supply
        return min(self._outlook.total_usd - obs.supply, kept)

    def _can_fail(self) -> Iterator[tuple[str, list[Held]]]:
        return (it for it in self._groups.items() if it[0] not in self._obs.issuer.central_banks)

    def _cover_one(self) -> Iterator[Need]:
        """Whichever counterparty fails, the run that follows is paid in time, with no sale.

        What is asked for by a day is due some days later, so it may wait for what matures by then.
        The other lenders' facilities count.
        """
        outlook, run = self._outlook, failure_run()
        grace = self._obs.issuer.rules.payout_deadline_days or USUAL_PAYOUT_DAYS
        last = run.by_day[-1][0]
        early = min(1 + grace, last)
        left = {
            name: self._exposure(name, [it for it in held if not it.is_frozen])
            for name, held in self._can_fail()
        }
        for day, asked_by in ((1, early), (early + grace, last)):
            liquid = outlook.programme.named(outlook.in_reach(day))
            level = run.share_by(asked_by) * self._obs.supply
            for name in (name for name, figures in left.items() if figures):
                title, without = f"{_within(day)} without {name}", liquid.plus(left[name][-1][1])
                lent = outlook.borrowable_usd(day, name) if self._obs.facilities else 0.0
                yield Need(_COVER_ONE, title, without, level - lent, Rank.COVER, Rank.HARM)

    def _losses(self) -> Iterator[Need]:
        """No counterparty holds more than the coin could bear to lose in the run that follows."""
        outlook, risks = self._outlook, list(self._risks())
        mosts: dict[str | None, float] = {it.name: it.most_usd for it in risks}
        in_all = added([mosts.get(bank, math.inf) for bank in self._safe_usd])
        # Payouts that draw on the other banks draw first on those that hold too much.
        is_drawn_on = any(outlook.before_trades[it.name].now < 0 for it in self._obs.accounts)
        for name, held, most, past in (it for it in risks if it.most_usd < self._total_usd):
            title, tonight = self._exposure(name, held)[0]
            if name in self._safe_usd:
                had = max(-tonight.now, self._opening_usd(held))
                fair = self._fair_share(in_all, had if had > past else 0.0, is_drawn_on)
                self._bound_bank(name, held, most := fair if fair > past else most)
            need = partial(Need, _LOSS, level=-most, scale=-1.0)
            rank = Rank.COVER if is_drawn_on and -tonight.now > most else None
            yield need(title, tonight, rank=rank, guard=Rank.HARM, room=rounding_usd(outlook))
            settled = outlook.held_with(held, is_settled=True).times(-1.0)
            if -settled.now > most / (1 - _INEXACT):
                yield need(f"{title}, less purchases", settled, rank=Rank.SPREAD, guard=Rank.SPREAD)

    def _risks(self) -> Iterator[_Risk]:
        obs = self._obs
        bearable = bearable_loss_usd(self._surplus_usd(), obs.issuer.capital, obs.supply)
        for name, held in self._can_fail():
            deposits = [it for it in held if it.kind == "deposit"]
            if loss := obs.issuer.failures.loss(name, is_bank=bool(deposits)):
                insured, most = added([it.insured_usd for it in deposits]), bearable / loss
                margin = _INEXACT * most
                yield _Risk(
                    name, deposits or held, insured + most - margin, insured + most + margin
                )

    def _opening_usd(self, deposits: Sequence[Held]) -> float:
        """What these accounts held when a run opened, for a coin of today's size."""
        obs = self._obs
        cents = added([obs.issuer.bank_weights.get(it.name, 0) for it in deposits])
        return 0.0 if obs.accounts else cents / 100 * obs.supply / obs.issuer.starting_supply

    def _fair_share(self, bearable_usd: float, had_usd: float, is_drawn_on: bool) -> float:
        """What a bank may hold though its loss is unbearable: an even share of what is needed.

        It must have had that already, unless the banks cannot safely hold even the rules' part.
        """
        banks = max(len(self._safe_usd), 1)
        needed = self.floor_usd + self._aims.buffer_usd + _BAND * self._total_usd
        if bearable_usd >= needed:
            return 0.0
        even = needed / banks
        if bearable_usd < self.floor_usd and (had_usd or banks == 1):
            return even
        return 0.0 if is_drawn_on else min(even, had_usd)


def _both(title: str, tonight: Figure, settled: Figure) -> list[tuple[str, Figure]]:
    """A figure at the close, and if that is another, once today's trades have settled."""
    at_the_close = f"{title} at the close", tonight
    return (
        [at_the_close] if tonight == settled else [at_the_close, (f"{title} once settled", settled)]
    )


def _bears_on(bound: Bound, held: Held) -> bool:
    """Whether a bound on counterparties counts this holding."""
    return bool(bound.name) or (held.is_capped and held.group not in bound.spares)


@lru_cache(maxsize=8)
def _limits_on(issuer: Issuer) -> list[_Limit]:
    """The law's bounds and the issuer's own, each with its words and its ranks."""
    limits = []
    for bound in bounds_of_law(issuer.rules):
        why = f"{RULES[bound.rule].noun}, {level_words(bound.rule, bound.level)} by law"
        limits.append(_Limit(bound, Cause("rule", bound.rule, why), Rank.LAW, Rank.LAW))
    for colour, rank, guard in (("red", Rank.RED, Rank.RED), ("amber", Rank.AMBER, Rank.HARM)):
        for bound in bounds_of(issuer.limits, colour):  # type: ignore[arg-type]
            level = level_words(bound.rule, bound.level, is_in_dollars=bound.is_in_dollars)
            subject = bound.name or RULES[bound.rule].title.lower()
            why = f"your {colour} limit of {level} ({subject})"
            limits.append(_Limit(bound, Cause("limit", colour, why), rank, guard))
    return limits


@lru_cache(maxsize=512)
def _within(days: float) -> str:
    return f"Cash within {counted(round(days), 'day')}"
