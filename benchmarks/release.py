"""Today's code beside the first release's, on the same Python and the same libraries.

`make bench` installs that release from the repository's history, in a folder of its own.
"""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median

from benchmarks.measure import beside_release, seconds_for, show

_COMMAND = "-m", "twin", "run", "false-alarm"
_PAIRS = 5
_TIMED = """
import sys, tempfile, time, twin
for days in (1, 92):
    began, folder = time.process_time(), tempfile.mkdtemp(dir=".")
    twin.run("false-alarm", settings={"days": days}, engine=sys.argv[1], out=folder, report=False)
print(time.process_time() - began)
"""


def main() -> None:
    beside_release("25e5e4b", _measure)


def _measure(both: Sequence[Callable[..., str]]) -> None:
    for measure, is_first, rounds, target in (
        ("The first twin run false-alarm after an install", True, 3, "at most 1"),
        ("A later one", False, 7, ""),
    ):
        commands = (partial(python, *_COMMAND, is_first=is_first) for python in both)
        today, then = seconds_for(*commands, rounds=rounds)
        show(f"{measure}: {today:.1f} s, against the release", f"{today / then:.2f}×", target)
    for engine in ("events", "fast"):
        timed = [partial(python, "-c", _TIMED, engine) for python in both]
        pairs = ([float(run()) for run in timed] for _ in range(_PAIRS))
        ratio = median(today / then for today, then in pairs)
        show(f"Its run alone, {engine} engine, against the release", f"{ratio:.2f}×", "at most 1")
