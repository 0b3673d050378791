"""A row is certain only if all its words are understood, and each doubt has a line to settle it."""

import csv
import io
import random
import shlex
import tomllib

import pytest

from tests.places import EXAMPLES
from tests.reading.holdings.doubted import certain_cents, read_whole
from twin.base.errors import InputError
from twin.config.counterparties import Terms

CLEAN = [
    ["as_of", "kind", "name", "value", "maturity", "custodian", "portfolio", "status", "notes"],
    ["2026-03-02", "deposit", "Oak Bank", "90", "", "", "Reserve", "settled", "demand deposit"],
    ["2026-03-02", "deposit", "Oak Bank acct 2", "30", "", "", "Reserve", "", ""],
    ["2026-03-02", "repo", "Elm Securities", "200", "2026-03-03", "", "Reserve", "open", ""],
    ["2026-03-02", "repo", "Elm Securities LLC", "280", "2026-03-03", "", "Reserve", "", ""],
    ["2026-03-02", "fund", "Ash Treasury Money Fund", "100", "", "", "Reserve", "", ""],
    ["2026-03-02", "bills", "Treasury bill", "300", "2026-04-02", "Fir Trust", "Reserve", "", ""],
    ["2026-03-02", "deposit", "Yew Bank", "40", "", "", "Reserve", "", "pledged"],
    ["2026-03-02", "payable", "Fees", "5", "", "", "Reserve", "", ""],
]


