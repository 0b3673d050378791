"""A run leaves nothing behind it, however many follow."""

import gc
import subprocess
import sys

import pytest

import twin
from twin.assessment.catalogue import run_and_rise
from twin.assessment.trials import Rig, onsets_of
from twin.config.loading import load_scenario
from twin.control.loading.loader import load_policy
from twin.control.loading.packing import pack
from twin.ledger.ledger import Ledger
from twin.runs.run_spec import run_spec


def ledgers():
    return sum(type(thing) is Ledger for thing in gc.get_objects())


def test_runs_in_memory_keep_no_ledger():
    before = ledgers()
    for engine in ("events", "fast", "events"):
        twin.run("calm", "max-yield", settings={"days": 1}, engine=engine, out=False)
    assert ledgers() <= before


def test_an_assessments_trials_keep_no_ledger():
    before = ledgers()
    policy, scenario = load_policy("keep-mix"), load_scenario("issuer")
    rig = Rig(run_spec(scenario, policy, 0), pack(policy))
    trials = [rig.play(run_and_rise(0.3, 1, 100), onset) for onset in onsets_of(scenario)]
    assert len(trials) > 1
    assert ledgers() <= before


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_an_assessment_fits_in_4_gb_of_address_space(tmp_path):
    limited = 'ulimit -v 4000000 && exec "$0" -m twin assess --out "$1"'
    done = subprocess.run(["sh", "-c", limited, sys.executable, tmp_path], capture_output=True)
    assert (done.returncode, done.stderr) == (1, b"")  # the made-up reserve is fragile
