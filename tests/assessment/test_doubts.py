"""A doubt keeps a reserve from being sound, and an assessment's folder tells what it is."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from tests.assessment.reserves import SOUND, for_the_grade
from tests.report.pages import words
from twin.assessment import assessor
from twin.assessment.folder import read_assessment, write_assessment
from twin.assessment.grade import grade_of
from twin.assessment.results import Weakness
from twin.assessment.verdict import with_verdict
from twin.base.doubts import Doubt
from twin.reading.holdings import reader

AMPLE = "--supply", "1e9", "--capital", "1e8"
DOUBT = Doubt(code="remark", text="A remark is not understood.", to_settle="--accept odd", usd=6e4)


def test_doubts_over_a_basis_point_make_it_unknown_and_cannot_be_struck_out(
    assess, command, monkeypatch
):
    read = reader.read_holdings
    doubts = DOUBT, DOUBT  # each is under a basis point of $1,002M, and together they are over
    monkeypatch.setattr(reader, "read_holdings", lambda *it: replace(read(*it), doubts=doubts))
    done = assess(SOUND, *AMPLE, "--out", "out")
    assert (done.status, done.json["grade"]) == (1, "unknown")
    assert "but 2 doubts bear on $120.0k. Settle each" in done.json["verdict"]
    assert done.json["doubts"] == [DOUBT.to_json()] * 2

    found = read_assessment(Path("out"))
    assert grade_of(found.model_copy(update={"doubts": [DOUBT]})) == "sound"
    illiquid = found.position.model_copy(update={"liquidity": {"liquidity_1_day": 0.0}})
    weak = [Weakness(kind="liquidity", of=["liquidity_1_day"])]
    worse = found.model_copy(update={"position": illiquid, "weaknesses": weak, "grade": "fragile"})
    assert grade_of(worse) == "fragile"
    assert with_verdict(worse).verdict.endswith("It may be worse: 2 doubts bear on $120.0k.")

    write_assessment(with_verdict(found.model_copy(update={"doubts": [], "grade": "sound"})))
    with for_the_grade():
        checked = command("audit", "verify", "out")
    assert (checked.status, "doubts" in checked.out) == (1, True)


def test_a_doubt_comes_before_the_grade(command, assess):
    assess(SOUND, "--supply", "5e8", "--out", "out", whole=True)
    command("report", "out")
    page = words(Path("out/report.html"))
    assert page.index("--accept far-from-supply") < page.index("We cannot tell")
    assert json.loads(Path("out/assessment.json").read_text())["grade"] == "unknown"


@pytest.mark.parametrize("reading", [["audit", "verify"], ["report"], ["assess", "--previous"]])
def test_an_assessment_that_was_stopped_is_unfinished(command, monkeypatch, reading):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(assessor, "_gathered", stop)
    assert command("assess", "--out", "out", "--workers", 1).status == 3
    done = command(*reading, "out")
    assert (done.status > 0, "is an unfinished assessment" in done.err) == (True, True)


def test_a_reserve_with_a_redemption_still_pending_is_not_sound(assess, save):
    rows = (f"2025-02-{day:02}T15:00Z,mint,1e6,completed" for day in range(1, 29))
    owed = "2025-02-24T15:00Z,redemption,3e8,pending"
    flows = save("\n".join(["time,kind,amount,status", *rows, owed]))
    done = assess(SOUND, *AMPLE, "--flows", flows)
    found = {it["code"]: it["usd"] for it in done.json["doubts"]}
    assert (done.status, found["pending-redemptions"]) == (1, 3e8)
