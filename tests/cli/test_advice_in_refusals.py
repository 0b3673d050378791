"""The advice in a refusal works when it is followed.

The source is searched for every refusal that names an option, and each must have a case here: some
of its words, a command that meets it, and the change to that command which it advises.
"""

import ast
import json
import re
import shlex
import shutil
import sqlite3
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest

from tests.places import PROJECT

OPTION = re.compile(r"(?<![\w-])--[a-z{]")
REFUSES = re.compile(r"return (\w*Error\(|.*pass --)|\w*REMEDY = ")
REPEATABLE = {"--set", "--sweep", "--with", "--rates", "--pending", "--unsettled", "--table"}
ZERO = "0x" + "0" * 40
FLOWS = "time,kind,amount\n2024-05-13 09:00,mint,500\n2024-05-13 10:00,burn,200\n"
TRANSFERS = f"time,from,to,value\n2024-05-13 09:00,{ZERO},0xa,"
DAILY = "date,mints,burns\n" + "".join(f"2024-05-{day:02},{day},1\n" for day in range(1, 9))
HELD = "kind,name,value\ndeposit,A Bank,2000000\n"
DATED = f"As of 2024-05-13\n{HELD}"
OWN_POLICY = (
    "from twin import Decision, Policy\n"
    "class Own(Policy):\n    def decide(self, obs):\n        return Decision(0.0)\n"
)

QUICK = "--policy max-liquidity --no-report"
BACKTEST = f"backtest flows.csv --supply 1e6 {QUICK}"
BALANCES = "--cash 1e6 --bills 0"
ADVISE = f"advise flows.csv {BALANCES} --supply 1e6 --policy max-yield --at 2024-05-14"
RUN = f"run calm --set days=1 {QUICK}"
STUDY = f"compare calm --set days=1 --runs 1 --workers 1 {QUICK}"
READERS = {
    "flows": ("flows f", "kind,amount", "mint,5"),
    "rates": (f"{ADVISE} --rates f", "name,yield %", "ours,5"),
    "prices": (f"{BACKTEST} --prices f", "name,price", "ours,1"),
    "holdings": ("holdings f", "kind,value", "cash,5"),
}


class Case(NamedTuple):
    says: str
    refused: str
    add: str = ""
    remove: str = ""
    file: object = None
    """The content of the file `f`, or a function that prepares the folder."""


def words_of(line):
    """A command's words. Of the values of an option that takes one, only the last is kept."""
    for flag in set(re.findall(r"(--[a-z-]+) (?!--)", line)) - REPEATABLE:
        line = re.sub(rf" {flag} \S+(?=.* {flag} )", "", line)
    return shlex.split(line)


def flows(says, content, add="", given="", remove=""):
    return Case(says, f"flows f {given}", add, remove, content)


def holdings(says, content, add, given=""):
    return Case(says, f"holdings f {given}", add, file=content)


def two_sheets(header, row):
    def prepare(_):
        book = openpyxl.Workbook()
        for sheet in (book.active, book.create_sheet("Ours")):
            sheet.append(["date", *header.split(",")])
            sheet.append(["2024-05-13", *row.split(",")])
        book.save("f")

    return prepare


def doubts_of_any_file():
    """Each file is told its own option, which leaves the flows beside it as they were."""
    for file, (words, header, row) in READERS.items():
        own, good = "--" if file == "flows" else f"--{file}-", f"2024-05-13,{row}"
        semicolons = f"date,{header}\n{good}".replace(",", ";")
        doubts = [
            ("Mend the row", f"date,{header}\n{good}\nsoon,{row}", "skip-bad-rows"),
            ("the day or the month first", f"date,{header}\n05/10/2024,{row}", "month-first"),
            ("could be read two ways", f"{semicolons},000", "decimal-comma"),
            ("pass --sheet", two_sheets(header, row), "sheet Ours"),
        ]
        if file != "holdings":
            zoned = f"Time (ET),{header}\n2024-05-13 09:00,{row}"
            doubts += [
                ("or add a header", f"a,b,{header}\n2024-05-13,{good}", "time-column b"),
                ("speaks of the zone", zoned, "time-zone America/New_York"),
            ]
        if file == "prices":
            doubts[1] = (doubts[1][0], f"date,{header}\n13/05/24,{row}", "day-first")
        for says, content, option in doubts:
            yield Case(says, words, own + option, file=content)


