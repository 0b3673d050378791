"""One morning's page: what is pending, who can be paid, the notices, and the tickets."""

import pytest

from benchmarks.results.bad_days import simulated_mornings
from tests.places import EXAMPLES

FLOWS, HOLDINGS = EXAMPLES / "flows.csv", EXAMPLES / "holdings.csv"
MORNING, FRIDAY_LATE = "2024-06-28T08:45-04:00", "2024-06-28T16:30-04:00"
SAME_DAY = "--set", "settlement.lag=same-day"


@pytest.fixture
def advise(command):
    def advise(*options, at=MORNING, supply=1e9, flows=FLOWS, holdings=HOLDINGS):
        given = "--holdings", holdings, "--supply", supply, "--at", at, "--rules", "occ"
        return command("advise", flows, *given, *options)

    return advise


def raised(page, by):
    sales = (it for it in page["tickets"] if it["side"] == "sell" and it["settles"] <= by)
    return sum(it["usd"] for it in sales)


@pytest.mark.parametrize("policy", ["ladder", "keep-mix"])
def test_with_more_pending_than_cash_nothing_is_bought_and_enough_is_raised(advise, policy):
    page = advise("--pending", "$400,000,000@2024-06-28", "--policy", policy, "--json").json
    assert [it for it in page["tickets"] if it["side"] == "buy"] == []
    today = page["cash_ladder"][0]
    assert (page["pending_usd"], today["pending_usd"]) == (400e6, -400e6)
    assert today["tickets_usd"] == pytest.approx(raised(page, "2024-06-28"))
    assert page["payouts"][0]["short_usd"] == pytest.approx(max(278e6 - today["tickets_usd"], 0))
    assert policy != "ladder" or today["tickets_usd"] > 278e6


def test_bills_are_sold_for_what_is_due_before_repo_returns_and_the_rest_is_told(advise):
    options = "--pending", "4e8@2024-06-28T11:00-04:00", *SAME_DAY
    page = advise(*options, "--json").json
    bills = sum(it["usd"] for it in page["tickets"] if it["kind"] == "bills")
    assert 99.5e6 < bills <= 100.24e6  # the limit is a tenth of the reserve
    (payout,) = page["payouts"]
    assert payout["short_usd"] == pytest.approx(400e6 - 122e6 - 70e6 - bills)
    assert (payout["paid_at"], payout["late_usd"]) == ("2024-06-28T15:30:00-04:00", 0)
    assert "cannot be" in advise(*options).out


def test_a_friday_evening_with_a_bank_in_doubt(advise, save):
    limits = save("measure,name,red\ncounterparty,Alder Street Bank,0\n", "limits.csv")
    options = "--limits", limits, "--pending", "12%"
    done = advise(*options, "--strict", "--json", at=FRIDAY_LATE)
    page, out = done.json, done.json["tickets"][0]
    assert (out["side"], out["name"], out["usd"]) == ("wire-out", "Alder Street Bank", 60e6)
    assert (out["deadline"], out["settles"]) == ("2024-06-28T16:30:00-04:00", "2024-06-28")
    assert [it["closing_usd"] for it in page["accounts"] if it["name"] == out["name"]] == [0]
    (limit,) = page["own_limits"]
    assert (limit["status"], limit["closing_status"], done.status) == ("red", "green", 1)
    assert [(it["kind"], it["due"]) for it in page["notices"]] == [
        ("redemptions", "2024-06-29T16:30:00-04:00")
    ]
    text = " ".join(advise(*options, at=FRIDAY_LATE).out.split())
    assert "$120.0M is due at once, and can be paid now" in text
    assert "would be $12.0M, or $0 at the close, against a surplus of $2.36M" in text


def test_a_banks_loss_at_the_close_is_on_its_balance_at_the_close(advise):
    page = advise("--limits", EXAMPLES / "limits.csv", "--pending", "45e6", "--json").json
    bank, (limit,) = page["banks_at_risk"][0], [it for it in page["own_limits"] if it["name"]]
    assert bank["loss_after_usd"] == pytest.approx(0.2 * limit["closing_value"])


def test_tickets_are_the_sealed_trades_in_round_lots_with_their_cusips(advise, save):
    lines = HOLDINGS.read_text().splitlines()
    rows = [f"{row},{f'912797A{n:02}' if ',bills,' in row else ''}" for n, row in enumerate(lines)]
    holdings = save("\n".join([f"{lines[0]},cusip", *rows[1:]]), "h.csv")
    options = "--pending", 3e8, *SAME_DAY, "--set", "settlement.same_day_cutoff=15:00", "--json"
    page = advise(*options, holdings=holdings, at="2024-06-28T13:45-04:00").json
    traded = [it for it in page["tickets"] if it["kind"] != "deposit"]
    assert [it["usd"] for it in traded] == [abs(it["usd"]) for it in page["trades"]]
    assert all((it["face_usd"] or it["usd"]) % 100_000 == 0 and it["reason"] for it in traded)
    first = next(it for it in traded if it["kind"] == "bills")
    assert (first["cusip"], first["maturity"], first["face_usd"]) == (
        "912797A07",
        "2024-07-05",
        30e6,
    )


