"""Made-up files in the layouts of brokers, funds and custodians."""

import json
from datetime import date

import pandas as pd
import pytest

from tests.reading.figures import says
from tests.reading.holdings.wordings import MONDAY
from twin.base.errors import InputError
from twin.reading.holdings.reader import read_holdings

POSITIONS = (
    "Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,\n"
    "7,U S TREASURY BILL CPN 0.00000 % MTD 2025-07-17 DTD 2025-04-17,,800,99.5,796,\n"
    "7,Heron Federal Money Market Fund,HRNXX,50,1.0,50,\n"
)
TRADES = (
    "Account Number,Trade Date,Transaction Type,Investment Name,Principal Amount,Account Type,\n"
    "7,05/28/2025,Wire in,Quill Bank,9000,Cash,\n"
)
BILL_AND_FUND = {"bills": 796, "fund": 50}
BILL_AND_CASH = {"bills": 796, "deposit": 50}
FILES = {
    "a type of account, and a short row": (
        "Account Name,Symbol,Description,Quantity,Last Price,Current Value,Cost Basis,Type\n"
        "Main,HRNXX**,HELD IN MONEY MARKET,,,$50.00,,Cash,\n"
        "Main,912797YY1,US TREAS BILLS 0.00000% 07/17/2025,800,$99.50,$796.00,$790,Margin,\n"
        "Main,912810YY2,US TREAS BDS 2.5% 02/15/2046,900,$70.00,$630.00,$900,Cash,\n"
        'Main,Pending Activity,,,,-$20.00\n\n"Date downloaded Jun-02-2025 5:10 p.m ET"\n',
        BILL_AND_FUND | {"unsettled": -20},
    ),
    "two dates in a name": (POSITIONS, BILL_AND_FUND),
    "positions, then trades": (f"{POSITIONS}\n\n{TRADES}", BILL_AND_FUND),
    "trades, then positions": (f"{TRADES}\n{POSITIONS}", BILL_AND_FUND),
    "titles that are spelled out": (
        "Positions as of 09:00 AM ET, 2025/06/02\n\n"
        "Symbol,Description,Qty (Quantity),Price,Mkt Val (Market Value),Security Type\n"
        "912797YY1,US TREASURY BILL DUE 07/17/25,800,99.5,$796.00,Fixed Income\n"
        "Cash & Cash Investments,--,--,--,$50.00,Cash and Money Market\n"
        "Account Total,--,--,--,$846.00,--\n",
        BILL_AND_CASH,
    ),
    "a quantity that looks like a date, and lots": (
        "CurrencyPrimary,AssetClass,Symbol,Description,Quantity,PositionValue,LevelOfDetail\n"
        "USD,BILL,912797YY1,B 07/17/25,20250000,796,SUMMARY\n"
        "USD,BILL,912797YY1,B 07/17/25,20250000,796,LOT\n",
        {"bills": 796},
    ),
    "agency notes under cash": (
        "Name,Sector,Asset Class,Market Value,Maturity\n"
        'TREASURY BILL,Cash and/or Derivatives,Cash,796,"Jul 17, 2025"\n'
        'FFCB,Cash and/or Derivatives,Cash,300,"Jun 03, 2025"\nUSD CASH,,Cash,50,-\n',
        BILL_AND_CASH,
    ),
    "an ISIN, and dollars": (
        "Name,Identifier,Par Value,Market Value,Local Currency,Maturity\n"
        "UNITED STATES GOVT,US912797YY15,800,796,USD,07/17/2025\nUS DOLLAR,999USD111,50,50,USD,-\n",
        BILL_AND_CASH,
    ),
    "dates with no marks": (
        "type,account,fmv,maturity,description\nCASH,MAIN,50,,\nTREASURY_BILLS,MAIN,796,071725,\n"
        "REPURCHASE_AGREEMENTS,MAIN,0,053025,REPO DTD 05/29/2025 AT 4.2% MAT 05/30/2025\n"
        "REPURCHASE_AGREEMENTS,MAIN,30,060325,REPO DTD 06/02/2025 AT 4.2% MAT 06/03/2025\n",
        BILL_AND_CASH | {"repo": 30},
    ),
    "Form N-PORT": (
        "name,title,cusip,balance,curCd,valUSD,payoffProfile,assetCat,issuerCat,isRestrictedSec,"
        "maturityDt\nUnited States Treasury,Bill,912797YY1,800,USD,796,Long,DBT,UST,N,2025-07-17\n"
        "Heron Funds,Heron Government Fund,42999Y101,50,USD,50,Long,STIV,RF,N,\n"
        "Farm Funding,Discount note,313312YY1,90,USD,89,Long,DBT,USGSE,N,2025-07-01\n",
        BILL_AND_FUND,
    ),
    "Form N-MFP": (
        "nameOfIssuer|investmentCategory|finalLegalInvestmentMaturityDate|illiquidSecurityFlag|"
        "weeklyLiquidAssetSecurityFlag|excludingValueOfAnySponsorSupport\n"
        "United States Treasury|U.S. Treasury Debt|2025-07-17|N|Y|796\n"
        "Heron Government Fund|Investment Company|2025-06-09|N|Y|50\n"
        "Quill Bank|Non-Negotiable Time Deposit|2025-06-03|N|Y|70\n",
        BILL_AND_FUND,
    ),
    "JSON with headers and rows": (
        json.dumps(
            {
                "headers": ["Name", "Asset Class", "Market Value", "Maturity"],
                "rows": [["TREASURY BILL", "Cash", 796, "2025-07-17"], ["CASH", "Cash", 50, "-"]],
            }
        ),
        BILL_AND_CASH,
    ),
}


