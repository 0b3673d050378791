"""What if a counterparty fails? It pays nothing for some days, holders run, and a share is lost."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from twin.assessment.catalogue import Stress
from twin.assessment.results import Failure
from twin.assessment.survival import record, run_name
from twin.assessment.trials import Rig, StressTrial, onsets_of
from twin.base.wording import money
from twin.config.failure_run import bearable_loss_usd, failure_run
from twin.config.failures import BUCK, uninsured
from twin.config.incidents import Freeze
from twin.config.kinds import Kind
from twin.config.reserve import Holding
from twin.config.scenario import Scenario
from twin.ledger.position import Position

_LARGEST, _MOST_TRIED = 8, 40
_NEARLY = 0.9  # the arithmetic leaves out interest and the policy's trades


class Exposure(NamedTuple):
    """All that is held with one counterparty. With no name, all that is unnamed."""

    name: str | None
    labels: tuple[str, ...]
    usd_by_kind: tuple[tuple[Kind, float], ...]
    loss_share: float
    spares_overnight: bool
    """Whether only its deposits lose that share."""
    can_fail: bool
    insured_usd: float
    """The part of its deposits that is insured, and loses nothing."""

    @property
    def usd(self) -> float:
        return math.fsum(usd for _, usd in self.usd_by_kind)

    @property
    def deposits_usd(self) -> float:
        return dict(self.usd_by_kind).get("deposit", 0.0)

    @property
    def loss_usd(self) -> float:
        return self.loss_share * uninsured(self._losing_usd, self.insured_usd)

    @property
    def share_lost(self) -> float:
        """Its loss as a share of the kinds of holding that lose, with any insured part."""
        if not self.loss_usd:
            return 0.0
        return round(self.loss_usd / self._losing_usd, 6) if self.insured_usd else self.loss_share

    @property
    def _losing_usd(self) -> float:
        return self.deposits_usd if self.spares_overnight else self.usd


class FailureTrial(NamedTuple):
    """One failure from one onset, and the most by which the reserve fell below two lines."""

    trial: StressTrial
    below_buck_usd: float
    below_par_usd: float

    def fails(self, rig: Rig) -> bool:
        lacks_capital = self.below_buck_usd > rig.spec.scenario.reserve.capital
        return self.trial.late_usd > 0 or (rig.spec.knows_supply and lacks_capital)


def exposures_of(scenario: Scenario, *, with_empty: bool = False) -> list[Exposure]:
    """Each counterparty that holds anything at the start, lends or pays, the largest first."""
    groups: dict[str | None, list[tuple[Holding, str, int]]] = {}
    groups |= {name: [] for name in scenario.lenders}
    for listed in scenario.listed_holdings():
        if listed[0].has_counterparty:
            groups.setdefault(listed[0].counterparty, []).append(listed)
    found = []
    for name, held in groups.items():
        cents = Counter[Kind]()
        for holding, _, value in held:
            cents[holding.kind] += value
        can_fail = not (held and all(holding.central_bank for holding, *_ in held))
        loss = scenario.failures.loss(name, is_bank="deposit" in cents) if can_fail else 0.0
        # A loss that the user states falls on what is there: with no deposits, on repo and funds.
        is_stated = name in dict(scenario.failures.loss_by_name)
        spares = bool(cents.get("deposit")) or not is_stated
        by_kind = tuple((kind, value / 100) for kind, value in cents.items())
        labels = tuple(label for _, label, _ in held)
        insured = math.fsum(min(value / 100, it.insured or 0.0) for it, _, value in held)
        found.append(Exposure(name, labels, by_kind, loss, spares, can_fail, insured))
    relied_on = _relied_on(scenario)
    found = [it for it in found if it.usd or with_empty or it.name in relied_on]
    return sorted(found, key=lambda it: (-it.usd, it.name or ""))


def sole_payer(scenario: Scenario) -> str | None:
    """The bank through which all holders are paid, if only one is marked so."""
    payers = {it.counterparty for it in scenario.holdings if it.pays}
    return payers.pop() if len(payers) == 1 else None


def _relied_on(scenario: Scenario) -> set[str]:
    """Those whose failure matters however little they hold: each lender, and a sole payer."""
    payer = sole_payer(scenario)
    return {*scenario.lenders, *([payer] if payer else ())}


def exposures_to_try(scenario: Scenario, total_usd: float) -> list[Exposure]:
    """The largest counterparties, those relied on, the unnamed, and any that would plainly fail."""
    exposures, supply = exposures_of(scenario), scenario.reserve.supply
    bearable = bearable_loss_usd(total_usd - supply, scenario.reserve.capital, supply)
    is_one_bank = sum(it.kind == "deposit" for it in scenario.holdings) == 1
    largest = [it for it in exposures if it.can_fail][:_LARGEST]

    def would_fail(it: Exposure) -> bool:
        return it.loss_usd > _NEARLY * bearable or (is_one_bank and it.deposits_usd > 0)

    losing = sorted(filter(would_fail, exposures), key=lambda it: -it.loss_usd)[:_MOST_TRIED]
    chosen = {it.name for it in (*largest, *losing)} | _relied_on(scenario)
    return [it for it in exposures if it.name in chosen or not (it.name and it.can_fail)]


def spared_warnings(scenario: Scenario) -> Iterator[str]:
    """Warn where a loss that the user stated leaves some of what is with that name untouched."""
    stated = dict(scenario.failures.loss_by_name)
    for it in exposures_of(scenario):
        if stated.get(it.name or "") and 0 < it.deposits_usd < it.usd:
            yield (
                f"The loss stated for {it.name} falls on its deposits alone. The other "
                f"{money(it.usd - it.deposits_usd)} with it has collateral, and loses nothing."
            )


class Shortfall:
    """Watches a run for the most by which the reserve is below the buck, and below par."""

    _below_buck = _below_par = 0.0  # cents

    def __call__(self, position: Position) -> None:
        lacking = -position.surplus_cents
        self._below_buck = max(self._below_buck, lacking - (1 - BUCK) * position.supply_cents)
        self._below_par = max(self._below_par, lacking)

    def of(self, trial: StressTrial) -> FailureTrial:
        return FailureTrial(trial, math.ceil(self._below_buck) / 100, self._below_par / 100)


def play_failure(rig: Rig, exposure: Exposure, onset_us: int) -> FailureTrial:
    """Simulate the counterparty's failure from this onset."""
    watch = Shortfall()
    return watch.of(rig.play(failure_stress(exposure, rig.spec.scenario), onset_us, watch))


