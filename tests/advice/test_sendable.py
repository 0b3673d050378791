"""Mornings whose tickets a treasurer once could not send, and the accounts that pay."""

import csv

import pytest

import twin
from benchmarks.results.mornings import follow, year
from tests.advice.desk import Desk, made_up_flows
from tests.assessment.reserves import for_the_grade
from tests.places import EXAMPLES

FLOWS, HOLDINGS, LIMITS = (EXAMPLES / f"{it}.csv" for it in ("flows", "holdings", "limits"))
ALDER, HARBOR, MILLBROOK = "Alder Street Bank", "Harbor Light Bank", "Millbrook Trust"


def advise(holdings=HOLDINGS, terms=None, at="2024-06-28T08:45-04:00", supply=1e9, **options):
    scenario = {"counterparties": terms} if terms else None
    return twin.advise(FLOWS, holdings=holdings, supply=supply, at=at, scenario=scenario, **options)


@pytest.fixture
def page_of(command):
    given = "--supply", 1e9, "--at", "2024-06-28T08:45-04:00"
    return lambda holdings, *more: (
        command("advise", FLOWS, "--holdings", holdings, *given, *more).out
    )


def with_rates(save, **rates):
    header, *rows = HOLDINGS.read_text().splitlines()
    rated = (f"{row},{next((it for name, it in rates.items() if name in row), '')}" for row in rows)
    return save("\n".join([f"{header},rate", *rated]), "rated.csv")


def reserve(save, *rows):
    lines = "".join(f"2024-06-28,{row}\n" for row in rows)
    return save(f"as_of,kind,name,value,maturity\n{lines}", "reserve.csv")


def traded(advice, side):
    return sum(it.usd for it in advice.morning.tickets if it.side == side)


def test_half_a_basis_point_moves_no_repo_into_a_fund(save):
    holdings = with_rates(save, Calder="5.37%", Norcross="5.37%", Larkspur="5.45%")
    advice = advise(holdings, limits=LIMITS, pending=45e6)
    assert (traded(advice, "buy"), traded(advice, "sell") < 45e6) == (0, True)
    assert {it.closing_status for it in advice.morning.own_limits} == {"green"}


def test_a_bank_is_not_wired_up_to_its_limit(save):
    limits = save(f"measure,name,amber,red\ncash_share,,9%,7%\ncounterparty,{MILLBROOK},,$30M")
    page = advise(limits=limits).morning
    assert next(it.closing_usd for it in page.accounts if it.name == MILLBROOK) <= 27e6
    assert not page.passed_limits


def test_a_long_average_maturity_is_cut_by_selling_bills_and_parked_cash_is_lent(save):
    banks = "deposit,Oak Bank,150000000,", "deposit,Elm Bank,80000000,"
    dealers = "repo,North Dealer,60000000,", "repo,South Dealer,52000000,"
    bills = "bills,Bill,330000000,2024-07-05", "bills,Bill,330000000,2024-09-26"
    limits = save("measure,amber,red\naverage_maturity,16,21", "limits.csv")
    page = advise(reserve(save, *banks, *dealers, *bills), limits=limits).morning
    done = {(it.side, it.kind) for it in page.tickets if it.kind != "deposit"}
    assert done == {("sell", "bills"), ("buy", "repo")}
    assert sum(it.closing_usd for it in page.accounts) < 150e6


def test_a_sound_reserve_is_still_sound_that_night(save, tmp_path):
    held = {f"{name} Bank": 24e6 for name in ("Oak", "Elm", "Ash")}
    held |= {"North Dealer": 330e6, "South Dealer": 300e6, "Lark Government Money Fund": 300e6}
    kinds = {"Bank": "deposit", "Dealer": "repo", "Fund": "fund"}

    def file():
        return reserve(
            save, *(f"{kinds[it.split()[-1]]},{it},{usd:.2f}," for it, usd in held.items())
        )

    def grade(name):
        with for_the_grade():
            options = {"workers": 1, "out": tmp_path / name, "report": False}
            return twin.assess(holdings=file(), supply=1e9, rules="occ", **options).grade

    assert grade("morning") == "sound"
    advice = advise(file())
    assert 0 < traded(advice, "sell") < 25e6
    held |= {it.name: it.closing_usd for it in advice.morning.accounts}
    held |= {it.name: it.new_balance_usd for it in advice.morning.tickets if it.kind != "deposit"}
    assert grade("night") == "sound"


def test_an_account_that_pays_nothing_is_not_filled_and_crumbs_stay(save):
    banks = "deposit,Oak Bank,90000000,,0%", "deposit,Elm Bank,60000000,,4.9%"
    others = "repo,North Dealer,380000000,,5.3%", "repo,South Dealer,372000000,,5.3%"
    rows = (
        *banks,
        *others,
        "fund,Lark Government Money Fund,8.19,,1%",
        "bills,Bill,1e8,2024-08-01,5.3%",
    )
    text = "as_of,kind,name,value,maturity,rate\n" + "".join(f"2024-06-28,{it}\n" for it in rows)
    page = advise(save(text, "h.csv"), {"Oak Bank": {"min_balance": 5e6}}, capital=5e7).morning
    for_bills = sum(it.usd for it in page.tickets if it.kind == "bills")
    left = next(it.closing_usd for it in page.accounts if it.name == "Oak Bank") - for_bills
    assert 5e6 <= left < 6e6
    assert min(it.usd for it in page.tickets) > 1e6


