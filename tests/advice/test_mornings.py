"""Nineteen mornings on daily holdings and no fills, and the journal that they leave."""

import json
import shutil

import pytest

import twin
from tests.advice.desk import PAYS, Desk, Flow, at, made_up_flows
from tests.report.chromium import browser, visit  # noqa: F401 (fixtures)
from twin.ledger.storage.audit_log import NO_HASH, sealed_line

MISSING, WRONG, REVISED, STOLEN = 6, 10, 13, 16


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """Each morning's JSON, and what the desk got wrong on purpose."""
    desk, pages, slips = Desk(tmp_path_factory.mktemp("desk"), made_up_flows(2)), [], {}
    for number in range(19):
        desk.open()
        if number == REVISED:
            slips["revised"] = abs(desk.flows[5].usd)
            desk.flows[5].usd *= 2
        options = desk.export(without=[slips["missing"]] if number == MISSING else [])
        options["supply"] += 5e6 if number == WRONG else 0
        pages.append(twin.advise(**options, journal=desk.folder / "journal").to_json())
        tickets = desk.tickets()
        if "skipped" not in slips and number and tickets and tickets[-1]["side"] == "buy":
            slips["skipped"] = number, tickets.pop()
        if number == MISSING - 1:
            desk.coming.append(slips.setdefault("missing", Flow(at(desk.day, 15), 4e6)))
            desk.coming.sort(key=lambda it: it.asked)
        desk.place(tickets)
        if number == STOLEN - 1:
            desk.move("Yew Bank", -2e5)
        desk.write_holdings()
    return pages, slips, desk.folder / "journal"


def test_each_slip_is_reported_on_its_morning_and_the_other_days_tie(month):
    pages, slips, _ = month
    gaps = {
        (number, it["kind"], it["name"]): round(it["found_usd"] - it["expected_usd"])
        for number, page in enumerate(pages)
        for it in page["breaks"]
    }
    assert gaps == {
        (MISSING, "supply", None): 4e6,
        (MISSING, "reserve", PAYS): 4e6,
        (WRONG, "supply", None): 5e6,
        (REVISED, "history", None): slips["revised"],
        (STOLEN, "reserve", "Yew Bank"): -2e5,
    }


def test_a_skipped_ticket_is_the_only_one_not_done(month):
    pages, slips, _ = month
    number, ticket = slips["skipped"]
    followed = [(n, it) for n, page in enumerate(pages) for it in page["followed"]]
    undone = [(n, it) for n, it in followed if it["done_usd"] not in (it["advised_usd"], None)]
    assert [(it["id"], it["done_usd"]) for n, it in undone if n > number] == [(ticket["id"], 0)]
    assert (len(undone), len(followed) > 10) == (1, True)


def test_the_journal_verifies_replays_and_stores_each_row_once(month, command):
    journal = month[2]
    assert [command("audit", it, journal).status for it in ("verify", "replay")] == [0, 0]
    rows = (journal.parent / "flows.csv").read_text().count(",done")
    assert sum(it.stat().st_size for it in (journal / "flows").iterdir()) == 24 * (rows + 1)
    assert "Breaks in the books" in command("audit", "explain", journal, WRONG + 1).out


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (lambda it: it["morning"].update(breaks=[]), "morning.breaks"),
        (lambda it: it["morning"]["position"].update(cash_usd=1.0), "morning.position.cash_usd"),
        (lambda it: it["book"]["lines"][0].update(cents=1), "book.lines"),
        (lambda it: it["evidence"]["holdings"]["lines"][0].update(cents=1), "book.lines"),
    ],
)
def test_a_hidden_break_or_a_forged_position_fails(month, command, tmp_path, forge, cause):
    log = shutil.copytree(month[2], tmp_path / "copy") / "journal.jsonl"
    entries, digest, lines = [*map(json.loads, log.read_text().splitlines())], NO_HASH, []
    forge(entries[WRONG])
    for entry in entries:
        line, digest = sealed_line(
            {k: entry[k] for k in entry if k not in ("previous", "hash")}, digest
        )
        lines.append(f"{line}\n")
    log.write_text("".join(lines))
    done = command("audit", "verify", log.parent)
    assert (done.status, f"line {WRONG + 1}" in done.out, cause in done.out) == (1, True, True)


def test_the_journals_page_has_the_morning_and_the_record(month, command, visit):  # noqa: F811
    assert command("report", month[2]).status == 0
    shown = visit(month[2] / "report.html")
    text = shown.locator("main").inner_text()
    assert "1. Tickets" in text
    assert "$5,000,000 more" in text
    assert "1 not done" in shown.locator("#followed").inner_text()
    assert "of 18 days" in shown.locator("#score").inner_text()
    shown.set_viewport_size({"width": 360, "height": 800})
    assert shown.evaluate("document.documentElement.scrollWidth") <= 360
