"""The stresses that an assessment tries: the built-in ones, the coin's own past, and the user's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate
from typing import TYPE_CHECKING, Self

from twin.assessment.results import KnownRun
from twin.base.units import DAY_US
from twin.config.incidents import LARGEST_BANK, Freeze, Incident, Outflow, Period, RateShock, Regime
from twin.config.loading import ScenarioSource, load_scenario, read_scenario, with_incidents
from twin.config.scenario import Scenario

if TYPE_CHECKING:  # calibration is slow to load, and the workers have no use for it
    from twin.calibration.result import Calibration

_REAL_RUNS = {
    "like-usdc-2023": ("USDC", "2023"),
    "like-usdt-2018": ("USDT", "2018"),
    "like-busd-2023": ("BUSD", "2023"),
    "like-tusd-2024": ("TUSD", "2024"),
}
_BUILT_IN = {
    "day-10": "10% leaves in a day",
    "week-30": "30% leaves in a week",
    "largest-holder": "One holder takes 20% (assumed)",
    **{name: f"A run like {coin}'s, {year}" for name, (coin, year) in _REAL_RUNS.items()},
    "rates-up-200": "Rates rise by 2 points",
    "largest-bank-fails": "The largest bank is frozen",
    "bill-market-seizes": "The bill market seizes",
}
_AT_ONCE = "week-30", "rates-up-200", "largest-bank-fails", "bill-market-seizes"
_OWN_RUN = "own-worst-run"


@dataclass(frozen=True)
class Stress:
    """A named set of incidents, timed in days from the start of the first."""

    name: str
    title: str
    description: str
    incidents: tuple[Incident, ...]
    written_onset_us: int | None = None
    """Where its author began it, which is tried too: an outage may matter only at its own hour."""

    @property
    def has_usual_flows(self) -> bool:
        """Whether ordinary mints and redemptions go on during the stress.

        They stop for a stated run, so that no lucky mint comes to its rescue.
        """
        outflows = [it for it in self.incidents if isinstance(it, Outflow)]
        works_on_them = any(isinstance(it, Regime) for it in self.incidents)
        return not outflows or works_on_them or any(it.on_top for it in outflows)

    def less_largest_bank(self) -> Self:
        """The same stress without the failure of the largest bank."""
        kept = (
            it
            for it in self.incidents
            if not (isinstance(it, Freeze) and it.holding == LARGEST_BANK)
        )
        return replace(self, incidents=tuple(kept))


def stresses_for(
    scenario: Scenario,
    calm: Scenario,
    lenders: Sequence[ScenarioSource],
    calibration: "Calibration | None",
) -> list[Stress]:
    """List the stresses to try: the built-in ones, the coin's worst run, and the user's.

    The incidents in `scenario` make one stress, as do those of each of the `lenders` (`--with`).
    `calm` is the scenario without its incidents.
    """
    stresses = {name: _built_in(name) for name in _BUILT_IN}
    stresses["all-at-once"] = Stress(
        "all-at-once",
        "Run, rates, bank and market",
        "30% leaves in a week, rates rise by 200 bp, the largest bank fails and the market seizes",
        tuple(incident for name in _AT_ONCE for incident in stresses[name].incidents),
    )
    if calibration and (own := _own_run(calibration, scenario.reserve.supply)):
        stresses[own.name] = own
    users = [_of(scenario)] if any(scenario.incidents()) else []
    for source in lenders:
        lent = read_scenario(source)
        names = {key: str(lent.get(key, "")) for key in ("name", "description")}
        names["name"] = names["name"][:190] or "scenario"
        users.append(_of(with_incidents(calm, [source]).model_copy(update=names)))
    for stress in users:
        name, copy = stress.name, 1
        while name in stresses and stresses[name].incidents != stress.incidents:
            name = f"{stress.name}-{(copy := copy + 1)}"
        stresses.setdefault(name, replace(stress, name=name, title=name))
    return list(stresses.values())


def run_and_rise(share: float = 0.0, days: int = 7, rise_bp: float = 0.0) -> Stress:
    """A stress in which `share` of the supply leaves evenly over `days`, as rates jump.

    The usual flows stop, even with a share of zero.
    """
    outflow = (
        Outflow(from_day=0, by_day=((days, share),)) if share else Outflow(from_day=0, share=0)
    )
    rise = [RateShock(from_day=0, bp=rise_bp)] if rise_bp else []
    return Stress("a run and a rise in rates", "", "", (outflow, *rise))


def known_runs(stresses: Sequence[Stress]) -> Iterator[KnownRun]:
    """Those of the stresses that really happened."""
    for stress in stresses:
        is_real = stress.name == _OWN_RUN or stress.name in _REAL_RUNS
        outflow = stress.incidents[0]
        if is_real and stress.written_onset_us is None and isinstance(outflow, Outflow):
            name = " ".join(_REAL_RUNS.get(stress.name, [stress.title]))
            yield KnownRun(name=name, is_own=stress.name == _OWN_RUN, by_day=list(outflow.by_day))


@cache
def _built_in(name: str) -> Stress:
    return replace(_of(load_scenario(name)), title=_BUILT_IN[name], written_onset_us=None)


def _of(scenario: Scenario) -> Stress:
    """A scenario's incidents as a stress."""
    spans = [(it, *it.span_us(scenario.origin)) for _, it in scenario.incidents()]
    first_us = min(since_us for _, since_us, _ in spans)
    incidents = []
    for incident, since_us, until_us in spans:
        place = {"from_day": (since_us - first_us) / DAY_US, "from_time": None}
        if isinstance(incident, Period):
            place |= {"to_day": (until_us - first_us) / DAY_US, "to_time": None}
        incidents.append(incident.model_copy(update=place))
    name = scenario.name
    return Stress(name, name, scenario.description, tuple(incidents), max(first_us, 0))


def _own_run(calibration: "Calibration", supply: float) -> Stress | None:
    """The history's worst day, week and month, all from one onset."""
    from twin.calibration.worst import PERIODS

    worst = calibration.worst.values()
    shares = (it.real_usd / supply if it.real_share is None else it.real_share for it in worst)
    reached = accumulate((round(min(share, 1.0), 5) for share in shares), max)
    by_day = tuple(zip(calibration.worst, reached, strict=True))
    if not any(share for _, share in by_day):
        return None
    told = ", ".join(f"{share:.1%} in a {PERIODS[days]}" for days, share in by_day)
    return Stress(
        _OWN_RUN,
        "Our own worst run",
        f"The worst in {calibration.fit.name}: {told}",
        (Outflow(from_day=0, by_day=by_day),),
    )
