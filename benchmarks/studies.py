"""Many paths: the paper's experiment, two workers against one, and growth with the paths."""

import time
from functools import partial
from tempfile import TemporaryDirectory

import twin
from benchmarks import reproduce
from benchmarks.measure import bare_loop, command, seconds_for, show

_SAMPLE = 1_000_000
_CELL = "compare", "false-alarm", "--policy", "window", "--workers", "1", "--no-report"


def compare(workers: int) -> None:
    with TemporaryDirectory() as folder:
        twin.compare("false-alarm", "window", runs=100, workers=workers, out=folder, report=False)


def main() -> None:
    one, two = seconds_for(partial(compare, 1), partial(compare, 2), rounds=3)
    show("Two workers against one, 100 paths", f"{one / two:.2f}× faster", "1.7")
    (before,) = seconds_for(partial(bare_loop, _SAMPLE))
    with TemporaryDirectory() as folder:
        began = time.perf_counter()
        cells = reproduce.experiment(out=folder, workers=2).cells
        taken = time.perf_counter() - began
    (after,) = seconds_for(partial(bare_loop, _SAMPLE))
    flows = sum(c.runs * (c.metrics[k].mean or 0) for c in cells for k in ("mints", "redemptions"))
    loop = min(before, after) * flows / _SAMPLE
    show(f"make reproduce on two cores: {flows / 1e6:,.0f} million flows", f"{taken:.0f} s")
    show("That, against a bare loop of as many timeouts", f"{loop / taken:.1f}× faster", "10")
    (few_mb, few), (many_mb, many) = map(_memory_and_time, (100, 1000))
    show("Peak memory of 1,000 paths against 100", f"{many_mb / few_mb:.2f}×", "the same")
    show("Time of 1,000 paths against 100, start-up included", f"{many / few:.1f}×", "10")


def _memory_and_time(runs: int) -> tuple[float, float]:
    began = time.perf_counter()
    return command(*_CELL, "--runs", str(runs)), time.perf_counter() - began