@pytest.mark.parametrize("policy", ["ladder", "keep-mix"])
def test_the_paying_bank_gets_what_it_needs_at_once_and_nothing_is_overdrawn(policy):
    terms = {MILLBROOK: {"pays": True}, ALDER: {"settles": True}}
    page = advise(terms=terms, pending=100e6, policy=policy).morning
    at_once = [it for it in page.tickets if it.side == "wire-in" and it.deadline == page.at]
    assert sum(it.usd for it in at_once if it.name == MILLBROOK) >= 78e6
    assert (min(it.lowest_usd for it in page.accounts) >= 0, page.assumed_roles) == (True, [])
    assert {it.account for it in page.tickets if it.kind != "deposit"} == {ALDER}
    day = page.cash_ladder[0]
    assert sum(it.closing_usd for it in page.accounts) == pytest.approx(
        day.closing_usd - day.expected_flow_usd
    )


def test_repo_cannot_pay_a_holder_through_a_bank_that_shuts_before_it_is_back():
    def short(deadline):
        terms = {MILLBROOK: {"pays": True}, ALDER: {"settles": True, "deadline": deadline}}
        return advise(terms=terms, pending="3e8@2024-06-28").morning.payouts[0].short_usd

    assert (short("16:00"), short("14:00")) == (0, 300e6 - 122e6 - 70e6)


def test_a_fund_takes_no_order_after_its_deadline_and_a_ticket_is_due_by_it():
    def funds(deadline):
        terms = {"Larkspur Government Money Fund": {"deadline": deadline}}
        page = advise(terms=terms, pending=9e7, at="2024-06-28T13:00-04:00").morning
        return [f"{it.deadline:%H:%M}" for it in page.tickets if it.kind == "fund"]

    assert (funds("12:00"), funds("14:00"), funds("16:45")) == ([], ["14:00"], ["15:00"])


@pytest.mark.parametrize("due", ["2024-07-01", "2024-07-08"])
def test_a_redemption_that_later_calls_can_meet_is_kept_in_reach_and_not_at_the_banks(due):
    advice = advise(pending=f"2e8@{due}")
    (payout,) = advice.morning.payouts
    assert (payout.short_usd, payout.to_call_usd > 0) == (0, True)
    assert sum(it.closing_usd for it in advice.morning.accounts) < 130e6


def test_harm_that_holders_are_worth_is_told_with_its_price(save, page_of):
    rows = (f"deposit,{name} Bank,26000000," for name in ("Oak", "Elm", "Ash"))
    holdings = reserve(save, *rows, "repo,North Dealer,465000000,", "repo,South Dealer,459000000,")
    text = " ".join(
        page_of(holdings, "--pending", "2e8@2024-07-01T11:00-04:00", "--rules", "genius").split()
    )
    assert "that we can bear, by these tickets. That is the price of pending redemptions" in text


def test_the_page_says_which_banks_it_took_and_has_no_notes_on_encodings(page_of):
    text = page_of(HOLDINGS)
    assert f'counterparties."{ALDER}".pays = true' in text
    assert "UTF-8" not in text


def test_the_tickets_file_has_a_line_for_each_and_keeps_names_as_text(tmp_path):
    terms = {"=Millbrook Bank": {"also_called": [MILLBROOK]}}
    page = advise(terms=terms, pending=45e6, tickets=(path := tmp_path / "tickets.csv")).morning
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [it["id"] for it in rows] == list(dict.fromkeys(it.id for it in page.tickets))
    assert [rows[0][it] for it in ("side", "account", "name", "done")] == [
        "wire",
        ALDER,
        "'=Millbrook Bank",
        "",
    ]


@pytest.mark.parametrize("spoil", [lambda text: "my notes", lambda text: text[:-4] + "yes,,,\n"])
def test_the_tickets_are_never_written_over_marks_or_another_file(tmp_path, spoil):
    advise(tickets=(path := tmp_path / "tickets.csv"))
    advise(tickets=path)
    path.write_text(spoilt := spoil(path.read_text()))
    with pytest.raises(twin.InputError, match="name a new file"):
        advise(tickets=path, journal=tmp_path / "desk")
    assert (path.read_text(), (tmp_path / "desk").exists()) == (spoilt, False)


def require_sendable(followed):
    assert (followed.late_usd, followed.red_closes, followed.harms) == (0, 0, 0)
    assert followed.tickets <= 4 * followed.mornings
    assert followed.traded_share <= 1


def test_a_desk_follows_it_for_two_months(tmp_path):
    require_sendable(follow(Desk(tmp_path, made_up_flows(1)), 42))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [None, 4, 5])