TWO_COINS = "date,{},supply\n2024-05-13,A,5\n2024-05-13,B,6\n2024-05-14,A,7\n2024-05-14,B,8\n"
GIANTS = "".join(f"2024-05-13 10:{n:02},{9 * 10**14 if n < 12 else 1}\n" for n in range(30))
SUMS = "date,mints,burns,supply\n2024-05-13,5,1,4\n2024-05-14,7,2,5\n"
ROUNDED = "timestamp,date,kind,amount\n1.71559E+09,2024-05-13,mint,5"
WALLET = "0x" + "a" * 40
IN_ROUBLES = "date,price,market_cap\n2024-05-13,90,9000\n2024-05-14,90,18000"
UNRELEASED = "date,supply,unreleased\n2024-05-13,100,500\n2024-05-14,200,500"
READING = [
    *doubts_of_any_file(),
    flows("no column is named", FLOWS, "--amount-column amount", "--amount-column amout"),
    flows(
        "no amounts are",
        "time,how,much\n2024-05-13,mint,5",
        "--amount-column much --kind-column how",
    ),
    flows("no amounts are", "date,a,b\n2024-05-13,5,6", "--mints-column a --redemptions-column b"),
    flows("no amounts are", "date,A,B\n2024-05-13,5,6\n2024-05-14,6,7", "--symbol B"),
    flows("nothing tells mints", "date,amount\n2024-05-13,5", "--side redemptions"),
    flows(
        "every row is of that side", "date,much\n2024-05-13,5", "--amount-column much --side mints"
    ),
    flows("is not a word for a mint", "date,type,amount\n2024-05-13,wire,5", "--side mints"),
    flows("it has other flows than", FLOWS, "", "--side mints", "--side mints"),
    flows("signs tell the sides", "date,amount\n2024-05-13,-5", "", "--side mints", "--side mints"),
    flows(
        "has no values; pass", "date,supply,a\n2024-05-13,,5\n2024-05-14,,6", "--supply-column a"
    ),
    flows("look like sums to date", SUMS, "--running-totals"),
    flows("look like sums to date", SUMS, "--mints-column mints"),
    flows("a spreadsheet has rounded", ROUNDED, "--time-column date"),
    flows("pass --symbol with one that", TWO_COINS.format("symbol"), "--symbol A"),
    flows("tells several series apart", TWO_COINS.format("product"), "--symbol A"),
    flows("of unknown scale", TRANSFERS + "5000000", "--decimals 6"),
    flows("over a trillion", f"date,net\n2024-05-13,{5 * 10**21}", "--decimals 18"),
    flows("not in single dollars", "date,Net ($M)\n2024-05-13,5", "--decimals -6"),
    flows("its amount is not in raw", TRANSFERS + "5.5", "", "--decimals 6", "--decimals 6"),
    flows(
        "among whole numbers",
        TRANSFERS + f"5.5{TRANSFERS[18:]}5" + f"{TRANSFERS[18:]}5" * 20,
        "--decimals 0",
    ),
    flows("the flows sum past", f"date,net\n{GIANTS}", "--decimals 6", "--accept giants"),
    flows(
        "leave out --own-wallet",
        FLOWS,
        given=f"--own-wallet {WALLET}",
        remove=f"--own-wallet {WALLET}",
    ),
    flows("out of all proportion", f"{DAILY}2024-05-09,2e14,1", "--skip-lines 10"),
    flows("is not in dollars", IN_ROUBLES, "--accept not-dollars"),
    flows("is more than the supply", UNRELEASED, "--ignore-columns unreleased"),
    flows(
        "only dollars are read", "time,kind,amount,currency\n2024-05-13,mint,5,EUR", "--accept EUR"
    ),
    flows("--decimals must be", FLOWS, "--decimals 0", "--decimals 40"),
    flows("no zone is named", FLOWS, "--time-zone America/New_York", "--time-zone Eastern"),
    flows("is not like 12", FLOWS, "--skip-lines 2", "--skip-lines two"),
    flows("its rows end before", FLOWS, "--skip-lines 3", "--skip-lines 30"),
    flows(
        "{until:%Y-%m-%d %H:%M}) must be after --from",
        FLOWS,
        "--to 2024-06-01",
        "--from 2024-05-01 --to 2024-04-01",
    ),
    flows(
        "and not only dates",
        "time,supply\n2024-05-13 09:00,5\n2024-05-13 11:00,6",
        "",
        "--supply-at end",
        "--supply-at end",
    ),
    Case(
        "no column of rates", f"{ADVISE} --rates f", "--rate-column x", file="date,x\n2024-05-13,4"
    ),
    Case(
        "in percent or in",
        f"{ADVISE} --rates f",
        "--rate-unit fraction",
        file="date,rate\n2024-05-13,0.04",
    ),
    Case(
        "no file of rates has",
        f"{ADVISE} --rates f --rates f --rate-column x",
        "--rate-column rate",
        file="date,rate\n2024-05-13,4",
    ),
    Case(
        "is for one file",
        f"{ADVISE} --rates f --rates f --rates-skip-lines 2",
        remove="--rates-skip-lines 2",
        file="date,rate\n2024-05-13,4",
    ),
    Case(
        "no column of prices",
        f"{BACKTEST} --prices f",
        "--price-column x",
        file="date,x\n2024-05-13,1",
    ),
    Case(
        "pass --symbol with one of",
        f"{BACKTEST} --prices f",
        "--prices-symbol A-USD",
        file="Price,Low,Low\nTicker,A-USD,B-USD\nDate,,\n2024-05-13,1,1",
    ),
    holdings(
        "list of transactions",
        "Date,Description,Amount\n2024-05-13,Deposit,500\n2024-05-13,Cash deposit Oak Bank,700",
        "--holdings-amount-column Amount",
    ),
    holdings("does not give the date", HELD, "--as-of 2024-05-13"),
    holdings(
        "choose one, as with",
        "date,kind,value\n2024-05-13,cash,5\n2024-05-14,cash,6",
        "--as-of 2024-05-14",
    ),
    holdings(
        "the nearest to use",
        "date,kind,value\n2024-05-13,cash,5",
        "--as-of 2024-05-13",
        "--as-of 2024-05-20",
    ),
    holdings("no values among", "date,kind,x\n2024-05-13,cash,5", "--holdings-amount-column x"),
    holdings(
        "no kinds among", "date,x,y,value\n2024-05-13,cash,cash,5", "--holdings-kind-column x"
    ),
    holdings(
        "to hold maturities",
        "date,kind,value,x\n2024-05-13,bill,5,2024-06-04",
        "--holdings-maturity-column x",
    ),
    holdings(
        "not in single dollars",
        f"As of 2024-05-13 (in thousands)\n{HELD}",
        "--holdings-decimals -3",
    ),
]


