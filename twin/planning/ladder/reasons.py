"""Why `ladder` makes each trade, and the figures from which an auditor can work its plan out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from twin.base.units import added
from twin.base.wording import listed, money
from twin.ledger.events import Evidence
from twin.ledger.trades import MOTIVES
from twin.planning.bad_day import INDUSTRYS_SHARE, BadDay
from twin.planning.ladder.linear import Solver, solving
from twin.planning.ladder.needs import PAYOUTS, YIELD, Cause, Need, Rank
from twin.planning.ladder.solution import NOISE, Solution

_STEPS = {
    ("", -1.0): "call {} of overnight money",
    ("", 1.0): "place {} overnight",
    ("bills", -1.0): "sell {} of bills",
    ("bills", 1.0): "buy {} of bills",
    ("deposit", 1.0): "wire cash between banks",
}
_MUCH = 0.025  # of the reserve: more than the band
_MOST_NEEDS_SHOWN, _MOST_YIELDS_SHOWN = 40, 40


class Buffer(NamedTuple):
    """The cash to keep for a bad day: its outflow at that `quantile`, up to a cap."""

    quantile: float
    bad_day: BadDay
    most_usd: float
    """A share of the supply, on top of the next 24 hours' `expected_usd` of net outflow."""
    expected_usd: float

    @property
    def usd(self) -> float:
        return min(self.bad_day.usd, self.most_usd)


def motives_of(solution: Solution) -> dict[int, dict[Cause, float]]:
    """Split each move, by its column, among the causes without which it would not be made.

    What holders, the law and the red limits need by themselves is theirs. Spare cash that would be
    invested in any case is invested for yield.
    """
    made = {move.column: usd for move, usd in solution.made()}
    if not made:
        return {}
    parts: dict[int, dict[Cause, float]] = {column: {} for column in made}
    firm, needed = [it for it in solution.rows if it[1].guard >= Rank.RED], dict.fromkeys(made, 0.0)
    if any(need.figure.now < need.level for _, need in firm):
        with _cutting(solution, firm) as solver:
            needed = _cut(solver, dict.fromkeys(made, 0.0), made)
    _take_away(solution, solution.rows, needed, made, parts)
    _take_away(solution, firm, dict.fromkeys(made, 0.0), needed, parts)
    for column, usd in _for_yield_anyway(solution, parts).items():
        own = parts[column]
        for other in [it for it in own if it is not YIELD]:
            moved = min(own[other], max(usd - own.get(YIELD, 0.0), 0.0))
            own[other], own[YIELD] = own[other] - moved, own.get(YIELD, 0.0) + moved
    return {column: _tidied(own, solution.smallest_usd) for column, own in parts.items()}


def _take_away(
    solution: Solution,
    rows: Sequence[tuple[int, Need]],
    least: Mapping[int, float],
    most: Mapping[int, float],
    parts: Mapping[int, dict[Cause, float]],
) -> None:
    """Share out each move's dollars between `least` and `most`, by taking causes away in turn.

    Each time the moves are cut to what the other causes still need. Yield goes first, then the
    pending redemptions, and then the weakest need that binds.
    """
    outlook, cause, has_pending = solution.outlook, YIELD, bool(solution.outlook.owed_usd)
    noise = NOISE * outlook.total_usd + 0.001
    if all(most[it] - least[it] <= noise for it in most):
        return
    rows = [it for it in rows if it[1].cause is not YIELD]
    with _cutting(solution, rows) as solver:
        while True:
            left = _cut(solver, least, most) if rows else least
            for column in (it for it in most if most[it] - left[it] > noise / 2):
                parts[column][cause] = parts[column].get(cause, 0.0) + most[column] - left[column]
            if all(left[it] - least[it] <= noise for it in least):
                return
            most = left
            if has_pending:
                cause, has_pending = PAYOUTS, False
                solver.bound([outlook.forgiven], [0.0], [outlook.owed_usd])
                continue
            prices = solver.prices()
            binding = [need for row, need in rows if prices[row] > 1e-6]
            cause = min(binding or [need for _, need in rows], key=_turn).cause
            solver.drop([row for row, need in rows if need.cause == cause])
            rows = [it for it in rows if it[1].cause != cause]


