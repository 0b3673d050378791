"""The cures for a reserve's chief weakness: the mildest round changes that are found to work."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from twin.assessment import today
from twin.assessment.catalogue import Stress
from twin.assessment.failures import exposures_of, play_failure, sole_payer
from twin.assessment.grade import LIQUIDITY
from twin.assessment.results import Assessment, Cure, CureKind, Failure, Weakness
from twin.assessment.survival import judged_onsets
from twin.assessment.trials import Rig, StressTrial, onsets_of
from twin.base.units import to_cents
from twin.config.kinds import OVERNIGHT, Kind
from twin.config.limits import Bound, bounds_of
from twin.config.reserve import Holding
from twin.config.rules import Rule
from twin.config.scenario import Scenario
from twin.ledger.opening import opening_of
from twin.ledger.trades import apportion

_NEW_NAME = "New counterparty"
_MOST_NEW = 200
_Held = list[tuple[Holding, int]]
"""Each holding, and its cents."""


def amended(scenario: Scenario, cure: Cure) -> Scenario:
    """The scenario with this cure applied to its opening reserve."""
    held, cents, reserve = _itemised(scenario), to_cents(cure.usd), scenario.reserve
    losses, facilities = dict(scenario.failures.loss_by_name), scenario.facilities
    match cure.kind:
        case "second-payer":
            held = _with_payer(held, cure.name)
        case "second-lender":
            largest = max(facilities, key=lambda it: it.limit)
            facilities += (largest.model_copy(update={"lender": _NEW_NAME, "limit": cure.usd}),)
        case "capital":
            reserve = reserve.model_copy(update={"capital": cure.usd})
        case "surplus":
            held = _placed(held, cents, ("deposit",))
        case "to-overnight":
            held = _placed(*_taken(held, cents, ()), OVERNIGHT)
        case "to-banks":
            held = _placed(*_taken(held, cents, OVERNIGHT), ("deposit",))
        case "bank-cap":
            held = _spread(held, lambda it: it.kind == "deposit", lambda _: cents, losses)
        case "cap":
            held = _spread(
                held, lambda it: cure.name in (None, it.counterparty), lambda _: cents, losses
            )
        case "move-out":
            held = _spread(
                held, lambda it: it.counterparty == cure.name, lambda has: has - cents, losses
            )
    holdings = (it.model_copy(update={"amount": c / 100, "share": None}) for it, c in held)
    reserve = reserve.model_copy(update={"surplus_bp": None})
    failures = scenario.failures.model_copy(update={"loss_by_name": tuple(losses.items())})
    return scenario.model_copy(
        update={
            "holdings": tuple(holdings),
            "reserve": reserve,
            "failures": failures,
            "facilities": facilities,
        }
    )


def _with_payer(held: _Held, name: str | None) -> _Held:
    """Mark this bank as one that pays. If nothing is held with it, it is a new and empty one."""
    accounts = [it for it, _ in held if it.kind == "deposit" and it.counterparty == name]
    if not accounts:
        return [*held, (Holding(kind="deposit", name=_NEW_NAME, amount=0, pays=True), 0)]
    return [
        (it.model_copy(update={"pays": True}) if it in accounts else it, has) for it, has in held
    ]


def _itemised(scenario: Scenario) -> _Held:
    """The holdings, with each lot of bills as one of its own, the longest last."""
    lots = (it for it in opening_of(scenario).holdings if it.kind == "bills")
    dated = sorted((date.fromisoformat(it.maturity or ""), it.amount_cents) for it in lots)
    return [
        *((it, cents) for it, _, cents in scenario.listed_holdings() if it.kind != "bills"),
        *((Holding(kind="bills", amount=0, maturity=day), cents) for day, cents in dated),
    ]


def _taken(held: _Held, cents: int, then: Sequence[Kind]) -> tuple[_Held, int]:
    """Take up to so much from the longest bills, and then from these kinds. Returns the sum too."""
    left, lacking = [], cents
    for holding, has in reversed(held):
        part = min(has, lacking) if holding.kind in ("bills", *then) else 0
        lacking -= part
        if has > part or holding.kind != "bills":
            left.append((holding, has - part))
    return left[::-1], cents - lacking


def _placed(held: _Held, cents: int, kinds: Sequence[Kind]) -> _Held:
    """Add so much to the holdings of these kinds, pro rata. With none, it goes to a new one."""
    if not any(holding.kind in kinds for holding, _ in held):
        held = [*held, (Holding(kind=kinds[0], name=_NEW_NAME, amount=0), 0)]
    parts = iter(apportion(cents, [has for holding, has in held if holding.kind in kinds]))
    return [(it, has + next(parts) if it.kind in kinds else has) for it, has in held]


def _spread(
    held: _Held,
    counts: Callable[[Holding], bool],
    most_of: Callable[[int], int],
    losses: dict[str, float],
) -> _Held:
    """Cut what counts with each named counterparty to its most, and give the rest to new ones.

    Those are on the same terms, but uninsured, and pay no holders. They hold no more than it may;
    if it may hold nothing, there is one. Any loss stated for it is added to `losses` for them.
    """
    groups: dict[str, list[int]] = {}
    for at, (holding, _) in enumerate(held):
        if holding.counterparty and counts(holding) and not holding.central_bank:
            groups.setdefault(holding.counterparty, []).append(at)
    spread, new = list(held), 0
    for name, places in groups.items():
        sizes = [held[at][1] for at in places]
        if (most := max(most_of(sum(sizes)), 0)) >= sum(sizes):
            continue
        others = min(math.ceil(sum(sizes) / most) - 1, _MOST_NEW) if most else 1
        for at, kept in zip(places, apportion(most, sizes), strict=True):
            holding, has = held[at]
            spread[at] = holding, kept
            for number, part in enumerate(apportion(has - kept, [1] * others), new + 1):
                names = {"name": f"{_NEW_NAME} {number}.{at}", "group": f"{_NEW_NAME} {number}"}
                spread.append(
                    (holding.model_copy(update=names | {"insured": None, "pays": False}), part)
                )
        if name in losses:
            losses |= {f"{_NEW_NAME} {new + n + 1}": losses[name] for n in range(others)}
        new += others
    return spread


_Mended = Callable[[Rig], bool]
_FOR_MEASURE: dict[Rule, CureKind] = {
    "backing": "surplus",
    "cash_share": "to-banks",
    "counterparty": "cap",
    "liquidity_1_day": "to-overnight",
    "liquidity_5_days": "to-overnight",
    "maturity": "to-overnight",
    "average_maturity": "to-overnight",
}
_ROUND = [float(digits * 10**power) for power in range(13) for digits in range(10, 100)]
"""Every amount of two significant figures."""
_LEAST_CHANGE, _LEAST_CAP = 1e-6, 2.5e-3  # of the reserve


class Attempt(NamedTuple):
    """One kind of cure, its sizes from the mildest, and the test of whether one has worked."""

    kind: CureKind
    sizes: Sequence[float]
    is_mended: _Mended
    name: str | None = None


def attempts_at(
    weakness: Weakness, found: Assessment, rig: Rig, stresses: Sequence[Stress]
) -> Iterator[Attempt]:
    """The kinds of cure that may mend a weakness, the most natural first."""
    scenario, position = rig.spec.scenario, found.position
    whole = max(position.total_usd, scenario.reserve.supply)
    changes = _round_between(_LEAST_CHANGE * whole, 2 * whole)
    payer = sole_payer(scenario)
    if (
        weakness.kind == "counterparty"
        and weakness.of[0] == payer
        and _failure(found, payer).late_payouts_usd
    ):
        yield _second_payer(scenario, partial(_pays_without, name=payer))
    elif weakness.kind == "counterparty":
        yield from _for_failures(
            [_failure(found, name) for name in weakness.of], found, scenario.counterparties
        )
    elif weakness.kind in ("late", "short"):
        failed = [it for name in weakness.of for it in stresses if it.name == name]
        mended = partial(_survives, stresses=failed, symptom=weakness.kind)
        if weakness.kind == "late" and payer:
            yield _second_payer(scenario, mended)
        if weakness.kind == "short" and position.supply_usd:
            yield Attempt("surplus", changes[: bisect_left(changes, whole / 20)], mended)
        yield Attempt("to-overnight", changes, mended)
        if weakness.kind == "late":
            yield Attempt(
                "bank-cap", _caps((found.limits.largest_bank_usd or 0) / 2, found), mended
            )
            yield Attempt("to-banks", changes, mended)
    elif weakness.kind in ("liquidity", "lender"):
        if scenario.facilities:
            yield Attempt("second-lender", changes, _is_liquid)
        yield Attempt("to-overnight", changes, _is_liquid)
    else:
        bounds = _bounds(weakness, found, rig)
        mended, (first, *_) = partial(_keeps, bounds=bounds), bounds
        if first.name:
            held = sum(it.usd for it in position.counterparties if it.name == first.name)
            sizes = [*changes[: bisect_left(changes, held)], held]
            yield Attempt("move-out", sizes, mended, first.name)
        elif kind := _FOR_MEASURE.get(first.rule):
            yield Attempt(kind, _caps(whole, found) if kind == "cap" else changes, mended)


def mildest_cure(rig: Rig, attempt: Attempt) -> Cure | None:
    """Search for the mildest size that works, in ever longer strides and then by halves."""

    def cure(at: int) -> Cure:
        return Cure(kind=attempt.kind, usd=attempt.sizes[at], name=attempt.name)

    def works(at: int) -> bool:
        return attempt.is_mended(rig.on(amended(rig.spec.scenario, cure(at))))

    failed, stride = -1, 1
    while failed < len(attempt.sizes) - 1:
        if works(tried := min(failed + stride, len(attempt.sizes) - 1)):
            return cure(bisect_left(range(tried), True, lo=failed + 1, key=works))
        failed, stride = tried, 8 * stride
    return None


def _for_failures(
    failed: Sequence[Failure], found: Assessment, known: set[str]
) -> Iterator[Attempt]:
    """Capital, unless the worst pays late; and a cap on banks, or else on those that fail."""

    def is_of_deposits(it: Failure) -> bool:
        return "deposit" in it.kinds and (it.kinds == ["deposit"] or not it.late_payouts_usd)

    worst = failed[0]
    if not worst.late_payouts_usd:
        needed = worst.capital_needed_usd or 0.0
        mended = partial(_bears, names=[worst.name], known=known)
        yield Attempt("capital", _round_between(needed, 2 * needed), mended)
    alike = [it for it in failed if is_of_deposits(it) == is_of_deposits(worst)]
    mended = partial(_bears, names=[it.name for it in alike], known=known)
    if is_of_deposits(worst):
        yield Attempt("bank-cap", _caps(worst.usd, found), mended)
    else:
        yield Attempt("cap", _caps(worst.usd, found), mended, None if alike[1:] else worst.name)


def _second_payer(scenario: Scenario, is_mended: _Mended) -> Attempt:
    """Pay through the largest other bank too, or through a new one."""
    banks = (it.name for it in exposures_of(scenario) if "deposit" in dict(it.usd_by_kind))
    name = next((it for it in banks if it and it != sole_payer(scenario)), "a new one")
    return Attempt("second-payer", [0.0], is_mended, name)


def _pays_without(rig: Rig, name: str) -> bool:
    """Whether nobody is paid late when this counterparty fails."""
    (exposure,) = (it for it in exposures_of(rig.spec.scenario) if it.name == name)
    trials = (play_failure(rig, exposure, us) for us in onsets_of(rig.spec.scenario))
    return not any(it.trial.late_usd for it in trials)


def _is_liquid(rig: Rig) -> bool:
    """Whether today's holdings are as liquid as a sound reserve's, whichever lender fails."""
    scenario, ledger = rig.spec.scenario, today.opened(rig.spec.scenario)
    lenders = "", *scenario.lenders
    shares = (today.liquidity_of(scenario, ledger, without) for without in lenders)
    return all(each[it.rule] >= it.level for each in shares for it in LIQUIDITY)


def _failure(found: Assessment, name: str) -> Failure:
    return next(it for it in found.counterparties if it.name == name)


def _bounds(weakness: Weakness, found: Assessment, rig: Rig) -> list[Bound]:
    if weakness.kind == "rule":
        return [Bound(it.rule, it.limit) for it in found.rules if it.rule in weakness.of]
    return [it for it in bounds_of(rig.spec.scenario.limits, "red") if str(it.limit) in weakness.of]


def _round_between(least: float, most: float) -> list[float]:
    return _ROUND[bisect_left(_ROUND, least) : bisect_left(_ROUND, most) + 1]


def _caps(largest_usd: float, found: Assessment) -> list[float]:
    sizes = _round_between(_LEAST_CAP * found.position.total_usd, largest_usd)
    return [usd for usd in reversed(sizes) if usd <= largest_usd]


def _keeps(rig: Rig, bounds: Sequence[Bound]) -> bool:
    """Whether today's holdings are past none of these bounds, however slightly."""
    scenario = rig.spec.scenario
    standings = today.measured(scenario, today.opened(scenario)).against(bounds)
    return all((it.headroom or 0.0) >= 0 for it in standings)


def _survives(rig: Rig, stresses: Sequence[Stress], symptom: str) -> bool:
    def shows_it(trial: StressTrial) -> bool:
        return trial.late_usd > 0 if symptom == "late" else trial.is_short

    starts = ((it, us) for it in stresses for us in judged_onsets(rig.spec.scenario, it))
    return not any(shows_it(rig.play(stress, onset_us)) for stress, onset_us in starts)


def _bears(rig: Rig, names: Sequence[str | None], known: set[str]) -> bool:
    """Whether these counterparties, and any new ones, pass. Of several alike, one is tried."""
    exposures = exposures_of(rig.spec.scenario)
    new = {it.loss_share: it for it in reversed(exposures) if it.name and it.name not in known}
    tried = [*(it for it in exposures if it.name in names), *new.values()]
    unlike = {(it.usd_by_kind, it.loss_usd): it for it in tried}.values()
    onsets_us = onsets_of(rig.spec.scenario)
    return not any(play_failure(rig, it, us).fails(rig) for it in unlike for us in onsets_us)