def after(*commands):
    return lambda command: [command(*words_of(words)) for words in commands]


def own_run(command):
    Path("own.py").write_text(OWN_POLICY)
    command(*words_of(f"{RUN} --policy own.py:Own --out r"))


def study_then(change):
    def prepare(command):
        command(*words_of(f"{STUDY} --out s"))
        return change(Path("s"))

    return prepare


def in_use(folder):
    connection = sqlite3.connect(next(folder.glob("*.sqlite")), isolation_level=None)
    connection.execute("BEGIN EXCLUSIVE")
    return connection


def unfinished(folder):
    study = json.loads((folder / "study.json").read_text())
    (folder / "study.json").write_text(json.dumps(study | {"cells": None}))


def old_study(_):
    shutil.copytree(PROJECT / "tests/stored/format-1/study", "s")


def damaged_journal(command):
    A_JOURNAL(command)
    (entries,) = Path("j").glob("*.jsonl")
    entries.write_text(entries.read_text().replace("2024-05-14", "2024-05-13"))


A_JOURNAL = after(f"{ADVISE} --journal j")
EARLIER = f"{ADVISE} --journal j --at 2024-05-13T12:00Z"
A_RUN = after(f"{RUN} --out r")
OTHERS = [
    holdings("pass --decimals 2 for cents", f"Amounts in cents\n{DATED}", "--decimals 2"),
    Case("--supply must be from 1", f"{BACKTEST} --supply 0", "--supply 1e6"),
    Case(
        "starts from --supply",
        f"{BACKTEST} --set reserve.supply=5",
        remove="--set reserve.supply=5",
    ),
    Case("give --from as a date", f"{BACKTEST} --from 2024-05-13T08:00", "--from 2024-05-13"),
    Case("days are past the limit", f"{BACKTEST} --from 1980-01-01", "--from 2024-05-13"),
    Case("come from the history", f"{BACKTEST} --set days=2", "--to 2024-05-15", "--set days=2"),
    Case(
        "not both",
        f"{BACKTEST} --rates f --set reserve.bill_rate=0.01",
        remove="--rates f",
        file="date,rate\n2024-05-13,4",
    ),
    Case("before the history begins", f"{ADVISE} --at 2024-01-01", "--at 2024-05-14"),
    Case("must be before --at", f"{ADVISE} --from 2024-06-01", "--from 2024-05-01"),
    Case(
        "is due before --at",
        f"{ADVISE} --unsettled=-5@2024-05-13",
        "--cash 1000005",
        "--unsettled=-5@2024-05-13",
    ),
    Case(
        "must be due within",
        f"{ADVISE} --unsettled=-5@2025-05-13",
        "--unsettled=-5@2024-05-15",
        "--unsettled=-5@2025-05-13",
    ),
    Case("stand in for --cash", f"{ADVISE} --holdings f", remove=BALANCES, file=DATED),
    Case("give today's reserve", ADVISE.replace(BALANCES, ""), BALANCES),
    Case("give today's reserve", ADVISE.replace(BALANCES, ""), "--holdings f", file=DATED),
    Case("pass that file too", f"{RUN} --as-of 2024-05-13", "--holdings f", file=HELD),
    Case(
        "choose earlier holdings",
        f"{BACKTEST} --from 2024-05-13 --holdings f --as-of 2024-05-14",
        "--as-of 2024-05-10",
        file="date,kind,value\n2024-05-10,cash,1e6\n2024-05-14,cash,1e6",
    ),
    Case("pass a later --at", EARLIER, "--at 2024-05-15", file=A_JOURNAL),
    Case("pass a later --at", EARLIER, remove="--journal j", file=A_JOURNAL),
    Case("is not a journal", f"{ADVISE} --journal .", "--journal j"),
    Case("which is damaged", f"{ADVISE} --journal j", "--journal k", file=damaged_journal),
    *(
        Case(
            says,
            f"{words} --set start=2024-05-13 --rates f",
            add,
            file=f"date,{column}\n2024-05-13,0.04",
        )
        for words in (RUN, STUDY)
        for says, column, add in (
            ("in percent or in", "rate", "--rate-unit fraction"),
            ("no column of rates", "x", "--rate-column x --rate-unit fraction"),
        )
    ),
    Case("--fee must be within", f"{ADVISE} --fee 0.5", "--fee 0"),
    Case("--deviation-bp must be", f"{ADVISE} --deviation-bp 1e5", "--deviation-bp 10"),
    Case(
        "is not an amount like 4e7", f"{ADVISE} --pending lots", "--pending 12%", "--pending lots"
    ),
    Case("is under a dollar", f"{ADVISE} --pending 0.12", "--pending 12%", "--pending 0.12"),
    Case("--pending: ", f"{ADVISE} --pending 5@soon", "--pending 5@2024-05-15", "--pending 5@soon"),
    Case("--{name} must be from", f"{ADVISE} --bills -1", "--bills 0"),
    Case("must end in .toml", "calibrate flows.csv --out fit.txt", "--out fit.toml"),
    Case(
        "as twin calibrate left it",
        "calibrate flows.csv --out a.toml",
        "--out b.toml",
        file=lambda _: Path("a.toml").write_text("days = 1"),
    ),
    Case("--supply must be from 1", "calibrate flows.csv --supply 0", "--supply 1e6"),
    Case(
        "a weekly profile needs",
        "calibrate flows.csv --seasonality weekly",
        remove="--seasonality weekly",
    ),
    Case(
        "fix no lognormal law",
        "calibrate f --sizes lognormal",
        remove="--sizes lognormal",
        file=DAILY,
    ),
    Case(
        "must be whole UTC days",
        "calibrate f --from 2024-05-02T09:00",
        "--from 2024-05-02",
        file=DAILY,
    ),
    Case("would overwrite", "calibrate flows.csv --report flows.csv", "--report fit.html"),
    Case(
        "in a folder that exists", "calibrate flows.csv --report no/fit.html", "--report fit.html"
    ),
    Case(
        "give the rate as a curve",
        f"run issuer --set days=1 {QUICK} --set reserve.bill_rate=0.03",
        "--set 'reserve.yields={ 91 = 0.03 }'",
        "--set reserve.bill_rate=0.03",
    ),
    Case("no stress events to add", f"{RUN} --with issuer", remove="--with issuer"),
    Case("outside this run of", f"{RUN} --with day-10", "--set days=8"),
    Case(
        "needs a reserve with holdings",
        f"{RUN} --set days=8 --with rates-up-200",
        "--holdings f",
        file=DATED,
    ),
    Case("pass --holdings FILE", f"{RUN} --policy keep-mix", "--holdings f", file=DATED),
    Case("nothing is overwritten", f"{RUN} --out r", "--out s", file=A_RUN),
    Case("cannot write to ", f"{RUN} --out flows.csv/r", "--out r"),
    Case(
        "can hold one table",
        "audit export r --table decisions --table flows --out a.csv",
        "--out a",
        file=A_RUN,
    ),
    Case("cannot write {path}", "audit export r --out flows.csv", "--out a.csv", file=A_RUN),
    Case("must be after --from (", "audit decisions r --from 9 --to 2", "--to 20", file=A_RUN),
    Case("--min-usd must be a size", "audit decisions r --min-usd -5", "--min-usd 5", file=A_RUN),
    Case("needs a whole digest", "audit verify r --expect abc", remove="--expect abc", file=A_RUN),
    Case("If you trust its source", "audit replay r", "--policy own.py:Own", file=own_run),
    Case(
        "holds a study with another", f"{STUDY} --out s --seed 1", "--out t", file=study_then(str)
    ),
    Case("holds a study", f"{STUDY} --out s", "--out t", file=old_study),
    Case(
        "has paths, but no",
        f"{STUDY} --out s",
        "--out t",
        file=study_then(lambda s: (s / "study.json").unlink()),
    ),
    Case("another study is using", f"{STUDY} --out s", "--out t", file=study_then(in_use)),
    Case("finish it with", "report s", file=study_then(unfinished)),
    Case("is over a year past both", f"{ADVISE} --journal j --at 2142-05-14", "--at 2024-05-14"),
    Case("is for a scenario", f"{RUN} --set options.seed=1", "--seed 1", "--set options.seed=1"),
    Case(
        "too old to trade on",
        "advise flows.csv --holdings f --supply 2e6 --at 2026-05-14",
        "--at 2024-05-13T23:00Z",
        file=DATED,
    ),
    Case(
        "give the supply at the start",
        f"backtest f --supply 1 {QUICK}",
        "--supply 5.00",
        file="date,net\n2024-05-13,-5\n2024-05-14,1",
    ),
    Case("--help)", "flows --sheets a flows.csv", "--help", "--sheets a"),
]
TESTED_ELSEWHERE = {
    "keeps the paths that are done": "a full disk, in tests/study",
    "has no holdings to assess": "in tests/study/assess",
    "the date of the holdings, and later ones": "in tests/study/assess",
    "once: with --{flag}": "in tests/study/assess",
    "is not a page that twin calibrate wrote": "in test_calibration_page.py",
    "a worker died": "in tests/study",
    "--above-bp": "in tests/study/tail",
    "say which, with": "in test_issuers_file.py",
    "no file here is named like": "in test_issuers_file.py",
    "name a scenario to compare": "in test_scorecard.py",
    "--flows needs --supply": "in test_scorecard.py",
    "fills are of a journal": "in test_books.py",
    "only a journal with an entry": "in test_books.py",
    "tie to a file of --holdings": "in test_books.py",
    "give it as --fills": "in test_sendable.py",
    "the file of --tickets": "in test_books.py",
    "removesuffix(', or pass": "it takes an option out of a message",
    "names no code to run": "in test_issuers_file.py",
}


