"""A book that rolls itself on statements and fills, against a desk that keeps its own."""

import random
from datetime import timedelta

import pytest

import twin
from tests.advice.desk import PAYS, SETTLES, Desk, made_up_flows, next_open


def mornings(desk, count, thefts=None):
    """Yield each morning's page. Holdings are given only at first, and after each month's end."""
    rng, has_holdings = random.Random(0), True
    for number in range(count):
        desk.open()
        options = desk.export() | {"journal": desk.folder / "journal"}
        if number:
            del options["supply"]
            options |= {
                "fills": desk.folder / "fills.csv",
                "statements": desk.folder / "statement.bai2",
            }
        if not has_holdings:
            del options["holdings"]
        yield twin.advise(**options).morning
        desk.work(rng)
        (thefts or {}).get(number, lambda: None)()
        desk.write_statement()
        if has_holdings := next_open(desk.day).month != desk.day.month:
            desk.write_holdings()


def require_no_false_break(desk, count):
    for page in mornings(desk, count):
        assert (page.breaks, page.doubts) == ([], []), page.at
        assert page.position.supply_usd == pytest.approx(desk.supply, abs=0.005)
        assert {it.name: it.opening_usd for it in page.accounts} == pytest.approx(
            desk.banks, abs=0.05
        )
        assert page.position.total_usd == pytest.approx(desk.total(), rel=6e-4)
    assert desk.late_usd == 0


def test_two_months_have_no_false_break_and_verify(tmp_path, command):
    require_no_false_break(Desk(tmp_path, made_up_flows(3)), 42)
    assert command("audit", "verify", tmp_path / "journal").status == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_year_has_no_false_break(tmp_path, seed):
    require_no_false_break(Desk(tmp_path, made_up_flows(seed)), 251)


def test_a_thousand_dollars_taken_from_anywhere_is_one_break_that_names_it(tmp_path):
    desk = Desk(tmp_path, made_up_flows(4))
    days = dict(zip((2, 5, 7, 9), desk.banks, strict=True))
    thefts = {day: lambda bank=bank: desk.move(bank, -1000) for day, bank in days.items()}
    maturity = sorted(desk.faces)[-1]
    thefts[11] = lambda: desk.faces.update({maturity: desk.faces[maturity] - 1000})
    found = {
        (number, it.kind, it.name, round(it.found_usd - it.expected_usd, 2))
        for number, page in enumerate(mornings(desk, 22, thefts))
        for it in page.breaks
    }
    expected = {(day + 1, "cash", bank, -1000) for day, bank in days.items()}
    assert found == expected | {(19, "holding", f"Treasury bills due {maturity}", -1000)}


@pytest.fixture
def busy(tmp_path):
    """A desk on its first morning, with a large redemption to pay, and a way to ask again."""
    desk = Desk(tmp_path, made_up_flows(1))
    desk.open()
    options = desk.export() | {"journal": tmp_path / "journal", "pending": f"1.5e8@{desk.day}"}
    page = twin.advise(**options).morning

    def again(minutes=5, **more):
        later = {"at": desk.now + timedelta(minutes=minutes), "tickets": None}
        return twin.advise(**options | later | more).morning

    return desk, page, again


@pytest.mark.parametrize("minutes", [0, 5, 90])
def test_a_second_call_advises_no_trade_twice_and_shows_the_first_ones_again(busy, minutes):
    _, first, again = busy
    page, ids = again(minutes), {it.id for it in first.tickets}
    assert (page.tickets, page.breaks, len(ids) > 2) == ([], [], True)
    assert {it.name for it in page.doubts if it.code == "open-ticket"} == ids
    assert page.payouts[0].short_usd == 0
    closes = [{it.name: it.closing_usd for it in each.accounts} for each in (page, first)]
    assert closes[0] == pytest.approx(closes[1])
    assert again(minutes, accept=sorted(ids)).doubts == []


def test_a_ticket_that_is_marked_as_not_done_is_advised_afresh(busy, save):
    _, first, again = busy
    rows = "".join(f"{name},no\n" for name in {it.id for it in first.tickets})
    page = again(fills=save(f"id,done\n{rows}", "fills.csv"))
    assert {(it.side, it.name, it.usd) for it in page.tickets} == {
        (it.side, it.name, it.usd) for it in first.tickets
    }


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("T9,yes,,,,,", "line 2: the journal has no ticket T9"),
        ("{id},yes,,,,,\n{id},yes,,,,,", "line 3: .* is on line 2 too"),
        ("{id},maybe,,,,,", "line 2: done is yes or no"),
        ("{id},no,5000,,,,", "line 2: its mark and its amounts disagree"),
        ("{id},yes,-5,,,,", "line 2: write each amount as a positive number"),
        ("{id},yes,lots,,,,", "line 2: .* is not a number"),
        (",,,buy,repo,Nort Dealer,5e6", "line 2: .*did you mean North Dealer"),
        (",,,sell,repo,North Dealer,5e9", "line 2: it sells more than the book holds"),
        (",,,lend,repo,North Dealer,5e6", "line 2: a row with no id needs a side"),
    ],
)
def test_a_bad_fill_is_refused_by_its_line_and_seals_nothing(busy, save, rows, cause):
    desk, first, again = busy
    before = (desk.folder / "journal/journal.jsonl").read_bytes()
    text = f"id,done,done_usd,side,kind,name,usd\n{rows.format(id=first.tickets[0].id)}\n"
    with pytest.raises(twin.InputError, match=cause):
        again(fills=save(text, "fills.csv"))
    assert (desk.folder / "journal/journal.jsonl").read_bytes() == before