def _turn(need: Need) -> tuple[bool, int]:
    """That no account is overdrawn only says where money must come from, and so goes last."""
    return need.cause.kind == "payouts", need.rank or 0


@contextmanager
def _cutting(solution: Solution, rows: Sequence[tuple[int, Need]]) -> Iterator[Solver]:
    """A solver that moves as little as these needs allow, and nothing that is not in the plan."""
    columns, kept = [move.column for move in solution.moves], {row for row, _ in rows}
    with solving(solution.outlook.programme) as solver:
        solver.set_gains(columns, -1.0)
        solver.bound(columns, [0.0] * len(columns), [0.0] * len(columns))
        solver.drop([row for row, _ in solution.rows if row not in kept])
        yield solver


def _cut(solver: Solver, least: Mapping[int, float], most: Mapping[int, float]) -> dict[int, float]:
    solver.bound(list(most), [least[it] for it in most], list(most.values()))
    x = solver.solve()
    return {it: min(max(x[it], least[it]), most[it]) for it in most}


def _for_yield_anyway(
    solution: Solution, parts: Mapping[int, Mapping[Cause, float]]
) -> dict[int, float]:
    """Of each purchase that has another cause, how much would be made with no limit on any name."""
    bought = [
        move.column
        for move in solution.outlook.trades
        if move.sign > 0 and parts.get(move.column, {}).keys() - {YIELD}
    ]
    if not bought:
        return {}
    columns = [move.column for move in solution.moves]
    with solving(solution.outlook.programme) as solver:
        solver.bound(columns, [0.0] * len(columns), [max(solution.x[it], 0.0) for it in columns])
        solver.drop(
            [row for row, it in solution.rows if it.scale < 0 or it.cause.kind == "counterparty"]
        )
        x = solver.solve()
    return {column: x[column] for column in bought}


def _tidied(parts: dict[Cause, float], smallest_usd: float) -> dict[Cause, float]:
    """The parts by their rank, with no crumbs. What rounds a ticket up is not for yield."""
    if any(usd for it, usd in parts.items() if it is not YIELD) and added(
        parts.values()
    ) <= smallest_usd * (1 + 1e-6):
        parts.pop(YIELD, None)
    largest = max(parts, key=parts.__getitem__, default=YIELD)
    for cause in [it for it, usd in parts.items() if usd < smallest_usd / 2 and it != largest]:
        parts[largest] += parts.pop(cause)
    return dict(sorted(parts.items(), key=lambda it: MOTIVES.index(it[0].kind)))