@pytest.fixture
def holdings(save):
    return lambda content, as_of=MONDAY: read_holdings(save(content), as_of)


@pytest.mark.parametrize("layout", FILES)
def test_each_publishers_file_gives_its_reserve(holdings, layout):
    content, expected = FILES[layout]
    read = holdings(content)
    assert {kind: cents / 100 for kind, cents in read.by_kind.items() if cents} == expected
    assert read.bill_days == 45


def test_the_terms_of_a_repo_name_no_dealer(holdings):
    assert holdings(FILES["dates with no marks"][0]).counterparties == {}


def test_a_date_beside_a_list_or_below_a_table_is_the_files(holdings):
    listed = {"asOfDate": MONDAY, "holdings": [{"Security Name": "Cash", "Base Value/Cost": "$5"}]}
    for content in (json.dumps(listed), FILES["a type of account, and a short row"][0]):
        assert holdings(content, None).as_of == date(2025, 6, 2)


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (TRADES, "it is a list of trades"),
        (f"{POSITIONS}\nBank,Type,Balance\nQuill,Cash,5\n", "several tables, at lines 1 and 5"),
        ("name,value\nObligations of the United States Treasury,5", "is bills, and needs the date"),
        ("name,quantity,value\nTreasury bill,20250101,5", "is bills, and needs the date"),
        ("kind,cusip,value,maturity\nbills,00123YAB1,5,2025-07-17", "not the Treasury's"),
        ("Date,Description,Amount,Balance\n2025-06-02,Cash deposit,5,90", "or transactions"),
        ("Posting Date,Description,Amount\n2025-06-02,Deposit,5", "or transactions"),
        ("kind,value\ndeposit,€5", "only dollars"),
        ('<?xml version="1.0"?><holdings/>', "XML is not read; .* CSV"),
        ("<holdings>\n<row>5</row></holdings>", "XML is not read"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(holdings, content, problem):
    with pytest.raises(InputError, match=problem):
        holdings(content)


def test_a_floating_rate_note_is_taken_at_its_final_maturity(holdings):
    read = holdings(
        "name,value,Final Maturity,Maturity/Reset\nTREASURY FRN,5,2026-07-31,2025-06-03"
    )
    assert read.rows[0].maturity == date(2026, 7, 31)
    assert says(read.notes, "bills of their final maturity")


@pytest.mark.parametrize("as_parquet", [False, True])
@pytest.mark.parametrize(
    ("clock", "zone"), [("00:00", "Europe/London"), ("22:00", "America/New_York")]
)
def test_a_date_with_a_time_zone_is_the_one_written(tmp_path, clock, zone, as_parquet):
    as_of, due = (pd.Timestamp(f"{day} {clock}", tz=zone) for day in (MONDAY, "2025-07-17"))
    frame = pd.DataFrame({"as_of": [as_of], "kind": "bills", "value": 5, "maturity": [due]})
    frame.to_parquet(path := tmp_path / "held.parquet")
    read = read_holdings(path if as_parquet else frame)
    assert (read.as_of, read.rows[0].maturity) == (date(2025, 6, 2), date(2025, 7, 17))


def test_a_sparse_column_is_read():
    frame = pd.DataFrame({"kind": ["cash", "repo"], "value": pd.arrays.SparseArray([5.5, 2.0])})
    assert read_holdings(frame, MONDAY).total_cents == 7_50


def test_no_option_is_offered_for_holdings_in_euros_since_none_reads_them(save, command):
    done = command("holdings", save("as_of,kind,value\n2024-06-28,deposit,€5"), "--accept", "€")
    assert (done.status, "convert them" in done.err, "--accept" in done.err) == (2, True, False)