def test_a_fill_may_be_given_again_that_day_and_not_on_the_next(busy, save):
    _, first, again = busy
    fills = save(f"id,done\n{first.tickets[0].id},yes\n", "fills.csv")
    assert [len(again(fills=fills).followed) for _ in range(2)] == [1, 0]
    with pytest.raises(twin.InputError, match="line 2: it was entered on 2021-01-04"):
        again(24 * 60, fills=fills)


def test_a_trade_that_was_never_advised_is_booked(tmp_path, save):
    desk = Desk(tmp_path, [it for it in made_up_flows(1) if it.asked.year == 2020])
    given = {"journal": tmp_path / "journal", "policy": Holds, "accept": "stale-flows"}
    desk.open()
    twin.advise(**desk.export() | given)
    lend = {"side": "buy", "kind": "repo", "name": "North Dealer", "usd": 7e6, "account": SETTLES}
    desk.place([lend | {"deadline": desk.now.isoformat()}])
    desk.write_statement()
    desk.open()
    options = desk.export() | given | {"holdings": None, "statements": tmp_path / "statement.bai2"}
    fills = save("id,done,side,kind,name,usd\n,,buy,repo,north dealer,7000000\n", "fills.csv")
    page = twin.advise(**options, fills=fills).morning
    assert (page.breaks, page.residual_usd) == ([], 0)


class Holds(twin.Policy):
    def decide(self, obs):
        return twin.Decision()


def statement(save, account, ledger, available=None, currency="USD"):
    balances = f"015,{ledger}00,," + (f",045,{available}00,," if available is not None else "")
    total = 100 * (ledger + (available or 0))
    lines = (
        "01,B,C,210101,0600,1,,,2/",
        f"02,C,B,1,201231,2400,{currency},2/",
        f"03,{account},,{balances}/",
    )
    return save(
        "\n".join([*lines, f"49,{total},2/", f"98,{total},1,4/", f"99,{total},1,6/"]),
        f"{account}.bai2",
    )


@pytest.fixture
def first_morning(tmp_path):
    desk = Desk(tmp_path, [it for it in made_up_flows(1) if str(it.asked) < "2020-12-31 18"])
    desk.open()
    return lambda **more: twin.advise(**desk.export() | {"accept": "stale-flows"} | more).morning


def test_a_statement_wins_over_holdings_of_its_time_and_the_gap_is_a_break(first_morning, save):
    page = first_morning(statements=statement(save, "3", 29_460_000))
    assert [(it.name, it.found_usd - it.expected_usd) for it in page.breaks] == [("Ash Bank", -6e5)]
    assert next(it.opening_usd for it in page.accounts if it.name == "Ash Bank") == 29_460_000


def test_only_the_available_balance_pays(first_morning, save):
    page = first_morning(statements=statement(save, "1", 30_060_000, 10_000_000), pending=25e6)
    at_once = [
        it.usd
        for it in page.tickets
        if (it.side, it.name, it.deadline) == ("wire-in", PAYS, page.at)
    ]
    assert sum(at_once) >= 15e6
    assert next(it.lowest_usd for it in page.accounts if it.name == PAYS) >= 20_060_000


def test_an_overdraft_is_a_doubt_and_is_wired_back(first_morning, save):
    page = first_morning(statements=statement(save, "4", -2_000_000))
    (yew,) = (it for it in page.accounts if it.name == "Yew Bank")
    assert ([it.code for it in page.doubts], yew.opening_usd, yew.closing_usd >= 0) == (
        ["overdrawn"],
        -2e6,
        True,
    )


def test_an_unknown_account_is_a_doubt_and_another_currency_is_refused(first_morning, save):
    (doubt,) = first_morning(statements=statement(save, "99", 5)).doubts
    assert (doubt.code, doubt.to_settle) == ("unknown-account", "--accept 99")
    with pytest.raises(twin.InputError, match="takes only dollars"):
        first_morning(statements=statement(save, "1", 5, currency="EUR"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fills": "id,done\nT1,yes\n"}, "pass its --journal too"),
        ({"fills": "time,amount\n1,2\n"}, "the file of --tickets"),
        ({"supply": None}, "only a journal with an entry"),
        (
            {"holdings": None, "cash": 1e8, "bills": 9e8, "scenario": None, "statements": True},
            "tie to a file of --holdings",
        ),
    ],
)
def test_what_the_book_lacks_is_asked_for(first_morning, save, options, cause):
    files = {"fills": save(options["fills"], "fills.csv")} if "fills" in options else {}
    files |= {"statements": statement(save, "1", 5)} if "statements" in options else {}
    with pytest.raises(twin.InputError, match=cause):
        first_morning(**options | files)
