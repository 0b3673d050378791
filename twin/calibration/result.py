"""A whole calibration: the fit, its scenario, how its worst days compare, and the verdict.

`twin.calibrate` returns one, and `twin assess` asks for one of the user's flows.
"""

from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from twin.base.display import Displayed
from twin.calibration.fits import FlowFit, Seasonality, SizeLaw
from twin.calibration.fitted_scenario import build_scenario, flow_keys, write_scenario
from twin.calibration.fitting import calibrate
from twin.calibration.reliability import Grade, find_doubts, judge_fit
from twin.calibration.worst import Worst, compare_worst
from twin.config.scenario import Scenario
from twin.config.sections import MOST_FIT_DOUBTS
from twin.reading.flows.history import FlowHistory


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(Displayed):
    """Flows fitted to a history. `twin.run(calibration.scenario)` simulates them."""

    grade: Grade
    verdict: str
    doubts: tuple[str, ...]
    """Why the grade is not good, each with what to do."""
    worst: dict[int, Worst]
    """By length in days: 1, 7 and 30, where the history is that long."""
    scenario: dict[str, Any]
    """The keys of a scenario file."""
    assumptions: tuple[str, ...]
    """What the scenario needs and the flows cannot tell."""
    fit: FlowFit
    scenario_path: Path | None = None
    report_path: Path | None = None

    @property
    def flow_keys(self) -> dict[str, Any]:
        """Settings that put these flows into another scenario, which keeps its dates and supply."""
        return deepcopy(flow_keys(self.scenario))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What reading the file warned of."""
        return self.fit.cautions

    def save(self, path: str | Path) -> "Calibration":
        """Write the scenario file, and return the calibration with its path set.

        An existing file is replaced only if a calibration wrote it and no one has edited it.
        """
        source = f"The source's SHA-256 is {self.fit.sha256}."
        remarks = (self.verdict, source, *self.assumptions, *self.warnings)
        write_scenario(self.scenario, remarks, Path(path))
        return replace(self, scenario_path=Path(path))

    def to_json(self) -> dict[str, Any]:
        """What `twin calibrate --json` prints."""
        return {
            "grade": self.grade,
            "verdict": self.verdict,
            "doubts": list(self.doubts),
            "worst": [
                asdict(each) | {"began": each.began and each.began.isoformat()}
                for each in self.worst.values()
            ],
            **self.fit.as_document(),
            "supply": self.scenario["reserve"]["supply"],
            "assumptions": list(self.assumptions),
            "scenario": self.scenario_path and str(self.scenario_path),
            "report": self.report_path and str(self.report_path),
        }


def calibrate_history(
    history: FlowHistory,
    *,
    supply: float | None = None,
    dollars: bool = False,
    seasonality: Seasonality = "none",
    since: datetime | None = None,
    until: datetime | None = None,
    sizes: SizeLaw | None = None,
) -> Calibration:
    """Fit the flow model to a history, build its scenario, and grade the fit.

    `supply` is that at the end of the fitted period, where the scenario starts. Too few flows give
    the grade "not-fitted". Only a period with none at all is refused.
    """
    fit = calibrate(
        history,
        supply=supply,
        dollars=dollars,
        seasonality=seasonality,
        since=since,
        until=until,
        sizes=sizes,
    )
    table, assumptions = build_scenario(fit)
    worst = compare_worst(fit.daily, Scenario.model_validate(table))
    doubts = find_doubts(fit, worst)
    table["fit"]["doubts"] = list(doubts[:MOST_FIT_DOUBTS])
    grade, verdict = judge_fit(fit, worst, doubts)
    return Calibration(grade, verdict, doubts, worst, table, assumptions, fit)
