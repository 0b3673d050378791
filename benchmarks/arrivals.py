"""Drawing Hawkes arrivals alone, against two other libraries.

`make bench` installs each in a folder of its own, since they pin their own numpy and numba.
"""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.measure import seconds_for, show
from twin.base.units import REDEMPTION
from twin.config.loading import load_scenario
from twin.model.flow_law import flow_laws
from twin.model.hawkes import arrivals
from twin.model.streams import Stream, generator

DAYS = 365
_DRAWS = {
    "tick": """
from tick.hawkes import SimuHawkesExpKernels
def draw():
    process = SimuHawkesExpKernels([[0.4]], [[2.0]], [80.0], end_time=HOURS, verbose=False, seed=1)
    process.simulate()
""",
    "hawkesbook": """
import numpy, hawkesbook
def draw():
    hawkesbook.exp_simulate_by_thinning(numpy.array([80.0, 0.8, 2.0]), HOURS)
""",
}
_TIMED = "import timeit; print(sorted(timeit.repeat(draw, number=1, repeat=7))[3])"


def draw() -> int:
    """Sizes too, which the others do not draw."""
    scenario, rng = load_scenario("calm", {"days": DAYS}), generator(0, 0, Stream.REDEMPTIONS)
    return sum(map(len, arrivals(flow_laws(scenario, rng), REDEMPTION, scenario.end_us, rng)))


def main() -> None:
    for rival, code in _DRAWS.items():
        theirs = subprocess.run(
            [sys.executable, "-c", f"HOURS = {24.0 * DAYS}\n{code}{_TIMED}"],
            env=os.environ | {"PYTHONPATH": str(Path(sys.prefix, "rivals", rival))},
            capture_output=True,
            text=True,
        )
        if theirs.returncode:
            show(f"{rival} does not run here: {theirs.stderr.strip().splitlines()[-1]}", "")
            continue
        ratio = float(theirs.stdout) / seconds_for(draw)[0]
        show(f"{draw():,} arrivals, against {rival}", f"{ratio:.1f}× faster", "faster")
