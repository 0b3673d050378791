"""Money that is not there, not free or not spread is never certain, however a file words it."""

import pytest

from tests.reading.holdings.doubted import certain_cents, read_whole
from twin.config.counterparties import Terms

DAY = "2026-03-02"
ROWS = (
    "deposit,Oak Bank,100,",
    "deposit,Yew Bank,200,",
    "repo,Elm Securities,400,2026-03-03",
    "repo,Fir Securities,800,2026-03-03",
    "bills,Treasury bill,1600,2026-04-02",
)
HEADER = "kind,name,value,maturity"
DEPOSIT, REPO, BILL, ALL = 0, 2, 4, 3100


@pytest.fixture
def read(save):
    return lambda *lines, **options: read_whole(save("\n".join(lines), "h.csv"), DAY, **options)


def with_column(title, at, cell, usual=""):
    rows = (f"{row},{cell if n == at else usual}" for n, row in enumerate(ROWS))
    return f"{HEADER},{title}", *rows


@pytest.mark.parametrize(
    ("title", "at", "cell", "usual"),
    [
        ("sign", BILL, "-1", "1"),
        ("Long/Short", BILL, "S", "L"),
        ("quantity", BILL, "-1600", ""),
        ("Available", DEPOSIT, "0", "1"),
        ("Unencumbered", DEPOSIT, "0", "1"),
        ("Lent", BILL, "1", "0"),
        ("Loaned Amount", BILL, "1600", "0"),
        ("Days notice required", DEPOSIT, "35", ""),
        ("Secured by", REPO, "None", ""),
        ("Collateral", REPO, "N/A", ""),
        ("Collateralization", REPO, "40%", ""),
        ("notes", REPO, "50% collateralized", ""),
        ("notes", REPO, "cash in", ""),
        ("notes", REPO, "Cleared", ""),
        ("Purpose", DEPOSIT, "Operating", "Reserve"),
        ("counterparty", BILL, "Acme Corp", ""),
    ],
)
def test_a_cell_that_takes_a_row_away_leaves_the_rest_certain(read, title, at, cell, usual):
    held = read(*with_column(title, at, cell, usual))
    assert certain_cents(held) == 100 * (ALL - int(ROWS[at].split(",")[2]))
    assert not any(row.cleared for row in held.rows)


@pytest.mark.parametrize(
    "row",
    [
        "bills,Treasury bill (short),50,2026-04-09",
        "deposit,Insolvent Ash Bank,50,",
        "deposit,National Widgets Inc,50,",
        "deposit,Ash Family Trust,50,",
        "deposit,Ash Bank FDIC sweep,50,",
        "deposit,Ash Bank cash and sweep,50,",
        "deposit,Cash,300,",
        "Repo obligation,Ash Securities,50,2026-03-03",
        "fund,Brazil Government Money Fund,50,",
    ],
)
def test_a_row_that_may_be_no_reserve_adds_nothing_certain(read, row):
    assert certain_cents(read(HEADER, *ROWS, row)) == 100 * ALL


@pytest.mark.parametrize(
    "text",
    [
        "The deposits are subject to a court order.",
        "All bills have been lent to a dealer.",
        "Half of these assets belong to another programme.",
    ],
)
def test_a_sentence_above_or_below_the_table_is_a_doubt(read, text):
    for lines in (text, HEADER, *ROWS), (HEADER, *ROWS, text):
        assert [doubt.code for doubt in read(*lines).doubts] == ["caption"]
        assert not read(*lines, accept=text).doubts
    assert not read(f"Acme Coin reserve holdings as of {DAY}", HEADER, *ROWS).doubts


@pytest.mark.parametrize("again", [str.upper, lambda row: row.replace("deposit", "Cash")])
def test_a_second_paste_in_other_words_is_a_doubt(read, again):
    assert certain_cents(read(HEADER, *ROWS, *map(again, ROWS))) == 100 * ALL


@pytest.mark.parametrize(
    ("title", "at", "cell"),
    [
        ("Trade ID", REPO, "TRD-002"),
        ("BIC", DEPOSIT, "OAKBUSNY"),
        ("notes", REPO, "fully collateralized by US Treasuries"),
        ("notes", DEPOSIT, "FBO token holders"),
        ("notes", DEPOSIT, "per bank statement"),
        ("Collateral", DEPOSIT, "None"),
    ],
)
def test_ordinary_words_and_codes_raise_no_doubt(read, title, at, cell):
    held = read(*with_column(title, at, cell))
    assert (certain_cents(held), held.doubts) == (100 * ALL, ())


@pytest.mark.parametrize("title", ["LEI Number", "Legal Entity Identifier", "Dealer LEI"])
def test_one_lei_is_one_counterparty_under_any_title(read, title):
    rows = (f"{row},{'5493001KJTIIGC8Y1R12' if 'repo' in row else ''}" for row in ROWS)
    assert len(read(f"{HEADER},{title}", *rows).counterparties) == 3


def test_a_dealers_clearing_does_not_cover_its_bilateral_repo(read):
    rows = "repo,Elm Securities FICC,10,", "repo,Elm Securities bilateral,90,"
    held = read(HEADER, *rows, terms={"Elm Securities": Terms(cleared=True)})
    assert [row.cleared for row in held.rows] == [True, False]


def test_one_line_joins_three_names_that_look_alike(read):
    rows = "deposit,TD Bank,10,", "deposit,TD Trust Company,20,", "repo,TD Securities,90,"
    (doubt,) = read(HEADER, *rows).doubts
    assert doubt.to_settle.endswith('"TD Securities".also_called = ["TD Bank", "TD Trust Company"]')
    terms = {"TD Securities": Terms(also_called=["TD Bank", "TD Trust Company"])}
    assert not read(HEADER, *rows, terms=terms).doubts
    assert read(HEADER, *rows, accept="TD Bank").doubts


def test_an_odd_mark_among_remarks_is_accepted_alone(read):
    (doubt,) = read(*with_column("notes", DEPOSIT, "?")).doubts
    assert doubt.to_settle == "--accept '?'"
