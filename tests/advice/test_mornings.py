"""Twenty mornings against a desk that keeps its own books, and the journal that they leave."""

import json
import shutil

import pytest

import twin
from tests.advice.scripted_desk import ScriptedDesk, at
from tests.report.chromium import browser, visit  # noqa: F401 (fixtures)
from twin.ledger.storage.audit_log import NO_HASH, sealed_line

MISSING, WRONG, REVISED, PENDING = 6, 10, 13, 16


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """Each morning's JSON, and what the desk got wrong on purpose."""
    desk, pages, slips = ScriptedDesk(tmp_path_factory.mktemp("desk")), [], {}
    for number in range(20):
        desk.open()
        early = desk.flow(7, 45)
        if number == REVISED:
            slips["revised"] = abs(desk.flows[5][1])
            desk.flows[5][1] *= 2
        options = desk.export(without=[slips["missing"]] if number == MISSING else [])
        options["supply"] += 5e6 if number == WRONG else 0
        pages.append(page := twin.advise(**options).to_json() | {"early": early[1]})
        tickets = list(page["tickets"])
        if "skipped" not in slips and number and tickets and tickets[-1]["kind"] != "deposit":
            slips["skipped"] = number, tickets.pop()
        desk.place(tickets)
        desk.flow(11)
        if number == MISSING - 1:
            desk.flows.append(slips.setdefault("missing", [at(desk.day, 15), -4e6, "done"]))
            desk.pay(-4e6)
        if number == PENDING - 1:
            desk.flows.append(slips.setdefault("pending", [at(desk.day, 16), -30e6, "pending"]))
        if number == PENDING:
            slips["pending"][2] = "done"
            desk.pay(-30e6)
        desk.close()
    return pages, slips, desk.folder / "journal"


def test_each_slip_is_reported_on_its_morning_and_the_other_days_tie(month):
    pages, slips, _ = month
    gaps = {
        (number, it["kind"]): it["found_usd"] - it["expected_usd"]
        for number, page in enumerate(pages)
        for it in page["breaks"]
    }
    assert gaps == {
        (MISSING, "supply"): -4e6,
        (MISSING, "reserve"): pytest.approx(-4e6, abs=3e4),
        (WRONG, "supply"): 5e6,
        (REVISED, "history"): slips["revised"],
    }


def test_a_skipped_ticket_is_the_only_one_not_done(month):
    pages, slips, _ = month
    number, ticket = slips["skipped"]
    followed = [(n, it) for n, page in enumerate(pages) for it in page["followed"]]
    ((found, undone),) = [
        (n, it) for n, it in followed if it["done_usd"] not in (it["advised_usd"], None)
    ]
    assert (found, undone["holding"], undone["done_usd"]) == (number + 1, ticket["name"], 0)
    assert abs(undone["advised_usd"]) == ticket["usd"]
    assert len(followed) > 15


def test_a_flow_after_last_nights_holdings_is_rolled_into_them(month):
    first = month[0][0]
    assert first["position"]["cash_usd"] == first["observation"]["cash"] == 120e6 + first["early"]


def test_a_pending_row_is_owed_until_it_is_completed(month):
    assert [n for n, page in enumerate(month[0]) if page["pending_usd"]] == [PENDING]


def test_the_journal_verifies_replays_and_stores_each_row_once(month, command):
    journal = month[2]
    assert [command("audit", it, journal).status for it in ("verify", "replay")] == [0, 0]
    rows = len((journal.parent / "flows.csv").read_text().splitlines()) - 1
    assert sum(it.stat().st_size for it in (journal / "flows").iterdir()) == 24 * (rows + 1)
    assert "Breaks in the books" in command("audit", "explain", journal, WRONG + 1).out


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (lambda it: it["morning"].update(breaks=[]), "morning.breaks"),
        (lambda it: it["morning"]["position"].update(cash_usd=1.0), "morning.position.cash_usd"),
        (lambda it: it["events"][1].update(minted_cents=1), "flows_booked"),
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
    assert "of 19 days" in shown.locator("#score").inner_text()
    shown.set_viewport_size({"width": 360, "height": 800})
    assert shown.evaluate("document.documentElement.scrollWidth") <= 360
