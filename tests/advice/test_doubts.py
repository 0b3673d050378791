"""Doubtful money stays in the totals and is never used, and each doubt can be settled."""

import shlex
from dataclasses import replace
from datetime import datetime

import pytest

import twin
from tests.places import EXAMPLES
from twin.base.doubts import Doubt
from twin.reading.flows.history import FlowHistory, LeftOut
from twin.reading.holdings import reader

FLOWS, HOLDINGS = EXAMPLES / "flows.csv", EXAMPLES / "holdings.csv"
MORNING = "2024-06-28T08:45-04:00"
DOUBT = Doubt(code="remark", text="A remark is not understood.", to_settle="--accept odd", usd=1e6)
ROWS = """\
deposit,Oak Bank,90000000,
deposit,Oak Bank,30000000,
deposit,Elm Bank,40000000,
repo,North Dealer,300000000,
fund,Larch Government Money Fund,250000000,
bills,Treasury bill,192000000,2024-07-11
bills,Treasury bill,100000000,2024-09-19
"""


@pytest.fixture
def advise(command):
    def advise(*options, holdings=HOLDINGS, supply=1e9, at=MORNING):
        given = "--holdings", holdings, "--supply", supply, "--at", at
        return command("advise", FLOWS, *given, *options)

    return advise


@pytest.fixture
def with_terms(save, monkeypatch):
    """Makes a file of `ROWS`, whose rows of these millions are read with these fields."""

    def with_terms(*millions, **fields):
        def read(*arguments):
            file = read_holdings(*arguments)
            rows = (replace(it, **fields) if it.cents / 1e8 in millions else it for it in file.rows)
            doubts = (DOUBT,) if "is_in_doubt" in fields else ()
            return replace(file, rows=tuple(rows), doubts=doubts)

        monkeypatch.setattr(reader, "read_holdings", read)
        lines = "".join(f"2024-06-28,{row}\n" for row in ROWS.splitlines())
        return save(f"as_of,kind,name,value,maturity\n{lines}", "held.csv")

    read_holdings = reader.read_holdings
    return with_terms


@pytest.mark.parametrize("policy", ["ladder", "keep-mix"])
def test_doubtful_money_is_in_the_totals_but_is_neither_counted_on_nor_traded(
    advise, command, with_terms, policy
):
    held = with_terms(30, 40, 300, 100, is_in_doubt=True)
    options = "--pending", 6e8, "--policy", policy, "--journal", "desk", "--json"
    done = advise(*options, holdings=held)
    page, rules = done.json, {it["rule"]: it["value"] for it in done.json["rules"]}
    assert (done.status, page["doubts"]) == (1, [DOUBT.to_json()])
    assert page["position"]["total_usd"] == 1002e6
    assert page["cash_ladder"][0]["opening_usd"] == 90e6
    assert page["payable"][-1]["usd"] == pytest.approx(90e6 + 250e6 + 192e6, rel=1e-3)
    assert page["payouts"][0]["late_usd"] == pytest.approx(68e6, rel=1e-2)
    assert (rules["counterparty"], rules["maturity"]) == (pytest.approx(300 / 1002), 83)
    assert page["banks_at_risk"][0]["usd"] == 120e6
    traded = {it["maturity"] or it["name"] for it in page["tickets"]}
    assert traded == {"Larch Government Money Fund", "2024-07-11"}
    assert command("audit", "verify", "desk").status == 0


def test_doubts_come_first_and_what_the_flows_left_out_is_told(
    advise, command, monkeypatch, tmp_path
):
    bridged = LeftOut("moved between chains", 2, 5e6)
    monkeypatch.setattr(FlowHistory, "doubts", (DOUBT,))
    monkeypatch.setattr(FlowHistory, "left_out", (bridged,))
    done = advise("--journal", "desk")
    assert done.status == 1
    assert done.out.startswith("Doubt: A remark is not understood. To settle it: --accept odd")
    assert done.out.index("2 events, for $5.00M") > done.out.index("1. Tickets")
    assert advise("--json").json["left_out"] == [vars(bridged)]
    command("report", "desk")
    page = (tmp_path / "desk/report.html").read_text()
    assert ("--accept odd" in page, "moved between chains" in page) == (True, True)
    assert command("audit", "verify", "desk").status == 0


def test_a_bank_loses_nothing_of_what_is_insured(advise, with_terms):
    page = advise("--json", holdings=with_terms(90, insured_cents=70e8)).json
    assert page["banks_at_risk"][0]["loss_usd"] == 0.2 * (120e6 - 70e6)


def test_a_fund_in_custody_is_outside_the_cap(advise, with_terms):
    held = with_terms(250, in_custody=True, value_cents=450 * 10**8)
    (cap,) = (it for it in advise("--json", holdings=held).json["rules"] if it["limit"] == 0.4)
    assert cap["value"] == pytest.approx(300 / 1202)


