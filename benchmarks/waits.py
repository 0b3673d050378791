"""What people wait for, beside release 0.3.0, on the same Python and the same libraries."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.measure import beside_release, seconds_for, show

_EXAMPLES = Path(__file__).parents[1] / "examples"
_FLOWS, _HOLDINGS = (str(_EXAMPLES / name) for name in ("flows.csv", "holdings.csv"))
_RESERVE = "--holdings", _HOLDINGS, "--supply", "1e9"
_ADVISE = "advise", _FLOWS, *_RESERVE, "--at", "2024-06-28T12:45Z"
_COMMANDS = (
    ("make assess", ("assess", "--flows", _FLOWS, *_RESERVE, "--rules", "occ"), 3, 1),
    ("twin advise with holdings", _ADVISE, 9, 1),
    ("twin run false-alarm", ("run", "false-alarm"), 5, 1),
)
_PATHS = (
    ("issuer", "keep-mix", 40, 1),
    ("issuer", "ladder", 8, 1),
    ("false-alarm", "window", 8, 1),
)
_PAIRS = 7
_TIMED = """
import sys, time, twin
for runs in (1, int(sys.argv[3])):
    began = time.process_time()
    twin.compare(sys.argv[1], sys.argv[2], runs=runs, workers=1, out=False)
print(time.process_time() - began)
"""


def main() -> None:
    beside_release("f5eff81", _measure)


def _measure(both: Sequence[Callable[..., str]]) -> None:
    for scenario, policy, runs, target in _PATHS:
        timed = [partial(python, "-c", _TIMED, scenario, policy, str(runs)) for python in both]
        pairs = ([float(run()) for run in timed] for _ in range(_PAIRS))
        ratio = median(then / today for today, then in pairs)
        measure = f"A path of {scenario} under {policy}: times as fast as f5eff81"
        show(measure, f"{ratio:.2f}×", f"at least {target}")
    for name, words, rounds, target in _COMMANDS:
        commands = (partial(python, "-m", "twin", *words) for python in both)
        today, then = seconds_for(*commands, rounds=rounds)
        measure = f"{name}, {today:.1f} s: times as long as f5eff81"
        show(measure, f"{today / then:.2f}×", f"at most {target}")
    firsts = (partial(python, "-m", "twin", *_ADVISE, is_first=True) for python in both)
    today, then = seconds_for(*firsts, rounds=3)
    show(
        f"The first advice after an install, {today:.1f} s: times as long",
        f"{today / then:.2f}×",
    )