@pytest.mark.parametrize(
    "case",
    [*READING, *(pytest.param(case, marks=pytest.mark.slow) for case in OTHERS)],
    ids=lambda case: case.says,
)
def test_following_the_advice_succeeds(command, case):
    Path("flows.csv").write_text(FLOWS)
    held = case.file(command) if callable(case.file) else Path("f").write_text(case.file or "")
    refused = command(*words_of(case.refused))
    assert refused.status in (1, 2)
    message = re.sub(r"--(rates|prices|holdings)-", "--", refused.err)
    assert all(part in message for part in re.split(r"\{.*?\}", case.says)), message
    if case.add or case.remove:
        followed = f"{case.refused.replace(case.remove, '')} {case.add}"
    else:
        followed = refused.err.partition(": twin ")[2]
    if case in READING:
        assert all(flag in refused.err for flag in re.findall(r"--[a-z-]+", case.add))
    try:
        result = command(*words_of(followed))
    except SystemExit as help_shown:
        result = refused._replace(status=help_shown.code)
    finished = (0, 1) if followed.startswith("advise") else (0,)  # its 1 is a page with a finding
    assert result.status in finished, result.err
    if isinstance(held, sqlite3.Connection):
        held.close()


def refusals_that_name_an_option():
    """The place and the text of each `raise` that names one, or message made to be raised."""
    for path in sorted((PROJECT / "twin").rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        naming = {n for n, line in enumerate(source.split("\n"), 1) if OPTION.search(line)}
        for node in ast.walk(ast.parse(source)) if naming else ():
            is_statement = isinstance(node, ast.Raise | ast.Return | ast.Assign)
            if is_statement and naming.intersection(range(node.lineno, node.end_lineno + 1)):
                text = ast.unparse(node)
                is_refusal = isinstance(node, ast.Raise) or REFUSES.match(text)
                if is_refusal and OPTION.search(text):
                    yield f"{path.relative_to(PROJECT)}:{node.lineno}", text


def test_every_refusal_that_names_an_option_has_a_case():
    words = {case.says for case in (*READING, *OTHERS)} | TESTED_ELSEWHERE.keys()
    found = list(refusals_that_name_an_option())
    assert len(found) > 50
    assert [(place, text) for place, text in found if not any(w in text for w in words)] == []
