"""What people wait for, beside release 0.3.0, on the same Python and the same libraries."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median

from benchmarks.measure import EXAMPLES, beside_release, seconds_for, show

_FLOWS, _HOLDINGS = (str(EXAMPLES / name) for name in ("flows.csv", "holdings.csv"))
_RESERVE = "--holdings", _HOLDINGS, "--supply", "1e9"
_ADVISE = "advise", _FLOWS, *_RESERVE, "--at", "2024-06-28T12:45Z"
_COMMANDS = (
    ("make assess", ("assess", "--flows", _FLOWS, *_RESERVE, "--rules", "occ"), 5, 2),
    ("twin advise with holdings", _ADVISE, 9, 1.3),
    ("twin run false-alarm", ("run", "false-alarm"), 5, 1),
)
_PATHS = (
    ("issuer", "keep-mix", 40, 2),
    ("issuer", "ladder", 8, 1.5),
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
_PEAK_KB = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "twin", *sys.argv[1:]])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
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
        measure = f"{name}, {today:.1f} s: times as fast as f5eff81"
        show(measure, f"{then / today:.2f}×", f"at least {target}")
        today, then = (python("-c", _PEAK_KB, *words).split()[-1] for python in both)
        show("Its largest process's memory, against that", f"{int(today) / int(then):.2f}×", "1")
    for words in (_ADVISE, ("run", "false-alarm")):
        firsts = (partial(python, "-m", "twin", *words, is_first=True) for python in both)
        today, then = seconds_for(*firsts, rounds=3)
        measure = f"The first twin {words[0]} after an install, {today:.1f} s: times as fast"
        show(measure, f"{then / today:.2f}×", "at least 1")
