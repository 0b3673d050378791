"""What a desk does after the guide's mornings: it reruns, corrects, and explains a break."""

import shutil
from pathlib import Path

import pytest

import twin

EXAMPLES = Path(__file__).parents[2] / "examples"
FEE = "id,side,kind,name,account,usd,settles,done\n,pay,,,Millbrook Trust,600000,,yes\n"


@pytest.fixture
def advise(tmp_path):
    """The guide's desk after its Wednesday."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    folder = tmp_path / "mornings"

    def call(at, *fills, **options):
        paths = []
        for number, given in enumerate(fills):
            paths.append(folder / (f"fills-{given}.csv" if given in (26, 27) else f"{number}.csv"))
            if isinstance(given, str):
                paths[-1].write_text(given, newline="")
        places = {"journal": tmp_path / "book", "tickets": tmp_path / "tickets.csv"}
        at = f"2024-06-{at}-04:00"
        return twin.advise(scenario=folder / "twin.toml", at=at, fills=paths, **places | options)

    call("26T08:45", supply=989.4e6)
    return call


def millbrook(advice):
    return next(it.opening_usd for it in advice.morning.accounts if it.name == "Millbrook Trust")


def test_a_row_with_no_id_is_booked_once_however_its_file_is_saved(advise):
    advise("27T08:45", 26)
    assert advise("28T08:45", 27, FEE).morning.breaks == []
    assert millbrook(advise("28T08:50", FEE.replace("\n", "\r\n"))) == 32.6e6


def test_a_fill_explains_a_break_and_moves_nothing_again(advise, command, tmp_path):
    advise("27T08:45", 26)
    (fault,) = advise("28T08:45", 27).morning.breaks
    again = advise("28T08:50").morning
    assert (again.breaks, again.earlier_breaks) == ([], [fault])
    explained = advise("28T09:30", FEE)
    assert (millbrook(explained), explained.morning.earlier_breaks) == (32.6e6, [])
    assert command("audit", "verify", tmp_path / "book").status == 0


def test_a_second_fill_that_differs_is_refused(advise):
    advise("27T08:45", 26)
    with pytest.raises(twin.InputError, match="line 2: T240626-1-1 was entered otherwise"):
        advise("27T08:50", "id,done\nT240626-1-1,no\n")


def test_a_second_call_keeps_the_open_tickets_in_their_file(advise, tmp_path):
    before = (tmp_path / "tickets.csv").read_text()
    assert advise("26T08:50").morning.tickets == []
    assert (tmp_path / "tickets.csv").read_text() == before


def test_cash_that_settles_later_is_not_in_the_bank_yet(advise, tmp_path):
    plain = advise("27T08:45", 26).morning.position.cash_usd
    sale = FEE.replace(
        "pay,,,Millbrook Trust,600000,", "sell,repo,Calder Securities,,1e7,2024-07-02"
    )
    assert advise("27T08:46", sale).morning.position.cash_usd < plain + 1e6


def test_a_bank_with_no_new_statement_is_named(advise, tmp_path):
    advise("27T08:45", 26)
    (tmp_path / "mornings/statements/2024-06-27.bai2").unlink()
    rows = "Date,Description,Balance\n2024-06-27,Wire in,33200000.00\n"
    (tmp_path / "mornings/statements/account_3100987.csv").write_text(rows)
    page = " ".join(advise("28T08:45", 27)._repr_html_().split())
    assert "no new statement from Alder Street Bank or Harbor Light Bank" in page


def test_holdings_that_differ_from_the_statement_of_their_close_are_a_break(advise, tmp_path):
    path = tmp_path / "mornings/holdings.csv"
    text = path.read_text().replace("2024-06-25", "2024-06-26")
    (row,) = (line for line in text.splitlines() if "Millbrook" in line)
    path.write_text(text.replace(row, row.replace("22000000", "25000000")))
    names = [it.name for it in advise("27T08:45", 26).morning.breaks]
    assert "Millbrook Trust, in the holdings" in names


def test_twin_statements_reads_the_folder_that_the_issuers_file_names(command):
    named = command("statements", "--scenario", EXAMPLES / "mornings/twin.toml")
    assert (named.status, "5550001" in named.out) == (0, True)
