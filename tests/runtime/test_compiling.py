"""Kernels that call each other, and the notice of a compilation."""

import os
import subprocess
import sys

import loky
import numba
import numpy as np
import pytest

import twin
from twin.runtime.compiled import NOTICE, kernel

SCRIPT = """
from twin.runtime.compiled import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), double(0.5))
"""


@kernel
def squares(count):
    found = np.zeros(count)
    for index in range(count):
        found[index] = index * index
    return found


@kernel
def last_square(count):
    return squares(count)[-1] + squares(2)[-1]


def test_a_callee_serves_kernels_python_and_a_users_own_compiled_code():
    assert last_square(4) == 10
    assert squares(3).tolist() == [0, 1, 4]
    users = numba.njit(lambda count: last_square(count) + np.zeros(count)[0])
    assert type(users) is numba.core.registry.CPUDispatcher
    assert users(5) == 17


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="it needs a terminal")
def test_a_terminal_is_told_once_of_compiling_and_never_of_the_cache(tmp_path):
    (tmp_path / "doubling.py").write_text(SCRIPT)

    def told(cache, errors):
        folder = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        line = [sys.executable, tmp_path / "doubling.py"]
        done = subprocess.run(line, env=folder, stdout=subprocess.PIPE, stderr=errors, text=True)
        assert done.stdout == "42 1.0\n"
        return done.stderr

    screen, terminal = os.openpty()
    for _ in range(2):
        told("cache", terminal)
        os.write(terminal, b"ended")
    shown = b""
    while shown.count(b"ended") < 2:
        shown += os.read(screen, 1000)
    assert shown.decode() == f"{NOTICE}\r\nendedended"
    assert told("another", subprocess.PIPE) == ""


@pytest.mark.slow
@pytest.mark.skipif(loky.cpu_count() < 2, reason="it needs a second core")
def test_a_first_run_takes_its_planner_from_another_process(tmp_path):
    script = (
        "import twin; from twin.planning.window.planner import _solve_plan as plan\n"
        "run = twin.run('calm', settings={'days': 2}, out=False)\n"
        "print(run.objective_usd, len(plan.stats.cache_hits), len(plan.stats.cache_misses))"
    )
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    shown = subprocess.check_output([sys.executable, "-c", script], env=fresh, text=True)
    assert shown == f"{twin.run('calm', settings={'days': 2}, out=False).objective_usd} 1 0\n"
