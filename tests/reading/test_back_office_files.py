"""Exports as a back office and a custodian word them."""

import pytest

from twin import InputError
from twin.model.yield_path import yield_path_of
from twin.reading.holdings.reader import read_holdings
from twin.reading.values.options import ReadOptions
from twin.runs.overlay import Overlay

TICKETS = """Booked,Txn Type,USD Amount,{}
2026-06-01,Issuance,100,Settled
2026-06-02,Issuance,20,Cancelled
2026-06-03,Redemption,30,Settled
"""
CUSTODY = """Asset Class,Security Description,{party},Par,Market Value,Maturity Dt,{title}
Cash & Equivalents,Operating DDA x4471,North Bank,,30,,{}
Cash & Equivalents,Reserve MMDA x9920,North Bank,,10,,{}
Cash & Equivalents,Settlement acct x1038,South Bank,,10,,{}
Repurchase Agreements,Tri-party O/N RevRepo UST collateral,A Dealer,,50,2026-12-24,{}
US Government,US TREAS BILL,US Treasury,100.8,100,2027-03-06,{}
"""
PERCENTS = "2.00%", "3.00%", "0.00%", "3.60%", "3.95%"


@pytest.fixture
def custody(save):
    def custody(rates=PERCENTS, party="Counterparty", title="Yield"):
        return save(CUSTODY.format(*rates, party=party, title=title), "custody.csv")

    return custody


@pytest.mark.parametrize("title", ["State", "Txn Status", "ticket_state"])
def test_a_status_under_another_name_leaves_out_what_was_cancelled(read, title):
    assert read(TICKETS.format(title)).amount_cents.sum() == 13000


def test_what_may_be_the_status_of_something_else_is_a_doubt(read):
    flows = read(TICKETS.format("KYC review"))
    assert flows.amount_cents.sum() == 15000
    assert [(it.code, it.usd) for it in flows.doubts] == [("remark", 20)]


@pytest.mark.parametrize("party", ["Issuer / Institution", "Issuer", "Bank or Dealer", "Held at"])
def test_two_accounts_at_one_bank_are_one_counterparty(custody, party):
    rows = read_holdings(custody(party=party), "2026-12-23").rows
    assert [row.counterparty for row in rows] == [
        *["North Bank"] * 2,
        "South Bank",
        "A Dealer",
        None,
    ]


def test_an_accounts_description_is_no_counterparty_and_an_option_names_the_column(custody):
    file = custody(party="Where")
    unnamed = read_holdings(file, "2026-12-23")
    assert [row.counterparty for row in unnamed.rows[:3]] == [None] * 3
    named = read_holdings(file, "2026-12-23", ReadOptions(counterparty_column="Where"))
    assert named.rows[0].counterparty == "North Bank"


@pytest.mark.parametrize("rates", [PERCENTS, ("2", "3", "0", "3.6", "")])
def test_deposits_and_repo_earn_what_the_file_says(custody, rates):
    scenario = Overlay.read({}, custody(rates), "2026-12-23").resolve("issuer").scenario
    curve = yield_path_of(scenario).opening
    earned = {it.name: curve.overnight(it.spread) for it in scenario.holdings if it.name}
    assert earned == pytest.approx({"North Bank": 0.0225, "South Bank": 0, "A Dealer": 0.0365})


@pytest.mark.parametrize("rates", [("0.02", "0.03", "0", "0.036", ""), ("EFFR-50", *"1111")])
def test_yields_that_are_unclear_are_left_out_with_a_doubt(custody, rates):
    held = read_holdings(custody(rates), "2026-12-23")
    assert {row.rate for row in held.rows} == {None}
    assert "write each like 4.25%" in held.doubts[0].text


def test_an_unknown_kind_is_refused_with_its_amount_and_the_way_to_mend_it(save):
    with pytest.raises(InputError, match=r"of \$7, is of no kind.*say so as its kind"):
        read_holdings(save("kind,value\nsweep,7\ncash,1\n"), "2026-12-23")