def summary_of(solution: Solution, buffer: Buffer) -> str:
    """The plan in a few sentences."""
    cash, floor = solution.outlook.cash(is_settled=False), solution.floor_usd
    for_rules = f"{money(floor)} for the rules and " if floor else ""
    sentences = [
        f"The banks should hold {money(floor + buffer.usd)}: {for_rules}{money(buffer.usd)} for a "
        f"bad day. They have {money(solution.outlook.obs.cash)} after what is owed."
    ]
    totals = defaultdict[str, float](float)
    for move, usd in (it for it in solution.made() if (it[0].kind, it[0].sign) != ("deposit", -1)):
        totals[_STEPS[move.kind if move.kind in ("deposit", "bills") else "", move.sign]] += usd
    steps = listed(step.format(money(usd)) for step, usd in totals.items())
    leaves = f", which leaves {money(cash.at(solution.x))}" if steps else ""
    sentences.append(f"The plan is to {steps or 'hold'}{leaves}.")
    in_bills = added(usd for move, usd in solution.made() if move.kind == "bills")
    if in_bills and in_bills >= (limit := solution.outlook.obs.bill_limit) - 2:
        sentences.append(f"Trades in bills are at their limit of {money(limit)}.")
    idle = solution.outlook.unspent().at(solution.x) - max(
        min(floor + buffer.usd, solution.safe_usd), floor
    )
    if idle > _MUCH * solution.outlook.total_usd:
        sentences.append(
            f"So {money(idle)} more than is needed stays at the banks tonight: it comes back too "
            "late to be placed today, or no place that the limits allow pays more."
        )
    if solution.safe_usd < floor + buffer.usd:
        sentences.append(
            f"They can safely take only {money(solution.safe_usd)}, so the rest of the buffer "
            "stays invested. Another bank, or more capital, would make room."
        )
    if buffer.bad_day.basis == "industry":
        sentences.append(
            "With few days of outflow to go on, the bad day is the industry's figure, "
            f"{INDUSTRYS_SHARE:.1%} of the supply."
        )
    if buffer.usd < buffer.bad_day.usd:
        sentences.append("The buffer is at its cap: on a worse day, some holders wait.")
    if short := list(solution.shortfalls().items())[:_MOST_NEEDS_SHOWN]:
        unmet = "; ".join(f"{cause.why}, by {money(usd)}" for cause, usd in short)
        alone = ", before any loan" if solution.outlook.obs.facilities else ""
        sentences.append(f"Not met at the close{alone}: {unmet}.")
    return " ".join(sentences)


def evidence_of(solution: Solution, buffer: Buffer) -> Evidence:
    """How the buffer was reached, the yields, and the tightest needs with and without trades."""
    outlook, bad = solution.outlook, buffer.bad_day
    evidence: Evidence = {
        "rule_floor_usd": round(solution.floor_usd, 2),
        "buffer_usd": round(buffer.usd, 2),
        "banks_can_take_usd": round(min(solution.safe_usd, outlook.total_usd), 2),
        "buffer_cap_usd": round(buffer.most_usd, 2),
        "expected_outflow_usd": round(buffer.expected_usd, 2),
        "bad_day_quantile": buffer.quantile,
        "bad_day_from": bad.basis,
        "bad_day_history_days": bad.days,
        "bad_day_share": round(bad.share, 9),
        "bad_day_turbulence": round(bad.turbulence, 9),
        "bad_day_added_usd": round(bad.added_usd, 2),
        "unmet": ", ".join(dict.fromkeys(it.name for it in solution.shortfalls())) or None,
    }
    rates = {
        f"bills of {move.days} days" if move.kind == "bills" else move.name: move.rate
        for move in (*(move for move, _ in solution.made()), *outlook.bills[-1:])
    }
    rates |= {it.name: it.rate for it in outlook.accounts}
    for name, rate in list(rates.items())[:_MOST_YIELDS_SHOWN]:
        evidence[f"Yields: {name}"] = round(rate, 6)
    for need in _tightest(solution):
        subject, unit = f"{need.title}, for {need.cause.why}", need.unit
        values = {
            f"{'least' if need.scale > 0 else 'most'}_{unit}": need.level,
            f"with_no_trade_{unit}": need.figure.now,
            f"planned_{unit}": need.figure.at(solution.x),
        }
        for name, value in values.items():
            evidence[f"{subject}: {name}"] = round(need.offset + need.scale * value, 2) + 0.0
    return evidence


def _tightest(solution: Solution) -> Iterator[Need]:
    """Each cause's need that has least to spare, and then the others that may bind."""
    firsts: dict[Cause, Need] = {}
    others = []
    spares = (
        (min(it.figure.now, it.figure.at(solution.x)) - it.level, it) for it in solution.needs
    )
    for spare, need in sorted(spares, key=lambda it: (not it[1].is_an_aim, it[0])):
        if firsts.setdefault(need.cause, need) is not need and (
            spare <= need.room + 3 * solution.smallest_usd or need.cause.name == "bank_loss"
        ):
            others.append(need)
    yield from [*firsts.values(), *others][:_MOST_NEEDS_SHOWN]
