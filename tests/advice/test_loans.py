"""A reserve of bills that borrows: its grade, its tickets, and its book on the days after."""

from datetime import date
from pathlib import Path

import pytest

import twin
from twin.advice.journal import Journal

FLOWS = Path(__file__).parents[2] / "examples/flows.csv"
HOLDINGS = """as_of,kind,name,value,face,maturity,status
2024-06-25,deposit,Alder Street Bank,35000000,,,
2024-06-25,deposit,Harbor Light Bank,35000000,,,
2024-06-25,bills,Treasury bill,700000000,,2024-08-08,
2024-06-25,bills,Treasury bill,250000000,,2024-09-19,
"""
LOAN = "2024-06-25,loan,Calder Securities,{},,,\n2024-06-25,bills,Bill,{},,2024-07-18,pledged\n"


@pytest.fixture
def issuer(tmp_path):
    def files(*lenders, payers=(), rows=""):
        text = "reserve.capital = 5e7\nreserve.bill_rate = 0.053\ntrading.max_order = 3e8\n"
        for lender in lenders:
            text += f'[[facilities]]\nlender = "{lender}"\nlimit = 4e8\nsecured = true\n'
        text += "".join(f'[counterparties."{bank}"]\npays = true\n' for bank in payers)
        (tmp_path / "twin.toml").write_text(text)
        (tmp_path / "holdings.csv").write_text(HOLDINGS + rows)
        return {"scenario": tmp_path / "twin.toml", "holdings": tmp_path / "holdings.csv"}

    return files


def assessed(files, out):
    return twin.assess(**files, supply=1e9, out=out, report=False)


def test_it_takes_two_lenders_to_be_sound(issuer, tmp_path, command):
    alone = assessed(issuer(), tmp_path / "0")
    one = assessed(issuer("Calder Securities", "Calder Securities"), tmp_path / "1")
    two = assessed(issuer("Calder Securities", "Birch Capital"), tmp_path / "2")
    assert [it.grade for it in (alone, one, two)] == ["fragile", "fragile", "sound"]
    assert "If Calder Securities failed, the $800.0M that it would lend" in one.verdict
    assert "agree a facility of $240M with another lender" in one.verdict
    assert {"Calder Securities", "Birch Capital"} < {it.name for it in two.counterparties}
    assert two.position.raised_today == {"deposit": 7e7, "loan": 8e8}
    assert command("audit", "verify", tmp_path / "2").status == 0


def test_one_paying_bank_is_not_sound_and_a_second_cures_it(issuer, tmp_path):
    lenders = "Calder Securities", "Birch Capital"
    one = assessed(issuer(*lenders, payers=["Harbor Light Bank"]), tmp_path / "1")
    cure = one.weaknesses[0].cures[0]
    assert (one.grade != "sound", cure.kind, cure.name) == (
        True,
        "second-payer",
        "Alder Street Bank",
    )
    two = issuer(*lenders, payers=["Harbor Light Bank", cure.name])
    assert assessed(two, tmp_path / "2").grade == "sound"


@pytest.fixture
def desk(issuer, tmp_path):
    """A desk that owes $200M on its first morning, and pays it that day."""
    files, flows = issuer("Calder Securities"), tmp_path / "flows.csv"
    early = [row for row in FLOWS.read_text().splitlines()[1:] if row < "2024-06-25T20"]
    flows.write_text("\n".join(["time,kind,amount", *early]))

    def advise(at, paid_on=None, fills=None, **options):
        if paid_on:
            flows.write_text(
                f"{flows.read_text()}\n2024-{paid_on}T14:00:00Z,redemption,200000000\n"
            )
        if fills:
            options["fills"] = tmp_path / "fills.csv"
            options["fills"].write_text("\n".join(["id,done,done_usd", *fills]))
        given = files | {"journal": tmp_path / "book"} | options
        files.pop("holdings", None)
        return twin.advise(flows, at=f"2024-{at}-04:00", **given).morning

    return advise


def ids(page):
    return list(dict.fromkeys(it.id for it in page.tickets))


def loan_of(page):
    return next(it for it in page.tickets if it.kind == "loan")


