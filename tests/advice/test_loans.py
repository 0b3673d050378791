"""A reserve of bills that borrows: its grade, its tickets, and its book on the days after."""

from datetime import date
from pathlib import Path

import pytest

import twin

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
    return twin.assess(**files, supply=1e9, out=out)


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


def test_it_borrows_today_sells_bills_and_repays_from_them(issuer, tmp_path, command):
    files = issuer("Calder Securities") | {"journal": tmp_path / "book"}
    flows = tmp_path / "flows.csv"
    early = [row for row in FLOWS.read_text().splitlines()[1:] if row < "2024-06-25T20"]
    flows.write_text("\n".join(["time,kind,amount", *early]))

    def advise(at, **options):
        return twin.advise(flows, at=f"2024-06-{at}-04:00", **files | options).morning

    first = advise("26T08:45", supply=1e9, pending=2e8)
    loan, planned = (it for it in first.tickets if it.kind == "loan")
    assert (loan.side, loan.usd, planned.side, planned.usd) == ("borrow", 1.3e8, "repay", 1.3e8)
    assert planned.settles == date(2024, 6, 27)
    assert loan.cost_usd == pytest.approx(1.3e8 * 0.0555 / 365, abs=0.01)
    assert sum(it.usd for it in first.tickets if it.side == "sell") > 1.3e8
    assert [it.short_usd for it in first.payouts] == [0]

    files.pop("holdings")
    assert advise("26T08:50", pending=2e8).tickets == []

    flows.write_text(f"{flows.read_text()}\n2024-06-26T14:00:00Z,redemption,200000000\n")
    done = list(dict.fromkeys(it.id for it in first.tickets))
    second = advise("27T08:45", accept=done)
    (repay,) = (it for it in second.tickets if it.kind == "loan")
    assert (repay.side, repay.usd) == ("repay", pytest.approx(1.3e8 + loan.cost_usd, abs=0.5))
    assert second.position.total_usd == pytest.approx(first.position.total_usd - 2e8, abs=2e5)

    third = advise("28T08:45", accept=list(dict.fromkeys(it.id for it in second.tickets)))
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