def text_of(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def changed(line, column, cell):
    rows = [list(row) for row in CLEAN]
    rows[line - 1][CLEAN[0].index(column)] = cell
    return text_of(rows)


def unknown_phrase(dice):
    def word():
        return "".join(dice.choice("bdfgkmpvz") + dice.choice("aeiou") for _ in range(3))

    words = [word(), *dice.choice([[], [word()], ["by", "the", word()]])]
    return dice.choice([str, str.title, str.upper])(" ".join(words))


def safety(holdings):
    """What an unknown phrase must never improve, each the greater the safer."""
    capped = [row for row in holdings.rows if not (row.cleared or row.in_custody)]
    exposures = [
        sum(row.cents for row in capped if row.counterparty == name)
        for name in holdings.counterparties
    ]
    cash = holdings.by_kind["deposit"]
    return holdings.total_cents, cash, -max(exposures), -sum(row.cents for row in capped)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("joint", [None, "{} {}", "{} ({})", "{1} {0}"])
def test_an_unknown_phrase_in_any_cell_never_gives_a_safer_answer(save, seed, joint):
    dice, clean = random.Random(seed), read_whole(save(text_of(CLEAN)))
    assert (clean.doubts, clean.total_cents) == ((), 995_00)
    for line, row in enumerate(CLEAN, 1):
        for column, cell in zip(CLEAN[0], row, strict=True):
            phrase = unknown_phrase(dice)
            written = joint.format(cell, phrase).strip() if joint else phrase
            try:
                read = read_whole(save(changed(line, column, written)))
            except InputError:
                continue
            is_renamed = column in ("name", "custodian") and joint in (None, "{1} {0}") and line > 1
            if is_renamed and not read.doubts:  # a new name: it may be a counterparty of its own
                assert read.by_kind == clean.by_kind or read.set_aside, written
            elif not read.doubts:
                pairs = zip(safety(read), safety(clean), strict=True)
                assert all(now <= before for now, before in pairs), (line, column, written)
                assert line in (1, 8, 9) or len(read.set_aside) > 1, (line, column, written)


def settled(path, to_settle):
    """Read a file with this line pasted: among the options, or into a file of terms."""
    if not to_settle.startswith("--"):
        stated = tomllib.loads(to_settle)["counterparties"]
        return read_whole(path, terms={name: Terms(**keys) for name, keys in stated.items()})
    flag, value = shlex.split(to_settle)
    return read_whole(path, **{flag.removeprefix("--").replace("-", "_"): [value]})


DOUBTS = {
    "remark": (changed(2, "notes", "closed by the regulator's order"), 90),
    "remark in a name": (changed(2, "name", "Oak Bank - under a standstill"), 90),
    "remark in a heading": (text_of([*CLEAN[:6], ["Held for the parent"], CLEAN[6]]), 300),
    "remark on a sweep": (changed(2, "notes", "includes the fund below"), 90),
    "column": ("as_of,kind,name,value,sign\n2026-03-02,repo,Elm,7,+\n,repo,Fir,3,-", 3),
    "portfolio": (changed(2, "portfolio", "Operating"), 90),
    "fund": (changed(6, "name", "Ash Intermediate Treasury Fund"), 100),
    "no-bank": (changed(3, "name", "Larch Exchange"), 30),
    "cleared": (changed(4, "name", "Elm Securities FICC"), 200),
    "insured": (changed(3, "name", "Lace insured cash sweep"), 30),
    "look-alike": (changed(4, "name", "Elm Markets"), 200),
    "borrowed": (changed(4, "name", "Elm Securities (seller)"), 200),
    "repeated-rows": (text_of([*CLEAN, *CLEAN[1:3]]), 120),
    "caption": (text_of([*CLEAN, ["Oak Bank stopped paying last night."]]), None),
    "weights": ("as_of,kind,name,value,% of total\n2026-03-02,repo,Elm,7,40", None),
    "yields": ("as_of,kind,name,value,yield\n2026-03-02,repo,Elm,7,0.04", 0),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_each_doubt_is_settled_by_its_own_line(save, name):
    content, usd = DOUBTS[name]
    (doubt,) = read_whole(path := save(content)).doubts
    assert (doubt.code, doubt.usd) == (name.split()[0], usd)
    after = settled(path, doubt.to_settle)
    assert (after.doubts, certain_cents(after)) == ((), after.total_cents)


def test_a_doubtful_row_stays_in_the_total_and_borrowed_cash_does_not(save):
    doubted = read_whole(save(DOUBTS["remark"][0]))
    assert (doubted.total_cents, certain_cents(doubted)) == (995_00, 905_00)
    for words in ("Money received under repurchase agreements", "Repo (seller)"):
        assert read_whole(save(changed(4, "kind", words))).by_kind["repo"] == 280_00


def test_accepting_one_remark_accepts_no_other(save):
    path = save(changed(2, "notes", "swept nightly, but shut since Monday"))
    assert read_whole(path, accept="swept nightly").doubts


def test_repo_that_only_its_name_calls_cleared_counts_toward_the_cap_until_that_is_stated(save):
    path = save(DOUBTS["cleared"][0])
    assert [row.cleared for row in read_whole(path).rows if row.kind == "repo"] == [False, False]
    stated = read_whole(path, terms={"Elm Securities": Terms(cleared=True)})
    assert [row.cleared for row in stated.rows if row.kind == "repo"] == [True, True]


@pytest.mark.parametrize(
    ("column", "cell", "is_in_custody"),
    [
        ("custodian", "Fir Trust", True),
        ("notes", "held in custody", True),
        ("notes", "not in custody", False),
        ("custodian", "Nobody", False),
    ],
)
def test_a_column_can_say_that_a_fund_is_in_custody(save, column, cell, is_in_custody):
    assert read_whole(save(changed(6, column, cell))).rows[4].in_custody == is_in_custody


def test_insurance_is_for_a_depositor_and_not_for_each_account(save):
    rows = "deposit,Oak Bank,90,25\ndeposit,Oak Bank acct 2,30,25\n"
    path = save(f"kind,name,value,insured\n{rows}")
    assert [row.insured_cents for row in read_whole(path, "2026-03-02").rows] == [25_00, 0]
    stated = read_whole(path, "2026-03-02", {"Oak Bank": Terms(insured=100)})
    assert [row.insured_cents for row in stated.rows] == [90_00, 10_00]


def test_another_name_joins_two_counterparties(save):
    path = save(changed(3, "name", "OK BK"))
    joined = read_whole(path, terms={"Oak Bank": Terms(also_called=("OK BK",))})
    assert joined.counterparties["Oak Bank"] == 120_00


def test_terms_for_a_name_that_is_not_held_offer_the_nearest(save):
    with pytest.raises(InputError, match=r'"Oka Bank".*Oak Bank'):
        read_whole(save(text_of(CLEAN)), terms={"Oka Bank": Terms(insured=1)})


def test_bills_with_only_units_and_a_price_are_worth_their_product(save):
    content = "date,name,units,unit price,maturity\n2026-03-02,Treasury bill,4000,99.25,2026-05-14"
    assert read_whole(save(content)).total_cents == 3970_00


def test_nothing_is_in_doubt_in_the_example():
    assert read_whole(EXAMPLES / "holdings.csv").doubts == ()


def test_nothing_is_in_doubt_in_circles_reports(real_files):
    for day in ("2023-03-06", "2025-12-31"):
        assert read_whole(real_files / "usdc-holdings.csv", day).doubts == ()
