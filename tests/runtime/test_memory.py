"""A run leaves nothing behind it, however many follow."""

import gc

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