def test_holdings_with_a_time_are_rolled_from_it_and_those_of_today_are_not(advise, save):
    flows = save(
        FLOWS.read_text().partition("2024-06-28")[0] + "2024-06-28T11:45Z,redemption,9e6\n"
    )
    cash = [
        advise(*more, "--json", flows=flows).json["position"]["cash_usd"]
        for more in (
            (),
            ("--as-of", "2024-06-28T07:00-04:00"),
            ("--as-of", "2024-06-28T08:00-04:00"),
        )
    ]
    assert cash == [122e6, 113e6, 122e6]


def test_a_bill_that_matured_this_morning_is_cash(advise, command):
    page = advise("--json", "--journal", "desk", at="2024-07-05T16:30-04:00").json
    assert page["position"]["matured_usd"] == 30e6
    assert command("audit", "verify", "desk").status == 0


def test_an_old_pending_row_is_owed_and_a_pending_mint_is_not_relied_on(advise, save):
    rows = "2024-06-03,redeem,7,pending\n2024-06-27,mint,5e7,scheduled\n2024-06-27,mint,1,done\n"
    page = advise("--json", flows=save(f"time,kind,amount,status\n{rows}")).json
    assert (page["pending_usd"], page["pending_mints_usd"], page["observation"]["cash"]) == (
        7,
        5e7,
        122e6 - 7,
    )
    assert "line 2: a redemption of $7 is overdue" in page["doubts"][-1]["text"]


def test_a_shortfalls_days_are_counted_through_the_journal(advise):
    days = "2024-06-28T08:45-04:00", "2024-07-01T08:45-04:00", "2024-07-05T08:45-04:00"
    pages = (advise("--json", "--journal", "desk", at=day, supply=1.1e9).json for day in days)
    assert [[it["day"] for it in page["notices"]] for page in pages] == [[1], [2], [5]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--pending", "2e9"), "more than the supply"),
        (("--pending", "5e6@soon"), "not a clear date or time"),
        (("--pending", "0.12"), "write a share like 12%"),
        (("--pending", "lots"), "not an amount"),
        (("--as-of", "2024-06-28T09:00-04:00"), "after the review"),
    ],
)
def test_bad_input_gets_a_message_and_seals_nothing(advise, tmp_path, options, cause):
    done = advise(*options, "--journal", "desk")
    assert (done.status, cause in done.err) == (2, True)
    assert not (tmp_path / "desk/journal.jsonl").exists()


def test_holdings_from_after_the_review_are_refused(advise):
    done = advise(at="2024-06-27T09:00-04:00")
    assert (done.status, "after the review" in done.err) == (2, True)


def test_on_cash_and_bills_a_pending_redemption_is_owed_too(command):
    given = "--cash", 1e8, "--bills", 4e8, "--supply", 5e8, "--at", MORNING, "--policy", "max-yield"
    page = command("advise", FLOWS, *given, "--pending", 1.2e8, "--journal", "desk", "--json").json
    assert [(it["side"], round(it["usd"], -6)) for it in page["tickets"]] == [("sell", 2e7)]
    assert command("audit", "verify", "desk").status == 0


@pytest.mark.slow
def test_the_bad_days_close_is_passed_about_one_time_in_a_hundred():
    mornings, passed = simulated_mornings()
    assert mornings >= 2000
    assert 0.005 <= passed / mornings <= 0.02


def test_it_says_when_the_tickets_leave_a_banks_loss_unbearable(advise):
    def says_so(*options):
        return "we could not bear the loss at" in " ".join(advise(*options).out.split())

    # A fifth of a third of over $100M, against $2.36M of surplus and half a cent on each coin.
    assert says_so()
    assert not says_so("--capital", "1e7")
    assert "We could bear no such loss" in " ".join(advise(supply=1.02e9).out.split())


def test_deposits_with_no_name_are_at_risk_as_one_bank(advise, tmp_path):
    (holdings := tmp_path / "held.csv").write_text(
        "kind,value,as_of\ndeposit,200000000,2024-06-28\nrepo,802000000,2024-06-28\n"
    )
    (bank,) = advise("--policy", "keep-mix", "--json", holdings=holdings).json["banks_at_risk"]
    assert (bank["name"], bank["loss_usd"]) == ("the unnamed banks", 40e6)


def test_a_bank_that_the_tickets_fill_is_named_beside_the_one_in_doubt(advise, tmp_path):
    (limits := tmp_path / "out.csv").write_text(
        "measure,name,red\ncounterparty,Alder Street Bank,0\n"
    )
    doubted, filled = advise("--limits", limits, "--json").json["banks_at_risk"]
    assert (doubted["name"], doubted["loss_after_usd"]) == ("Alder Street Bank", 0)
    assert filled["loss_after_usd"] > 7.4e6
