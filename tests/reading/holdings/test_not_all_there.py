"""Money that is counted twice or is not all there, and answers that settle only their own doubt."""

import pytest

from tests.reading.holdings.doubted import read_whole
from tests.reading.holdings.test_doubts import settled
from twin.base.errors import InputError
from twin.config.counterparties import Terms, holdings_on_terms

DAY = "2026-03-02"
BILLS = "bills,Treasury bill,10000,2026-03-12", "bills,Treasury bill,20000,2026-03-26"
OAK = "deposit,Oak Bank,90000,"


def table(*rows, last="maturity"):
    return "\n".join([f"as_of,kind,name,value,{last}", *(f"{DAY},{row}" for row in rows)])


@pytest.mark.parametrize(
    ("code", "content"),
    [
        ("subtotal", table(*BILLS, "bills,Treasury bills,30000,2026-03-26")),
        ("subtotal", table("bills,Treasury bills,30000,2026-03-19", *BILLS)),
        ("subtotal", table(OAK, *BILLS, "deposit,Cash and cash equivalents,120000,")),
        ("subtotal", table(OAK, "deposit,Oak Bank acct 2,5000,", "deposit,Oak Bank,95000,")),
        ("subtotal", table(OAK, "deposit,Yew Bank,12.34,", "deposit,Fir Bank,90012.34,")),
        ("column", table(f"{OAK}60000", last="Earmarked")),
        ("column", table(f"{OAK}90000", last="Committed")),
        ("remark", table(f"{OAK}50% available", last="notes")),
        ("remark", table(f"{OAK}available: $40000", last="notes")),
        ("remark", table(f"{OAK}available credit", last="notes")),
        ("remark", table(f"{OAK}held", last="notes")),
        ("remark", table("fund,Ash Treasury Money Fund,5000,NAV 0.97", last="notes")),
        ("insured", table("deposit,FDIC insured deposit sweep,5000,")),
    ],
)
def test_it_is_a_doubt_that_its_own_line_settles(save, code, content):
    (doubt,) = read_whole(path := save(content)).doubts
    assert doubt.code == code
    assert not settled(path, doubt.to_settle).doubts


@pytest.mark.parametrize(
    "content",
    [
        table(*BILLS, "bills,Treasury bill,30000,2026-04-09"),
        table(*BILLS, "deposit,Oak Bank,30000,"),
        table(f"{OAK}89000", last="Cost basis"),
        table(f"{OAK}45001", last="Ticket number"),
        table(f"{OAK}100% available", last="notes"),
        table(f"{OAK}credit balance", last="notes"),
    ],
)
def test_a_chance_sum_or_an_ordinary_figure_is_no_doubt(save, content):
    assert not read_whole(save(content)).doubts


def test_a_banks_own_total_is_not_counted(save):
    assert read_whole(save(table(OAK, "deposit,Oak Bank total,90000,"))).total_cents == 90000_00


def test_the_balances_of_two_days_are_not_added_up(save):
    rows = f"deposit,Oak Bank,70,2026-02-27\ndeposit,Oak Bank,90,{DAY}"
    assert read_whole(save(f"kind,name,value,Balance Date\n{rows}"), DAY).total_cents == 90_00


def test_transactions_with_no_balance_are_refused_until_they_are_called_balances(save):
    path = save(f"Date,Description,Amount\n{DAY},Deposit,500\n{DAY},Cash deposit Oak Bank,700")
    with pytest.raises(InputError, match=r"list of transactions.*amount-column Amount"):
        read_whole(path)
    assert read_whole(path, amount_column="Amount").total_cents == 1200_00


def test_accepted_words_settle_only_the_cells_that_say_no_more(save):
    rows = f"{OAK}closed 2026-02-27", "deposit,Yew Bank,7,bank closed"
    (doubt,) = read_whole(save(table(*rows, last="notes")), accept="closed").doubts
    assert doubt.name == "Yew Bank"


@pytest.mark.parametrize(("insured", "codes"), [(250, ["no-bank"]), (900, [])])
def test_insurance_vouches_for_no_more_than_it_covers(save, insured, codes):
    terms = {"Larch Exchange": Terms(insured=insured)}
    read = read_whole(save(table("deposit,Larch Exchange,900,")), terms=terms)
    assert [doubt.code for doubt in read.doubts] == codes


@pytest.mark.parametrize("stated", [Terms(insured=5), Terms(in_custody=True)])
def test_a_term_for_another_kind_of_holding_is_refused(save, stated):
    terms = {"Elm Securities": stated}
    with pytest.raises(InputError, match="does not apply"):
        read_whole(save(table("repo,Elm Securities,900,")), terms=terms)
    with pytest.raises(ValueError, match="does not apply"):
        holdings_on_terms([{"kind": "repo", "name": "Elm Securities"}], terms)
