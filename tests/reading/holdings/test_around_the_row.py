"""What a column's title, or the text around a table, says of a row counts as its own words."""

import json

import openpyxl
import pytest
from openpyxl.comments import Comment

from tests.reading.holdings.doubted import certain_cents, read_whole
from tests.reading.holdings.wordings import MONDAY
from twin.base.errors import InputError
from twin.reading.holdings.reader import read_holdings

ROWS = {
    "deposit": "deposit,Quill Bank,70,",
    "repo": "repo,Wren Securities,70,",
    "fund": "fund,Tern Government Money Fund,70,",
    "bills": "bills,Treasury bill,70,2025-07-03",
}
PLAIN = "kind,name,value\ndeposit,Anchor Bank,1000\n"


@pytest.fixture
def holdings(save):
    return lambda content, name="h.csv": read_whole(save(content, name), MONDAY)


@pytest.fixture
def answering(holdings):
    return lambda kind, title, answer: holdings(
        f"kind,name,value,maturity,{title}\ndeposit,Anchor Bank,1000,,\n{ROWS[kind]},{answer}\n"
    )


@pytest.mark.parametrize(
    "cell",
    [
        ("repo", "Repurchase Date", "2025-09-30"),
        ("deposit", "Notice Period", "35 days"),
        ("deposit", "Notice Period (days)", "35"),
        ("deposit", "Term (months)", "1"),
        ("deposit", "Next Withdrawal Date", "2025-09-30"),
        ("deposit", "Liquidity", "T+30"),
        ("deposit", "Hold Amount", "55"),
        ("deposit", "Included in Reserve", "N"),
        ("deposit", "Reserve Asset", "No"),
        ("fund", "Redemption Frequency", "Monthly"),
        ("fund", "Gate", "Y"),
        ("bills", "Country", "GB"),
        ("bills", "Location", "PLDG"),
        ("bills", "Notes", "Look-through of the fund"),
        ("repo", "Collateralized", "No"),
        ("repo", "Collateral Type", "EQ"),
        ("repo", "Maturity Bucket", "61-90"),
        ("bills", "L/S", "S"),
        ("deposit", "Asset/Liability", "L"),
        ("deposit", "Dr/Cr", "DR"),
        ("deposit", "Status", "Under review"),
        ("deposit", "Notes", "???"),
        ("repo", "Collateral", "None"),
        ("repo", "Sign", "-"),
    ],
    ids=str,
)
def test_an_answer_sets_its_row_aside_or_puts_it_in_doubt(answering, cell):
    read = answering(*cell)
    assert (certain_cents(read), [it.usd for it in (*read.set_aside, *read.doubts)]) == (
        1000_00,
        [70],
    )


@pytest.mark.parametrize(
    "cell",
    [
        ("deposit", "Notes", "No withdrawal restrictions"),
        ("deposit", "Liquidity", "T+0"),
        ("deposit", "Available Balance", "69.5"),
        ("deposit", "Hold Amount", "0.00"),
        ("repo", "Collateral Value", "71.4"),
        ("repo", "Collateral Type", "UST"),
        ("deposit", "Matures On", "2049-12-31"),
        ("repo", "Purchase Date", "2025-06-02"),
        ("fund", "Redemption Frequency", "Daily"),
        ("bills", "Eligible Collateral", "Y"),
        ("bills", "Pledgeable", "Y"),
        ("bills", "Country", "United States"),
        ("bills", "L/S", "L"),
    ],
    ids=str,
)
def test_a_harmless_answer_changes_nothing(answering, cell):
    assert certain_cents(answering(*cell)) == 1070_00


@pytest.mark.parametrize(
    "cell",
    [("repo", "Direction", "Borrow"), ("bills", "Position", "Short")],
    ids=str,
)
def test_an_answer_makes_its_row_a_debt(answering, cell):
    assert answering(*cell).total_cents == 930_00


@pytest.mark.parametrize(
    "cell",
    [
        ("deposit", "Available Balance", "5"),
        ("bills", "Available Quantity", "0"),
        ("repo", "Collateral Value", "30"),
    ],
    ids=str,
)
def test_an_answer_that_gives_a_smaller_amount_is_refused_by_line(answering, cell):
    with pytest.raises(InputError, match=f'line 3: .*"{cell[2]}"'):
        answering(*cell)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"Reporting currency: EUR\n{PLAIN}", "only US dollars"),
        (f"{PLAIN}Amounts in HK$\n", "only US dollars"),
        (PLAIN.replace("value", "Market Value (€)"), "only US dollars"),
        (f"{PLAIN}All the cash is pledged to the lender.\n", "not of which rows"),
    ],
)
def test_text_around_the_table_can_refuse_the_file(holdings, content, cause):
    with pytest.raises(InputError, match=cause):
        holdings(content)


def test_small_print_that_mentions_pledges_is_a_doubt(holdings):
    read = holdings(f"Amounts in USD\n{PLAIN}Assets may be subject to a lien for fees.\n")
    assert (read.total_cents, "subject to a lien" in read.doubts[0].text) == (1000_00, True)