def test_each_doubt_goes_when_its_line_is_pasted(advise, command, save):
    rows = "2024-06-10T14:00Z,redeem,3e6,pending\n2024-06-20T14:00Z,mint,1e6,done\n"
    flows = save(f"time,kind,amount,status\n{rows}")
    on_holdings = "--holdings", HOLDINGS, "--supply", 7e8, "--at", "2024-07-05T08:45-04:00"
    on_cash = "--cash", 1e8, "--bills", 4e8, "--supply", 5e8, "--at", MORNING, "--scenario", "calm"
    for file, options, codes in (
        (flows, on_holdings, "stale-holdings stale-flows overdue-redemption far-from-supply"),
        (FLOWS, on_cash, "other-scale"),
    ):
        done = command("advise", file, *options, "--json")
        assert (done.status, [it["code"] for it in done.json["doubts"]]) == (1, codes.split())
        lines = [word for it in done.json["doubts"] for word in shlex.split(it["to_settle"])]
        settled = command("advise", file, *options, *lines, "--json").json
        assert (settled["doubts"], settled["pending_usd"]) == ([], done.json["pending_usd"])


def test_a_pending_redemption_with_no_date_is_owed_and_one_doubt(command, save):
    flows = save("time,kind,amount,status\n2024-06-28T12:00Z,mint,1e6,done\n,redeem,3e6,pending\n")
    given = "--holdings", HOLDINGS, "--supply", 1e9, "--at", MORNING
    done = command("advise", flows, *given, "--json")
    assert (done.status, done.json["pending_usd"], len(done.json["doubts"])) == (1, 3e6, 1)


def test_very_stale_holdings_get_no_tickets(advise):
    done = advise(at="2024-08-01T08:45-04:00")
    assert (done.status, "34 days before" in done.err) == (2, True)
    assert advise(at="2024-06-28T23:00Z").status == 0


def test_the_status_is_0_only_if_nothing_needs_a_person(advise):
    amber = "--limits", EXAMPLES / "limits.csv", "--pending", 45e6
    done = advise(*amber, "--json")
    assert (done.status, done.json["doubts"]) == (0, [])
    assert advise(*amber, "--strict").status == 1
    assert advise(supply=1.1e9).status == 1
    assert advise("--pending", 2e8, "--rules", "genius").status == 1


def test_the_defaults_are_the_occs_rules_fedwire_and_a_policy_that_holds_cash():
    saturday = "2024-06-29T14:30-04:00"
    advice = twin.advise(FLOWS, cash=1e6, bills=499e6, supply=5e8, at=saturday)
    assert (advice.policy, advice.scenario.rules.preset) == ("guarded", "occ")
    assert [str(it.settles) for it in advice.morning.tickets] == ["2024-07-01"]


@pytest.mark.parametrize("keyword", ["at", "since", "until", "as_of", "pending", "unsettled"])
def test_a_time_with_no_zone_is_refused_in_python_too(keyword):
    naive = datetime.fromisoformat("2024-06-28T08:45")
    given = [(1e6, naive)] if keyword in ("pending", "unsettled") else naive
    with pytest.raises(twin.InputError, match="no time zone"):
        twin.advise(FLOWS, holdings=HOLDINGS, supply=1e9, **{"at": MORNING, keyword: given})


@pytest.fixture
def with_a_row(command, save):
    """The page for the example's flows and one more, on last night's holdings."""

    def page(titles, row, supply=1e9):
        header, *rows = FLOWS.read_text().splitlines()
        known = (f"{it}{',' * len(titles)}" for it in rows if it < "2024-06-28T12:45")
        flows = save("\n".join([",".join([header, *titles]), *known, row]), "more.csv")
        holdings = save(f"kind,name,value,maturity\n{ROWS}", "held.csv")
        given = "--holdings", holdings, "--as-of", "2024-06-27", "--supply", supply
        return command("advise", flows, *given, "--at", MORNING, "--json")

    return page


def test_the_cash_of_a_doubtful_mint_is_not_counted_on(with_a_row):
    def opening_usd(note):
        page = with_a_row(["notes"], f"2024-06-28T12:00:00Z,mint,4e7,{note}", 1.04e9).json
        return page["cash_ladder"][0]["opening_usd"]

    assert opening_usd("") - opening_usd("cancelled by the customer") == pytest.approx(4e7)


def test_a_redemption_that_is_booked_for_monday_is_owed(with_a_row):
    page = with_a_row(["status"], "2024-07-01T14:00:00Z,redemption,9e7,scheduled").json
    assert page["pending_usd"] == 9e7


def test_a_flow_that_is_done_before_its_value_date_is_a_doubt(with_a_row):
    done = with_a_row(["value_date"], "2024-06-28T12:00:00Z,redemption,6e6,2024-07-01")
    found = [(it["code"], it["usd"]) for it in done.json["doubts"]]
    assert (done.status, found) == (1, [("later-value-date", 6e6)])
