"""The controllers' decisions, on the observations of a real run."""

from functools import partial

import twin
from benchmarks.measure import seconds_for, show
from tests.planning.convex_plan import conic_form, problem_of, solve_conic
from tests.planning.watching import observations
from twin.control.loading.loader import load_policy


def decide_all(policy: twin.Policy, seen: list[twin.Observation]) -> list[twin.Decision]:
    return list(map(policy.decide, seen))


def main() -> None:
    seen = {name: observations({}, name, "false-alarm") for name in ("window", "guarded")}
    seen["ladder"] = observations({}, "ladder", "week-30")
    problems = [problem_of(twin.forecast_flows(obs)) for obs in seen["window"]]
    forms = list(map(conic_form, problems))  # Clarabel is not charged for stating the problem
    window, guarded, ladder, generic = seconds_for(
        *(partial(decide_all, load_policy(name).fresh(), seen[name]) for name in seen),
        lambda: list(map(solve_conic, problems, forms)),
    )
    show("A decision of window", f"{window / len(problems) * 1e3:.3f} ms", "at most 1")
    show("That, against the same plan by Clarabel", f"{generic / window:.0f}× faster", "10")
    show("A decision of guarded against one of window", f"{guarded / window:.2f}×", "at most 2")
    ratio = ladder / len(seen["ladder"]) / (window / len(problems))
    show("A decision of ladder, in week-30, against one of window", f"{ratio:.1f}×", "at most 30")
