"""A row counts only on evidence of its kind, and whatever in it says otherwise wins."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.holdings.doubted import certain_cents, read_whole
from tests.reading.holdings.wordings import (
    IN_DOUBT,
    MONDAY,
    NO_RESERVE_ASSET,
    NOT_CLEARED,
    OWED,
    SOUND,
)
from twin.base.errors import InputError

HEADERS = [
    ("kind", "name", "maturity", "notes", "value"),
    ("Asset Class", "Security Description", "Maturity Date", "Comment", "Market Value"),
    ("Type", "Description", "Final Maturity", "Sector", "Current Value"),
]
BASE = ("deposit", "Anchor Bank", "", "", 1000)
EVERY_SOUND = [(kind, row) for kind, rows in SOUND.items() for row in rows]


def table(rows, header=HEADERS[0], delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([header, *rows])
    return text.getvalue()


@pytest.fixture
def holdings(save):
    return lambda content, **options: read_whole(save(content), MONDAY, **options)


@pytest.mark.parametrize(("kind", "row"), EVERY_SOUND, ids=str)
def test_a_sound_row_counts_as_its_kind(holdings, kind, row):
    read = holdings(table([(*row, 70)]))
    assert ([(it.kind, it.cents) for it in read.rows], read.doubts) == ([(kind, 70_00)], ())


@pytest.mark.parametrize("row", NO_RESERVE_ASSET, ids=str)
def test_what_is_no_reserve_asset_is_set_aside_with_its_amount(holdings, row):
    read = holdings(table([BASE, (*row, 70)]))
    assert (read.total_cents, [(it.line, it.usd) for it in read.set_aside]) == (1000_00, [(3, 70)])
    assert "$70 (line 3) is set aside" in read.warnings[0]
    assert read.set_aside[0].why in read.warnings[0]


@pytest.mark.parametrize("usd", [70, -70])
@pytest.mark.parametrize("row", OWED, ids=str)
def test_what_is_owed_is_taken_off_whatever_its_sign(holdings, row, usd):
    assert holdings(table([BASE, (*row, usd)])).total_cents == 930_00


@pytest.mark.parametrize("row", IN_DOUBT, ids=str)
def test_what_cannot_be_told_is_refused_or_in_doubt_by_its_line(holdings, row):
    try:
        read = holdings(table([BASE, (*row, 70)]))
    except InputError as error:
        assert "line 3: " in str(error)  # noqa: PT017
    else:
        assert (certain_cents(read), read.total_cents, read.doubts[0].line) == (1000_00, 1070_00, 3)


@pytest.mark.parametrize("row", NOT_CLEARED, ids=str)
def test_repo_is_cleared_only_if_nothing_denies_it(holdings, row):
    (repo,) = holdings(table([(*row, 70)])).rows
    assert (repo.kind, repo.cleared) == ("repo", False)


@pytest.mark.parametrize(("answer", "cleared"), [("No", False), ("Y", True), ("", False)])
def test_only_a_column_makes_repo_cleared(holdings, answer, cleared):
    read = holdings(f"kind,name,value,cleared\nrepo,Wren LLC (FICC sponsored),5,{answer}")
    assert (read.rows[0].counterparty, read.rows[0].cleared) == ("Wren LLC", cleared)


@pytest.mark.parametrize(
    ("title", "free", "tied"),
    [
        ("Pledged", "N", "Y"),
        ("isRestrictedSec", "false", "true"),
        ("Encumbered Amount", "0.00", "40"),
        ("Pledged To", "", "A clearing house"),
        ("Available", "Yes", "No"),
        ("Status", "Settled", "Blocked"),
        ("Account Name", "Corporate gold tier", "Escrow"),
        ("End Date", "2025-06-03", "2025-08-01"),
        ("Term (days)", "1", "90"),
    ],
)
def test_any_column_can_set_a_row_aside(holdings, title, free, tied):
    read = holdings(f"kind,name,value,{title}\ndeposit,A Bank,9,{free}\ndeposit,B Bank,70,{tied}")
    assert (read.total_cents, [row.name for row in read.set_aside]) == (9_00, ["B Bank"])


def test_a_heading_or_a_footnote_speaks_for_its_rows(holdings):
    read = holdings(
        "name,value\nCash\nA Bank,500\nB Bank (a),1\nPledged assets\nCash\nC Bank,2\nRepo\nWren,4\n"
        "Total pledged assets,6\nRepo\nTern,300\nLiabilities\nFees,8\n(a) Held in escrow.\n"
    )
    assert (read.total_cents, [row.usd for row in read.set_aside]) == (792_00, [1, 2, 4])


@pytest.mark.parametrize("options", [{}, {"kind_column": "Type"}])
@pytest.mark.parametrize("row", ["QLB,QUILL BANK,10,700", ",QUILL BANK,10,700"])
def test_a_type_of_account_makes_no_cash(holdings, row, options):
    with pytest.raises(InputError, match="line 2"):
        holdings(f"Symbol,Description,Quantity,Value,Type\n{row},Cash", **options)


def test_the_advice_to_add_a_column_of_kinds_works(holdings):
    read = holdings("kind,Description,Value,Type\ndeposit,Quill,7,Cash\n,US DOLLAR,1,Cash")
    assert read.by_kind["deposit"] == 8_00


@pytest.mark.parametrize(
    "row", ["repo,Wren,-5", "payable,Fees,tbd", "payable,Fees,", "x,y,-5,z", "Total liabilities,,5"]
)
def test_a_bad_row_that_may_be_owed_is_never_skipped(holdings, row):
    with pytest.raises(InputError, match=r"line 3: .*it may be owed"):
        holdings(f"kind,name,value\ndeposit,A Bank,900\n{row}", skip_bad_rows=True)


def test_leaving_out_a_debt_by_its_line_is_a_doubt_until_its_line_is_pasted(holdings):
    text = "kind,value\ndeposit,900\npayable,5"
    (doubt,) = holdings(text, skip_lines="3").doubts
    assert ("line 3 may be owed" in doubt.text, doubt.to_settle) == (True, "--accept skipped-debt")
    assert not holdings(text, skip_lines="3", accept="skipped-debt").doubts


@pytest.mark.parametrize("name", ["@Home Bank", "1st Source Bank", "三菱UFJ Bank"])
def test_a_name_keeps_its_first_character(holdings, name):
    read = holdings(f"kind,name,value\ndeposit,{name},900")
    assert (read.rows[0].counterparty, read.doubts) == (name, ())


def test_a_file_that_is_all_set_aside_is_refused_with_the_reasons(holdings):
    with pytest.raises(InputError, match=r"come to \$0. \$70 \(line 2\) is set aside.*gold"):
        holdings("kind,value\ngold,70")


def test_a_fund_that_may_not_be_a_governments_is_a_doubt(holdings):
    assert [it.code for it in holdings("kind,name,value\nfund,Heron,5").doubts] == ["fund"]


def with_amounts(rows, least, most, min_size):
    row = st.builds(lambda it, usd: (*it, usd), st.sampled_from(rows), st.integers(least, most))
    return st.lists(row, min_size=min_size, max_size=5)


@settings(max_examples=100)
@given(
    sound=with_amounts([row for _, row in EVERY_SOUND], 10**6, 10**8, 1),
    traps=with_amounts([*NO_RESERVE_ASSET, *OWED, *IN_DOUBT], 1, 10**5, 1),
    uncleared=with_amounts(NOT_CLEARED, 1, 10**5, 0),
    header=st.sampled_from(HEADERS),
    spell=st.sampled_from([str, str.upper, str.lower]),
    delimiter=st.sampled_from(",;\t"),
    names_column=st.booleans(),
    random=st.randoms(),
)
def test_no_trap_raises_the_cash_the_total_or_what_is_cleared(
    tmp_path_factory, sound, traps, uncleared, header, spell, delimiter, names_column, random
):
    path = tmp_path_factory.getbasetemp() / "trapped.csv"
    options = {"skip_bad_rows": True, "kind_column": header[0] if names_column else None}
    kind_of = {row: kind for kind, row in EVERY_SOUND}
    rows = [[spell(str(cell)) for cell in row] for row in (*sound, *traps, *uncleared)]
    random.shuffle(rows)
    path.write_text(table(rows, header, delimiter))
    try:
        read = read_whole(path, MONDAY, **options)
    except InputError as error:
        assert "it may be owed" in str(error)  # noqa: PT017
        return
    owed = sum(row[-1] for row in traps if row[:4] in OWED)
    assert certain_cents(read) <= 100 * (sum(row[-1] for row in (*sound, *uncleared)) - owed)
    cash = sum(row.cents for row in read.rows if row.kind == "deposit" and not row.is_in_doubt)
    assert cash <= 100 * sum(r[-1] for r in sound if kind_of[r[:4]] == "deposit")
    assert not any(row.cleared for row in read.rows)