def test_a_desk_follows_it_for_a_year(seed, real_files):
    require_sendable(followed := year(seed))
    assert followed.bad_days < 10


def test_of_two_paying_banks_the_one_that_is_still_open_pays():
    terms = {
        ALDER: {"pays": True, "deadline": "11:00"},
        MILLBROOK: {"pays": True},
        HARBOR: {"settles": True},
    }
    page = advise(terms=terms, pending=40e6, at="2024-06-28T14:00-04:00").morning
    assert page.payouts[0].short_usd == 0
    assert next(it.lowest_usd for it in page.accounts if it.name == ALDER) == 60e6
    assert {it.name for it in page.tickets if it.side == "wire-in" and it.deadline == page.at} == {
        MILLBROOK
    }


def test_on_a_saturday_no_wire_is_due_before_monday_morning():
    page = advise(
        terms={MILLBROOK: {"pays": True}}, pending=9e7, at="2024-06-29T11:00-04:00"
    ).morning
    assert {f"{it.deadline:%a}" for it in page.tickets} == {"Mon"}
    assert f"{page.payouts[0].paid_at:%a %H:%M}" == "Mon 08:45"


def test_repo_is_quoted_as_its_dealer_quotes_it(save):
    page = advise(with_rates(save, Calder="5.32%", Norcross="5.32%"), pending=2e8).morning
    assert {it.rate for it in page.tickets if it.kind == "repo"} == {0.0532}


def test_a_stated_bank_that_is_overdrawn_in_the_holdings_is_still_a_bank(save):
    holdings = save(HOLDINGS.read_text().replace("22000000.00", "-0.23"), "h.csv")
    page = advise(holdings, {MILLBROOK: {"pays": True}}, supply=9.78e8).morning
    assert [it.opening_usd for it in page.accounts if it.pays] == [0]


def test_a_paying_bank_that_may_hold_nothing_is_emptied_and_the_other_pays(save):
    limits = save(f"measure,name,red\ncounterparty,{ALDER},0")
    terms = {ALDER: {"pays": True}, MILLBROOK: {"pays": True}, HARBOR: {"settles": True}}
    page = advise(terms=terms, limits=limits, pending=1.1e8).morning
    assert ALDER not in {it.name for it in page.tickets if it.side == "wire-in"}
    assert next(it.closing_usd for it in page.accounts if it.name == ALDER) == 0
    assert page.payouts[0].short_usd == 0


@pytest.mark.parametrize(
    ("again", "doubted_usd"),
    [((), [14e6]), ([9e6, 5e6], []), ("14e6@2024-07-01", []), (5e6, [9e6])],
)
def test_a_pending_redemption_that_is_forgotten_is_a_doubt(tmp_path, again, doubted_usd):
    advise(pending=14e6, journal=tmp_path)
    for minute in (50, 51):
        doubts = advise(pending=again, journal=tmp_path, at=f"2024-06-28T08:{minute}-04:00").doubts
        assert [it.usd for it in doubts if it.code == "dropped-redemption"] == doubted_usd
    for minute, accept in ((52, ["dropped-redemption"]), (53, [])):
        at = f"2024-06-28T08:{minute}-04:00"
        doubts = advise(pending=again, journal=tmp_path, at=at, accept=accept).doubts
        assert "dropped-redemption" not in [it.code for it in doubts]


def test_a_paying_bank_that_may_hold_nothing_still_pays_once_the_other_has_closed(save):
    limits = save(f"measure,name,red\ncounterparty,{HARBOR},0")
    terms = {ALDER: {"pays": True, "deadline": "14:00"}, HARBOR: {"pays": True}}
    page = advise(terms=terms, limits=limits, pending=2e7, at="2024-06-28T15:00-04:00").morning
    assert page.payouts[0].short_usd == 0
    assert next(it.closing_usd for it in page.accounts if it.name == HARBOR) == 0


def test_the_bank_that_was_taken_to_settle_stays_so_when_another_grows_larger(tmp_path, save):
    rates = save("Date,1 Mo,3 Mo\n06/27/2024,4.0,5.3", "steep.csv")
    given = {"journal": tmp_path / "book", "limits": LIMITS, "capital": 1e7, "rates": rates}
    first = advise(at="2024-06-28T08:15-04:00", **given).morning
    assert max(first.accounts, key=lambda it: it.opening_usd).name == ALDER
    assert first.tickets
    done = [it.id for it in first.tickets]
    again = advise(at="2024-06-28T08:16-04:00", accept=done, **given).morning
    assert [it.name for it in again.accounts if it.settles] == [ALDER]
    planned = {it.name: it.closing_usd for it in first.accounts}
    assert {it.name: it.closing_usd for it in again.accounts} == pytest.approx(planned, abs=1e5)


def test_a_ticket_is_explained_by_its_id(tmp_path, command):
    ticket = advise(pending=45e6, journal=tmp_path).morning.tickets[1]
    explained = command("audit", "explain", tmp_path, ticket.id)
    assert (explained.status, explained.out) == (0, command("audit", "explain", tmp_path, 1).out)
