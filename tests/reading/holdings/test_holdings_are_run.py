"""What `twin holdings` shows is the reserve that a run starts with, and that advice is given on."""

import csv
from collections import Counter
from tempfile import mkdtemp

import pytest

import twin
from tests.reading.holdings.layouts import FRIDAY, LAYOUTS
from twin.reading.holdings.reader import read_holdings

FLOWS = "time,kind,amount\n2022-12-01 10:00,mint,1\n"
STILL = {"reserve.yields": {91: 0}, "mints.baseline": 0, "redemptions.baseline": 0}
FACES = (
    "kind,face,maturity\nCash,100,\nRepo,300,\nBill,200,2024-07-02\nBill,400,2024-07-18\n"
    "Unsettled trades,-50,\n"
)


class Watcher(twin.Policy):
    seen = ()

    def decide(self, obs):
        held = Counter(unsettled=obs.unsettled_trades)
        for holding in obs.holdings:
            held[holding.kind] += holding.usd
        Watcher.seen = Watcher.seen or {kind: usd for kind, usd in held.items() if usd}
        return twin.Decision(0.0)


@pytest.fixture
def commands(save, tmp_path):
    """A run and advice on a file's holdings, with no flows and no interest unless told."""

    def commands(path, day, supply, start=None, settings=STILL):
        files = {"holdings": path, "as_of": day}
        span = {"days": 5, "start": start or day, "reserve.supply": supply}
        stored = {"report": False, "settings": settings | span}
        today = {"supply": supply, "at": start or day, "settings": settings}
        return (
            lambda policy: twin.run("issuer", policy, out=mkdtemp(dir=tmp_path), **files, **stored),
            lambda policy: twin.advise(save(FLOWS), policy=policy, **files, **today),
        )

    return commands


def shown_by(command):
    Watcher.seen = ()
    command(Watcher())
    return Watcher.seen


@pytest.mark.parametrize("content", [FACES, LAYOUTS["a money fund's"]], ids=["faces", "a fund's"])
def test_a_policy_is_shown_each_kind_as_it_was_read(commands, save, content):
    path = save(content, "held.csv")
    read = {kind: c / 100 for kind, c in read_holdings(path, FRIDAY).by_kind.items() if c}
    for command in commands(path, FRIDAY, 900):
        assert shown_by(command) == pytest.approx(read)
        command("keep-mix")


def test_a_face_is_priced_on_the_curve_and_a_lot_that_has_matured_is_cash(commands, save):
    settings = STILL | {"reserve.yields": {91: 0.05}}
    _, advise = commands(save(FACES, "held.csv"), FRIDAY, 900, "2024-07-08", settings)
    shown = shown_by(advise)
    assert shown["bills"] == pytest.approx(400 / (1 + 0.05 * 10 / 365), abs=0.01)
    assert shown["deposit"] + shown.get("unsettled", 0) == pytest.approx(100 + 200 - 50)


@pytest.mark.slow
def test_every_date_of_circles_reserve_is_run_as_it_was_read(commands, real_files):
    path, totals = real_files / "usdc-holdings.csv", Counter()
    with path.open() as file:
        for row in csv.DictReader(file):
            totals[row["report_date"]] += int(row["fair_value"])
    assert len(totals) == 82
    for day, total in totals.items():
        read = read_holdings(path, day)
        assert read.total_cents == 100 * total
        assert not any(row.counterparty for row in read.rows)
        for command in commands(path, day, total):
            assert sum(shown_by(command).values()) == pytest.approx(total, abs=1), day
            command("keep-mix")
