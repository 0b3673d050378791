"""How long reading and fitting take, as ratios to a bare walk of the same file with `csv`."""

import csv
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import seconds_for
from twin.base.errors import InputError
from twin.calibration.fitting import calibrate
from twin.reading.files.input_limits import MAX_ROWS
from twin.reading.flows.reader import read_flows

SIZES = (100_000, 1_000_000)
BASELINE, BRANCHING, DECAY = 80.0, 0.4, 2.0


def write_flows(path: Path, rows: int) -> None:
    """Two sides of Hawkes flows, timed to the second."""
    rng = np.random.default_rng(0)
    hours = 1.05 * rows / 2 / BASELINE * (1 - BRANCHING)
    flows = []
    for kind in ("mint", "redemption"):
        generation = rng.uniform(0, hours, rng.poisson(BASELINE * hours))
        while len(generation):
            flows += [(second, kind) for second in (generation * 3600).astype(int).tolist()]
            parents = np.repeat(generation, rng.poisson(BRANCHING, len(generation)))
            generation = parents + rng.exponential(1 / DECAY, len(parents))
    seconds, kinds = zip(*sorted(flows)[:rows], strict=True)
    times = np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + np.array(seconds))
    lines = map("{}Z,{},{:.2f}\n".format, times, kinds, rng.exponential(250e3, rows))
    path.write_text("time,kind,amount\n" + "".join(lines))


def walk(path: Path) -> None:
    with path.open(newline="") as file:
        for _ in csv.reader(file):
            pass


def refuse(path: Path) -> None:
    try:
        read_flows(path)
    except InputError:
        return
    raise SystemExit("a file past the limit was read")


def measure(path: Path, rows: int) -> float:
    write_flows(path, rows)
    history = read_flows(path)
    walking, reading, plain, weekly = seconds_for(
        lambda: walk(path),
        lambda: read_flows(path),
        lambda: calibrate(history),
        lambda: calibrate(history, seasonality="weekly"),
    )
    print(
        f"{rows:>9,} rows, in csv walks: read {reading / walking:.1f}, read and fit "
        f"{(reading + plain) / walking:.1f}, with a weekly profile "
        f"{(reading + weekly) / walking:.1f}"
    )
    found = calibrate(history).redemptions.arrivals
    print(f"{'':>15} branching {found.branching:.3f}, where the truth is {BRANCHING}")
    return reading + plain


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flows.csv")
        small, large = (measure(path, rows) for rows in SIZES)
        print(f"{SIZES[1] // SIZES[0]} times the rows cost {large / small:.1f} times as much")
        path.write_text("time,kind,amount\n" + "2024-01-01T00:00:01Z,mint,1\n" * (MAX_ROWS + 1))
        refusing, walking = seconds_for(lambda: refuse(path), lambda: walk(path))
        print(f"refusing {MAX_ROWS + 1:,} rows takes {refusing / walking:.2f} of their csv walk")