def try_failure(
    rig: Rig, exposure: Exposure, total_usd: float, folder: Path, number: int, policy: str
) -> Failure:
    """Try a failure from every onset, and record its worst trial under `folder`."""
    if not exposure.can_fail:
        return untried(exposure, total_usd)
    trials = (play_failure(rig, exposure, onset_us) for onset_us in onsets_of(rig.spec.scenario))
    worst = max(trials, key=lambda it: (it.trial.late_usd, *it[1:], *it.trial.badness()))
    run = run_name("failures", number, exposure.name or "unnamed")
    record(rig, worst.trial.scenario, folder / run, policy)
    return row_of(rig, exposure, total_usd, worst, run)


def untried(exposure: Exposure, total_usd: float) -> Failure:
    """The row of a counterparty that cannot fail."""
    return Failure(
        name=exposure.name,
        usd=exposure.usd,
        share=exposure.usd / total_usd,
        outcome="passes",
        kinds=[kind for kind, usd in exposure.usd_by_kind if usd],
    )


def row_of(
    rig: Rig, exposure: Exposure, total_usd: float, worst: FailureTrial, run: str
) -> Failure:
    """The row of a counterparty whose worst trial is kept as this `run`."""
    knows_supply = rig.spec.knows_supply
    figures = {
        "run": run,
        "outcome": _outcome(exposure, worst, rig),
        "late_payouts_usd": worst.trial.late_usd,
        "min_backing": worst.trial.summary.min_backing if knows_supply else None,
        "capital_needed_usd": worst.below_buck_usd if knows_supply else None,
        "to_be_whole_usd": worst.below_par_usd if knows_supply else None,
        "loss_share": exposure.share_lost,
        "loss_usd": round(exposure.loss_usd, 2),
        "onset": rig.spec.scenario.eastern(worst.trial.onset_us),
    }
    return untried(exposure, total_usd).model_copy(update=figures)


def _outcome(
    exposure: Exposure, worst: FailureTrial, rig: Rig
) -> Literal["passes", "fails"] | None:
    """None where the money could be with one name or many, or the backing is unknown."""
    if not exposure.name:
        return None
    if worst.fails(rig):
        return "fails"
    return "passes" if rig.spec.knows_supply else None


def failure_stress(exposure: Exposure, scenario: Scenario) -> Stress:
    freezes = (
        Freeze(
            from_day=0,
            to_day=scenario.failures.days,
            holding=holding,
            expected_loss=exposure.loss_share,
            loss=exposure.loss_share,
            spares_overnight=exposure.spares_overnight,
        )
        for holding in ([exposure.name] if exposure.name else exposure.labels)
    )
    name = f"{exposure.name or 'All that is unnamed':.190} fails"
    return Stress(name, name, f"{name}, and holders run", (failure_run(), *freezes))