def test_it_borrows_today_sells_bills_and_repays_from_them(desk, tmp_path, command):
    first = desk("06-26T08:45", supply=1e9, pending=2e8)
    loan, planned = (it for it in first.tickets if it.kind == "loan")
    assert (loan.side, loan.usd, planned.side, planned.usd) == ("borrow", 1.3e8, "repay", 1.3e8)
    assert planned.settles == date(2024, 6, 27)
    assert loan.cost_usd == pytest.approx(1.3e8 * 0.0555 / 365, abs=0.01)
    assert sum(it.usd for it in first.tickets if it.side == "sell") > 1.3e8
    assert [it.short_usd for it in first.payouts] == [0]

    assert desk("06-26T08:50", pending=2e8).tickets == []

    second = desk("06-27T08:45", paid_on="06-26", accept=ids(first))
    (repay,) = (it for it in second.tickets if it.kind == "loan")
    assert (repay.side, repay.usd) == ("repay", pytest.approx(1.3e8 + loan.cost_usd, abs=0.5))
    assert second.position.total_usd == pytest.approx(first.position.total_usd - 2e8, abs=2e5)

    third = desk("06-28T08:45", accept=ids(second))
    assert [(it.owed_usd, it.available_usd) for it in third.loans] == [(0, 4e8)]
    assert command("audit", "verify", tmp_path / "book").status == 0


def test_a_stated_loan_is_taken_off_the_backing_and_its_bills_are_not_sold(issuer):
    files = issuer("Calder Securities", rows=LOAN.format(1e8, 1.03e8))
    page = twin.advise(FLOWS, **files, supply=1e9, as_of=None, at="2024-06-25T08:45-04:00").morning
    assert page.position.total_usd == pytest.approx(1.023e9)
    sold = {it.maturity for it in page.tickets if it.side == "sell"}
    assert sold == {date(2024, 8, 8)}
    assert [(it.owed_usd, it.closing_usd) for it in page.loans] == [(1e8, 3e7)]


def test_a_loan_above_its_pledge_is_refused(issuer):
    with pytest.raises(twin.InputError, match="A loan cannot be above what is pledged"):
        assessed(issuer(rows=LOAN.format(1e8, 9e7)), None)


def test_a_monday_repays_the_weekends_interest_too(desk):
    friday = desk("06-28T08:45", supply=1e9, pending=2e8)
    monday = desk("07-01T08:45", paid_on="06-28", accept=ids(friday))
    assert loan_of(monday).usd == pytest.approx(1.3e8 * (1 + 3 * 0.0555 / 365), abs=1)


def test_a_repayment_that_is_not_made_is_still_owed_after_a_rerun(desk):
    first = desk("06-26T08:45", supply=1e9, pending=2e8)
    second = desk("06-27T08:45", paid_on="06-26", accept=ids(first))
    desk("06-27T08:55")
    third = desk("06-28T08:45", fills=[f"{loan_of(second).id},no,"])
    assert third.loans[0].owed_usd == pytest.approx(1.3e8 * (1 + 2 * 0.0555 / 365), abs=1)


def test_a_part_repayment_frees_its_share_of_the_pledge(desk, tmp_path):
    first = desk("06-26T08:45", supply=1e9, pending=2e8)
    second = desk("06-27T08:45", paid_on="06-26", accept=ids(first))
    desk("06-28T08:45", fills=[f"{loan_of(second).id},yes,104000000"])
    book = Journal.read(tmp_path / "book").advice[-1].book
    pledged = sum(it.pledged_cents for it in book.lines if it.maturity) / 100
    assert pledged == pytest.approx(0.2 * loan_of(first).pledges[0].face_usd, rel=0.01)


def test_two_lenders_of_one_group_are_one(tmp_path):
    holdings = [
        {"kind": "deposit", "name": "A", "share": 0.035},
        {"kind": "deposit", "name": "B", "share": 0.035},
        *({"kind": "repo", "name": it, "group": "Omni", "share": 0} for it in ("Calder", "Birch")),
        {"kind": "bills", "maturity": "2027-03-25", "share": 0.93},
    ]
    facilities = [{"lender": it, "limit": 4e8, "secured": True} for it in ("Calder", "Birch")]
    keys = {"holdings": holdings, "facilities": facilities}
    found = twin.assess(settings=keys, capital=5e7, out=tmp_path / "out", report=False)
    assert ("lender", ["Omni"]) in [(it.kind, it.of) for it in found.weaknesses]


def test_with_the_paying_bank_frozen_nobody_can_be_paid_and_nothing_is_borrowed(issuer):
    files = issuer("Calder Securities", payers=["Harbor Light Bank"])
    freeze = {"from_day": 0, "to_day": 5, "holding": "Harbor Light Bank", "expected_loss": 0}
    asked = {"supply": 1e9, "pending": 1e7, "settings": {"freezes": [freeze]}}
    page = twin.advise(FLOWS, **files, **asked, at="2024-06-25T08:45-04:00").morning
    assert (page.can_pay, page.needs_a_person, page.payouts[0].short_usd) == (False, True, 1e7)
    assert [it for it in page.tickets if it.kind == "loan"] == []
