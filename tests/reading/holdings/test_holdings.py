"""Files of a reserve's holdings."""

from datetime import date

import pytest

from tests.places import EXAMPLES
from tests.reading.figures import says
from tests.reading.holdings.layouts import FRIDAY, LAYOUTS, PLAIN
from twin.base.errors import InputError
from twin.reading.holdings.names import firm_in, fund_in
from twin.reading.holdings.reader import read_holdings
from twin.reading.values.options import ReadOptions

EXAMPLE = EXAMPLES / "holdings.csv"


@pytest.fixture
def holdings(save):
    return lambda content, **options: read_holdings(save(content), FRIDAY, ReadOptions(**options))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_reserve(holdings, layout):
    read = holdings(LAYOUTS[layout])
    kinds = {"deposit": 100_00, "repo": 300_00, "fund": 0, "bills": 600_00, "unsettled": 0}
    assert (read.by_kind, read.bill_days) == (kinds, 20)
    assert not read.set_aside


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        (
            "Total,,1100,",
            r"do not add up: the total is \$1,100.00, and the rows come to \$1,000.00",
        ),
        ("Subtotal,,1000,\ndeposit,Bank B,50,\nGrand total,,50,", "do not add up"),
        ("bills,Old,5,2024-06-27", "Old. matured on 2024-06-27, before the holdings' date"),
        ("bills,Some,5,", "needs the date of its maturity"),
        ("art,Prints,5,", "art Prints., of .5, is of no kind"),
        ("Cash equivalents,Other,5,", "no kind"),
        ("repo,A Dealer,-5,", "is negative"),
        ("deposit,First Bank,,", "has no value"),
    ],
)
def test_a_bad_holding_is_refused_by_its_line(holdings, row, problem):
    with pytest.raises(InputError, match=f"line [57]: .*{problem}"):
        holdings(PLAIN + row)


def test_an_unknown_kind_that_is_skipped_is_never_cash(holdings):
    read = holdings(PLAIN + "sundries,,50,\nTotal,,1050,", skip_bad_rows=True)
    assert read.total_cents == 1000_00
    assert says(read.warnings, "Skipped line 5")


@pytest.mark.parametrize("kind", ["Treasury Bill", "Other", "Cash", ""])
def test_an_unsettled_trade_is_known_by_its_name_under_any_kind(holdings, kind):
    assert holdings(f"{PLAIN}{kind},Unsettled purchase,-50,").by_kind["unsettled"] == -50_00


@pytest.mark.parametrize("remark", [",,$M,", "(thousands)", "All amounts are in USD millions."])
def test_a_unit_below_the_header_is_not_passed_over(holdings, remark):
    with pytest.raises(InputError, match="not in single dollars"):
        holdings(PLAIN.replace("\n", f"\n{remark}\n", 1))


def test_another_currency_is_refused(holdings):
    with pytest.raises(InputError, match=r"line 2.*EUR"):
        holdings("kind,value,currency\ncash,5,EUR")


def test_term_repo_is_told_from_repo_over_a_weekend(holdings):
    read = holdings(PLAIN + "repo,A Dealer,50,2024-07-02\nTerm repo,B Dealer,20,")
    assert [row.line for row in read.set_aside] == [5, 6]
    assert says(read.warnings, "$70 (line 5, line 6) is set aside")


def test_a_row_keeps_what_its_file_says(holdings):
    read = holdings(
        "kind,name,face,value,maturity,cusip\nbill,,1000,,2024-07-18,912797ab1\n"
        "repo,FICC sponsored,,50,,\ndeposit,First Bank,,5,,\ndeposit,FIRST BANK,,6,,\n"
        "Payable for bills purchased,,,(20),,\n"
    )
    bill, repo, one, other, owed = read.rows
    assert (bill.value_cents, bill.face_cents, bill.cusip) == (None, 1000_00, "912797AB1")
    assert (repo.counterparty, one.counterparty, other.counterparty) == (
        "FICC",
        *["First Bank"] * 2,
    )
    assert (owed.kind, owed.value_cents) == ("unsettled", -20_00)


@pytest.mark.parametrize(
    ("text", "kind", "name"),
    [
        ("Cash", "deposit", None),
        ("Cash held at regulated financial institutions", "deposit", None),
        ("Treasury Repurchase Agreement", "repo", None),
        ("Overnight repo 5.30% 07/01/2024", "repo", None),
        ("Government Money Market Fund", "fund", None),
        ("Cash at First Bank", "deposit", "First Bank"),
        ("U.S. Bank", "deposit", "U.S. Bank"),
        ("Bank A", "deposit", "Bank A"),
        ("TRI-PARTY CALDER SECURITIES", "repo", "CALDER SECURITIES"),
        ("Repurchase agreement with Calder, 5.3%, due 07/01/2024", "repo", "Calder"),
        ("Larkspur Treasury Fund", "fund", "Larkspur Treasury Fund"),
    ],
)
def test_a_description_is_no_counterparty(text, kind, name):
    assert (fund_in if kind == "fund" else firm_in)(text).name == name


def test_the_example_passes_the_occs_rules(command):
    shown, rows = command("holdings", EXAMPLE, "--json").json, read_holdings(EXAMPLE).rows
    assert (shown["as_of"], shown["warnings"]) == (FRIDAY, [])
    assert shown["by_kind"]["deposit"] > 0.05 * shown["total_usd"] > 0.05 * 1e9
    assert max(row.cents for row in rows) < 0.4 * 1e11
    assert max((row.maturity - date(2024, 6, 28)).days for row in rows if row.maturity) <= 93
    assert "Alder Street Bank" in command("holdings", EXAMPLE).out


@pytest.mark.parametrize(
    ("day", "total", "days"),
    [
        ("2025-12-31", 75_332_981_976, 50.7),
        ("2023-03-06", 43_799_077_411, 26.9),
        ("2023-03-31", 32_571_701_308, 22.8),
    ],
)
def test_circles_reserve_has_its_published_totals(command, real_files, day, total, days):
    shown = command("holdings", real_files / "usdc-holdings.csv", "--as-of", day, "--json").json
    assert (shown["total_usd"], round(shown["bill_days"], 1)) == (total, days)
