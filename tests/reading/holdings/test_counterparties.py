"""Which names are one counterparty, and how they reach a scenario."""

from datetime import date, timedelta

import pytest

from tests.reading.figures import says
from tests.reading.holdings.doubted import read_whole
from tests.reading.holdings.wordings import MONDAY
from twin.runs.overlay import Overlay


@pytest.fixture
def banks(save):
    def banks(*names):
        rows = "".join(f'deposit,"{name}",5\n' for name in names)
        return read_whole(save(f"kind,name,value\n{rows}"), MONDAY)

    return banks


@pytest.fixture
def resolved(save):
    return lambda content: Overlay.read({}, save(content), MONDAY).resolve("issuer")


@pytest.mark.parametrize(
    "other",
    [
        "Quill Bank acct 4410",
        "Quill Bank a/c no. 2",
        "Quill Bank (...4410)",
        "Quill Bank #2",
        "Quill Bank ****4410",
        "Quill Bank, N.A.",
        "QUILL BANK NATIONAL ASSOCIATION",
        "The Quill Bank",
        "Quill Bank - Payroll",
        "Quill Bank operating account",
        "Quill Bank, London Branch",
        "Cash held at Quill Bank",
    ],
)
def test_one_bank_has_one_spelling_in_any_order(banks, other):
    for read in (banks("Quill Bank", other), banks(other, "Quill Bank")):
        assert read.counterparties == {"Quill Bank": 10_00}


@pytest.mark.parametrize(
    ("one", "other", "is_doubted"),
    [
        ("Quill Bank", "Quill Street Bank", True),
        ("BNY", "Bank of New York Mellon", True),
        ("Dealer X", "Dealer Y", False),
        ("GSIB A", "GSIB B", False),
        ("Bank 1", "Bank 2", False),
        ("First Tern Bank", "First Quill Bank", False),
    ],
)
def test_names_that_only_look_alike_stay_apart(banks, one, other, is_doubted):
    read = banks(one, other)
    assert (set(read.counterparties), any(it.code == "look-alike" for it in read.doubts)) == (
        {one, other},
        is_doubted,
    )


def test_the_command_lists_counterparties_and_what_is_set_aside(command, save):
    path = save("kind,name,value\ndeposit,Quill Bank,5\nrepo,Quill Bank,4\ngold,Bars,7")
    shown = command("holdings", path, "--as-of", MONDAY, "--json").json
    assert (shown["total_usd"], shown["counterparties"]) == (9, [{"name": "Quill Bank", "usd": 9}])
    assert shown["set_aside"] == [
        {"line": 4, "name": "Bars", "usd": 7, "why": "gold or another commodity"}
    ]
    assert "Set aside, and left out" in command("holdings", path, "--as-of", MONDAY).out


def test_a_named_counterparty_with_nothing_reaches_the_scenario(resolved):
    scenario = resolved(
        "kind,name,value,yield\ndeposit,Quill Bank,900,3%\ndeposit,Tern Bank,0,2%\nrepo,Wren,0,\n"
        "fund,Heron Treasury Money Fund,0,\ndeposit,,0,\ngold,Bars,0,"
    ).scenario
    held = {it.name: it.amount for it in scenario.holdings}
    assert held == {"Quill Bank": 900, "Tern Bank": 0, "Wren": 0, "Heron Treasury Money Fund": 0}


def test_lots_of_one_maturity_are_added_up(resolved):
    days = (date(2025, 7, 1) + timedelta(weeks=n % 3) for n in range(2100))
    content = "kind,value,maturity\n" + "".join(f"bills,10.01,{day}\n" for day in days)
    assert [it.amount for it in resolved(content).scenario.holdings] == [7007] * 3


def test_yields_on_every_row_are_used_where_there_are_no_bills(resolved):
    found = resolved("kind,name,value,yield\ndeposit,A Bank,300,2%\nfund,A Govt Fund,100,4%")
    assert found.scenario.reserve.yields == ((91, 0.025),)
    assert not says(found.notes, "give no yields")
