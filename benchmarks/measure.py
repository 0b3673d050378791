"""Timing, peak memory, and the bare SimPy loop that most figures are set against."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
import simpy

ROUNDS = 7
EXAMPLES = Path(__file__).parents[1] / "examples"


def cpu_seconds() -> float:
    """Of this process and its finished children. Other work on the machine disturbs it less."""
    return time.process_time() + sum(os.times()[2:4])


def seconds_for(
    *jobs: Callable[[], object],
    rounds: int = ROUNDS,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """Each job's median time in a few rounds, which leaves out compiling.

    The jobs take turns, so that a busy spell on the machine slows them alike.
    """
    taken = np.zeros((rounds, len(jobs)))
    for turn, job in np.ndindex(taken.shape):
        began = clock()
        jobs[job]()
        taken[turn, job] = clock() - began
    return [float(middle) for middle in np.median(taken, axis=0)]


def bare_loop(timeouts: int) -> None:
    """One process that waits so many times, and does nothing else."""

    def wait(environment: simpy.Environment) -> Iterator[simpy.Event]:
        for _ in range(timeouts):
            yield environment.timeout(1)

    environment = simpy.Environment()
    environment.process(wait(environment))
    environment.run()


def command(*words: str) -> float:
    """Run `twin` as a process of its own, in a scratch folder. Returns its peak memory in MB."""
    with TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "twin", *words]
        process = subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL)
        # A child starts with its parent's peak in ru_maxrss, so the kernel's own figure is polled.
        peak_kb = 0
        while process.poll() is None:
            peak_kb = max(peak_kb, _peak_kb(process.pid))
            time.sleep(0.02)
    if process.returncode:
        sys.exit(f"twin {' '.join(words)} failed")
    return peak_kb / 1000


def python_in(folder: str, release: Path | None, *words: str, is_first: bool = False) -> str:
    """Run Python on today's code, or on an installed release's, and return what it prints.

    A first run finds no compiled code. Other libraries' caches are left as they are.
    """
    changes = {"PYTHONPATH": str(release)} if release else {}
    changes |= {"NUMBA_CACHE_DIR": mkdtemp(dir=folder)} if is_first else {}
    line = [sys.executable, *words]
    done = subprocess.run(
        line, cwd=folder, env=os.environ | changes, capture_output=True, text=True
    )
    if done.returncode and done.stderr:  # with no message, the status is a finding
        sys.exit(done.stderr)
    return done.stdout


def beside_release(commit: str, measure: Callable[[Sequence[Callable[..., str]]], None]) -> None:
    """Call `measure` with two ways to run Python in a scratch folder: today's, and a release's."""
    release = Path(sys.prefix, "rivals", commit)
    if not release.exists():
        show(f"The release {commit} is not installed: make bench does that, in a git clone", "")
        return
    with TemporaryDirectory() as folder:
        measure([partial(python_in, folder, each) for each in (None, release)])


def show(measure: str, figure: str, target: str = "") -> None:
    print(f"  {measure:<66}{figure:>14}  {target and f'(target: {target})'}".rstrip(), flush=True)


def _peak_kb(pid: int) -> int:
    """0 where there is no /proc."""
    try:
        with open(os.path.join("/proc", str(pid), "status")) as status:
            return next((int(line.split()[1]) for line in status if line.startswith("VmHWM")), 0)
    except OSError:
        return 0