@pytest.mark.parametrize(
    "keys",
    [
        {"currency": "EUR"},
        {"account": {"pledged": True}},
        {"totalLiabilities": 50},
        {"units": "cents"},
    ],
    ids=str,
)
def test_a_documents_other_keys_can_refuse_it(holdings, keys):
    positions = {"positions": [{"kind": "deposit", "name": "Anchor Bank", "value": 1000}]}
    harmless = {"account": {"pledged": False}, "totalLiabilities": 0, "currency": "USD"}
    assert holdings(json.dumps(harmless | positions), "h.json").total_cents == 1000_00
    with pytest.raises(InputError, match="it says"):
        holdings(json.dumps(keys | positions), "h.json")


def test_a_workbooks_comments_merged_cells_and_formats_are_read(tmp_path):
    book, file = openpyxl.Workbook(), tmp_path / "h.xlsx"
    sheet = book.active
    sheet.append(["kind", "name", "value", "notes"])
    for name, usd in (("Anchor", 1000), ("Quill", 1), ("Tern", 2), ("Wren", 4)):
        sheet.append(["deposit", f"{name} Bank", usd])
    sheet["D3"] = "Pledged"
    sheet.merge_cells("D3:D4")
    sheet["C5"].comment = Comment("In escrow", "")
    book.save(file)
    assert [it.usd for it in read_holdings(file, MONDAY).set_aside] == [1, 2, 4]
    sheet["C2"].number_format = "#,##0.00 [$€-407]"
    book.save(file)
    with pytest.raises(InputError, match="amounts in €"):
        read_holdings(file, MONDAY)


@pytest.mark.parametrize("title", ["Financial Institution", "Custodian", "Ultimate Parent"])
def test_a_column_that_names_the_bank_joins_its_accounts(holdings, title):
    rows = "deposit,Mint Account,6,Pine National\ndeposit,Redemption Account,4,Pine National\n"
    assert holdings(f"kind,name,value,{title}\n{rows}").counterparties == {"Pine National": 10_00}


def test_names_that_share_an_lei_are_one_counterparty(holdings):
    rows = "deposit,Quill Bank,6,AAA\ndeposit,Tern Trust,4,AAA\ndeposit,Wren Bank,1,BBB\n"
    joined = holdings(f"kind,name,value,LEI\n{rows}").counterparties
    assert joined == {"Quill Bank": 10_00, "Wren Bank": 1_00}


@pytest.mark.parametrize(
    "rows",
    [
        "deposit,Quill Bank,9,Opening Ledger\ndeposit,Quill Bank,10,Closing Ledger",
        "deposit,Quill Bank,10,Position\ndeposit,Quill Bank,6,Lot\ndeposit,Quill Bank,4,Lot",
        "deposit,Quill Bank,6,\ndeposit,Tern Bank,4,\ndeposit,Net cash position,10,",
        "fund,Government Money Funds (2),10,\nfund,Elm Treasury Fund,6,\nfund,Oak Treasury Fund,4,",
        "deposit,Quill Bank,10,\ndeposit,Balance carried forward,10,",
        "deposit,Quill Bank,5,\ndeposit,Tern Bank,3,\ndeposit,Wren Bank,2,",
    ],
)
def test_each_dollar_counts_once(holdings, rows):
    assert holdings(f"kind,name,value,level\n{rows}\n").total_cents == 10_00


def test_one_account_at_two_times_of_a_day_is_refused(holdings):
    rows = (f"{MONDAY} {hour}:00,deposit,Quill Bank,{hour}\n" for hour in (10, 17))
    with pytest.raises(InputError, match=r"line 3: .* two times"):
        holdings("as_of,kind,name,value\n" + "".join(rows))


def test_a_heading_names_the_bank_of_the_accounts_under_it(holdings):
    rows = "Quill Bank N.A.,,\ndeposit,Master Account,6\ndeposit,Commercial Checking,4\n"
    assert holdings(f"kind,name,value\n{rows}").counterparties == {"Quill Bank N.A.": 10_00}


@pytest.mark.parametrize(
    "name", ["DVP Wren Markets", "TSY GC WREN MARKETS", "Wren Markets, repurchase price $4,001"]
)
def test_a_deals_terms_are_no_part_of_the_dealers_name(holdings, name):
    rows = f'repo,Wren Markets,6\nrepo,"{name}",4\n'
    assert holdings(f"kind,name,value\n{rows}").counterparties == {"Wren Markets": 10_00}


def test_cash_with_a_broker_is_a_doubt(holdings):
    assert "may be no bank" in holdings(f"{PLAIN}deposit,Wren Trading Ltd,5\n").doubts[0].text


def test_a_floating_notes_final_maturity_wins_over_its_reset(answering):
    assert str(answering("bills", "Legal Final", "2026-07-31").rows[1].maturity) == "2026-07-31"


def test_a_bare_total_before_the_last_one_is_of_its_section(holdings):
    rows = "Total deposits,,1000\nrepo,Wren Markets,7\nTotal,,7\nTotal investments,,1007\n"
    assert holdings(PLAIN + rows).total_cents == 1007_00
