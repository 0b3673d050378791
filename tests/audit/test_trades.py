"""The trades of a real reserve, as each audit command shows them."""

import csv
import re

import pytest

import twin
from tests.audit.explaining import all_told, told
from tests.audit.forging import logged
from twin.base.wording import money
from twin.control.loading.lookup import BUILT_IN


class Switches(twin.Policy):
    """Sells $10M of bills, and gives that to one dealer."""

    dealer: str = "First Dealer"

    def decide(self, obs):
        return twin.Decision(trades=[twin.Trade("bills", -1e7), twin.Trade(self.dealer, 1e7)])


def on_issuer(out, policy, **settings):
    options = {"engine": "fast", "out": out, "report": False}
    twin.run("issuer", policy, settings={"days": 1} | settings, **options)
    return out


def fills_of(folder):
    return [
        (line["decision"], fill["holding"], fill["amount_cents"] / 100, fill["maturity"])
        for line in logged(folder, "order_executed")
        for fill in line.get("fills", ())
    ]


def test_decisions_and_export_list_each_trade_that_was_struck(stored, audit, tmp_path):
    folder = stored("trouble")
    decisions = audit("decisions", folder, "--json").json["decisions"]
    listed = [(it["id"], *trade.values()) for it in decisions for trade in it["trades"]]
    assert listed == fills_of(folder)
    assert decisions[0]["requested_trades"][0] == {
        "holding": "bills",
        "usd": -1e7,
        "days": 10,
        "reason": "",
        "motives": [],
    }
    audit("export", folder, "--out", "tables")
    with (tmp_path / "tables/trades.csv").open() as file:
        rows = list(csv.DictReader(file))
    read = [
        (int(r["decision"]), r["holding"], float(r["usd"]), r["maturity"] or None) for r in rows
    ]
    assert read == listed
    assert rows[0]["time"] == "2027-01-25T14:00:00.000000Z"


def test_explain_tells_each_trade_from_the_request_to_its_end(stored):
    sections = told(stored("trouble"), 1)
    assert sections["The trades asked for"].splitlines() == [
        "Sell $10.0M of bills, with 10 days to run.",
        "Place $10.0M with Fund.",
        "Call $5.00M from repo.",
        "Wire $20.0M to Other.",
    ]
    life = sections["The order and its cost"]
    assert "- sell $10,000,000.00 of bills maturing on 2027-02-04, due Tue 2027-01-26" in life
    assert "- call $5,000,000.00 from Dealer, due Mon 2027-01-25 20:30 UTC\n" in life
    assert "undone: Dealer failed before $5,000,000.00 had settled." in life
    # 1 bp of spread and 0.02 bp of impact, in yield, over the 9 days from settlement
    assert float(re.search(r"It cost \$(\S+),", life)[1]) == pytest.approx(
        1e7 * 1.02e-4 * 9 / 365, rel=2e-3
    )


@pytest.mark.parametrize(
    "words",
    [
        "Dealer failed, freezing $",
        "was lost",
        "of bills matured",
        "of earnings was paid out",
        "above their book value",
        "began to cost 10 times as much, at 1% of the limit",
        "called for a notice",
        "on bills traded at one cut-off held the policy back.",
    ],
)
def test_what_befalls_a_real_reserve_is_told(stored, words):
    assert words in all_told(stored("trouble"))


def test_a_switch_is_not_taken_for_a_hold_nor_for_another_switch(audit, tmp_path):
    first = on_issuer(tmp_path / "first", Switches())
    second = on_issuer(tmp_path / "second", Switches(dealer="Second Dealer"))
    assert audit("explain", first, 1).out.splitlines()[0].endswith("sell $10.0M and buy $10.0M.")
    assert "hold" not in audit("decisions", first).out
    pairs = audit("diff", first, second, "--json").json["decisions"]
    assert [pairs[0][side]["trades"][-1]["holding"] for side in ("first", "second")] == [
        "First Dealer",
        "Second Dealer",
    ]
    other = audit("replay", first, "--policy", f"{__name__}:Switches,dealer=Second Dealer")
    assert "would have ordered otherwise in 3 of 3" in other.out


def test_the_limit_that_is_named_is_the_one_on_bills_without_the_overnight_money(tmp_path):
    folder = on_issuer(tmp_path, Switches(), **{"trading.max_order": 4e6})
    assert "The limit of $4.00M on bills" in told(folder, 1)["Limits"]


def test_a_policy_that_needs_holdings_is_not_shown_two_assets(stored, audit):
    done = audit("replay", stored(), "--policy", "keep-mix")
    assert (done.status, "needs a reserve with holdings" in done.err) == (2, True)


@pytest.mark.parametrize("policy", BUILT_IN)
def test_each_built_in_policy_leads_with_a_balance_and_with_its_order(policy, tmp_path):
    folder = on_issuer(tmp_path, policy)
    seen, made = logged(folder, "review_held")[0]["observation"], logged(folder, "decision_made")[0]
    title, reason = next(iter(told(folder, 1).items()))
    assert title == "The reason on record"
    assert money(seen["bills" if policy == "max-liquidity" else "cash"]) in reason
    assert re.search("(, so|The plan is to) (buy|sell|call|place|wire|hold)", reason)
    assert reason == made["reason"]


def test_a_ladder_that_stops_at_the_limit_on_bills_says_so(tmp_path):
    run = [{"from_day": 0, "share": 0.7}]
    folder = on_issuer(tmp_path, "ladder", outflows=run, **{"trading.max_order": 5e6})
    assert "at their limit of $5.00M" in told(folder, 1)["The reason on record"]


def test_purchases_that_an_outage_held_up_settle_after_what_was_due_then(tmp_path):
    outages = [{"rail": "funds", "from_day": 0, "to_day": 1}]
    settings = {"days": 2, "outages": outages, "settlement.lag": "next-day"}
    run = twin.open_run(on_issuer(tmp_path, "max-yield", **settings))
    assert run.verify().problems == ()


class BuysShortBills(twin.Policy):
    def decide(self, obs):
        return twin.Decision(trades=[twin.Trade("bills", 1e6, days=0)])


def test_a_bill_that_would_mature_before_it_settles_gives_way_to_the_shortest(tmp_path):
    outages = [{"rail": "both", "from_day": 1, "to_day": 9, "announced": True}]
    settings = {"outages": outages, "settlement.lag": "next-day"}
    run = twin.open_run(on_issuer(tmp_path, BuysShortBills, **settings))
    assert run.verify().problems == ()
    # They settle on Wednesday 3 February, and the next bills mature on the day after.
    assert {maturity for *_, maturity in fills_of(tmp_path)} == {"2027-02-04"}
