"""A run leaves nothing behind it, however many follow."""

import gc
import subprocess
import sys

import pytest

import twin
from tests.assessment.reserves import cut_down
from twin.ledger.ledger import Ledger


def ledgers():
    return sum(type(thing) is Ledger for thing in gc.get_objects())


def test_runs_in_memory_keep_no_ledger():
    before = ledgers()
    for engine in ("events", "fast", "events"):
        twin.run("calm", "max-yield", settings={"days": 1}, engine=engine, out=False)
    assert ledgers() <= before


def test_an_assessments_trials_keep_no_ledger(tmp_path):
    before = ledgers()
    with cut_down():
        twin.assess(workers=1, out=tmp_path, report=False)
    assert ledgers() <= before + 1  # the opening books


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_an_assessment_fits_in_4_gb_of_address_space(tmp_path):
    limited = 'ulimit -v 4000000 && exec "$0" -m twin assess --out "$1"'
    done = subprocess.run(["sh", "-c", limited, sys.executable, tmp_path], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
