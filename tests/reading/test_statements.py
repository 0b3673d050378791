"""Banks' statements in each format, whole and damaged."""

import pytest

from tests.places import PROJECT

HEAD = "01,BANK,COIN,260317,0600,1,,,2/\n02,COIN,BANK,1,260316,2400,USD,2/\n"
TAIL = "98,0,1,5/\n99,0,1,7/\n"
CAMT = """<?xml version="1.0"?>{dtd}
<c:Document xmlns:c="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><c:BkToCstmrStmt><c:Stmt>
<c:Acct><c:Id><c:Othr><c:Id>77</c:Id></c:Othr></c:Id></c:Acct>{balances}
<c:Ntry><c:Amt Ccy="USD">12.00</c:Amt><c:CdtDbtInd>DBIT</c:CdtDbtInd></c:Ntry>
</c:Stmt></c:BkToCstmrStmt></c:Document>"""
BALANCE = (
    '<c:Bal><c:Tp><c:CdOrPrtry><c:Cd>{}</c:Cd></c:CdOrPrtry></c:Tp><c:Amt Ccy="USD">{}</c:Amt>'
    "<c:CdtDbtInd>{}</c:CdtDbtInd><c:Dt><c:Dt>2026-03-16</c:Dt></c:Dt></c:Bal>"
)
MT940 = ":20:A\n:25:77\n:28C:1/1\n:60F:C260313USD10,00\n"
MT940 += ":61:260316D12,00NTRFX\n:86:Fee\n:62F:D260316USD2,00\n-\n"
TABLE = "Date,Description,Amount,Balance\n"


def camt(dtd=""):
    balances = BALANCE.format("OPBD", "10.00", "CRDT") + BALANCE.format("CLBD", "2.00", "DBIT")
    return CAMT.format(dtd=dtd, balances=balances)


@pytest.fixture
def read(command, save):
    return lambda text, *more: command("statements", save(text, "statement"), "--json", *more)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD}03,77,,010,1000,,,015,-200,,/\n16,475,1200,Z,,,Fee/\n49,2000,3/\n{TAIL}",
        f"{HEAD}03,77,USD,100,0,2,S,1,2,3,015/\n88,-200/\n"
        f"88,400,5,1,D,2,0,1,1,4/ 49,-195,4/ {TAIL}",
        f"{HEAD}03,77,,010,1000,,,015,-200,,/\n16,475,1200,Z,,,Fee/\n49,7,3/\n{TAIL}",
        camt(),
        MT940,
        "{1:F01BANK}{2:O940}{4:\r\n" + MT940.replace("\n", "\r\n").replace("-\r\n", "-}"),
        MT940.replace(
            ":62F:D260316USD2,00",
            ":62M:D260316USD2,00\n:20:B\n:25:77\n:60M:D260316USD2,00\n:62F:D260316USD2,00",
        ),
        f"{TABLE}2026-03-16,Fee,-12.00,-2.00\n2026-03-16,Deposit,4.00,10.00\n",
        f"{TABLE}2026-03-16,Deposit,4.00,10.00\n2026-03-16,Fee,(12.00),(2.00)\n",
        "Datum;Date;Debit;Credit;Balance\nx;13.03.2026;;4,00;10,00\nx;16.03.2026;12,00;;-2,00\n",
        "Date,Type,Amount,Balance,Status\n3/13/2026,CR,4,10,\n3/16/2026,DR,12,-2,\n3/17/2026,DR,1,,Pending\n",
    ],
)
def test_each_format_gives_the_same_overdrawn_close(read, text):
    document = read(text).json
    (balance,) = document["balances"]
    assert (balance["ledger"], balance["currency"], balance["available"]) == (-2, "USD", None)
    assert (balance["at"], document["doubts"]) == ("2026-03-16T18:45:00-04:00", [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEAD}03,77,,015,-200,,/\n49,-200,2/\n", "cut short"),
        (f"{HEAD}03,77,,015,-200,,/\n{TAIL}", "cut short"),
        (
            f"{HEAD}03,77,,010,1000,,,015,-900,,/\n16,475,1200,Z,,,/\n49,2000,3/\n{TAIL}",
            "does not add up",
        ),
        (f"{HEAD}03,77,,015,2x0,,/\n49,0,2/\n{TAIL}", "garbled"),
        (camt()[:-30], "cut short"),
        (camt('<!DOCTYPE d [<!ENTITY e "77">]>'), "entities"),
        (MT940.partition(":62F")[0], "cut short"),
        (MT940.replace("D12,00", "D11,00"), "does not add up"),
        (MT940.replace("USD2,00", "2,00"), "needs a sign, date and currency"),
        (f"{TABLE}2026-03-13,Deposit,4,10\n2026-03-16,Fee,-12,5\n", "does not add up at line 3"),
        ("Date,Balance\n2026-03-16,10\n2026-03-16,5\n", "which is the latest"),
        (f"Ending balance,,7.00\n\n{TABLE}2026-03-13,Deposit,4,10\n", "cut short"),
        (f"{TABLE}03/04/2026,Deposit,4,10\n", "--day-first or --month-first"),
        ("Date,Amount\n2026-03-16,10\n", "needs a date and a running balance"),
    ],
)
def test_a_damaged_or_unclear_file_is_refused_with_its_cause(read, text, cause):
    done = read(text)
    assert (done.status, cause in done.err + done.out) == (2, True)


def test_a_day_that_is_sent_twice_is_listed_once(command, save):
    files = save(MT940, "a.sta"), save(MT940 + MT940.replace("77", "78"), "b.sta")
    assert [it["account"] for it in command("statements", *files, "--json").json["balances"]] == [
        "77",
        "78",
    ]


@pytest.mark.parametrize(
    ("name", "ledger", "available"),
    [
        ("cases/statements/split-after-code.bai2", 6.5e6, 6.3e6),
        ("cases/statements/split-summary.bai2", 6.5e6, 6.3e6),
        ("cases/statements/stray-commas.bai2", 6.5e6, 6.3e6),
        ("cases/statements/intraday.xml", 7e6, 6.4e6),
        ("cases/statements/overdrawn.sta", -2.5e5, -3e5),
        ("cases/statements/bank-newest-first.csv", 6.5e6, None),
        ("cases/statements/bank-summary-first.csv", 6.5e6, None),
        ("cases/statements/bank-deposits-only.csv", 10.5e6, None),
        ("data/statements/pounds.bai2", 100, None),
        ("data/statements/funds-types.bai2", None, None),
        ("data/statements/records-on-one-line.bai2", -36, -36),
        ("data/statements/camt053-all-balances.xml", 4.04, 5.05),
        ("data/statements/camt053-two-statements.xml", 27, None),
        ("data/statements/three-accounts.sta", 84_437.04, None),
    ],
)
def test_other_peoples_files(command, real_files, name, ledger, available):
    first = command("statements", PROJECT.parent / "shared" / name, "--json").json["balances"][0]
    assert (first["ledger"], first["available"]) == (ledger, available)
