"""Mornings whose flows settle early, late or in part of a day: the cash is right, and ties."""

from datetime import date, timedelta

import pytest

import twin

MONDAY, TUESDAY = "2024-06-10T08:45-04:00", "2024-06-11T08:45-04:00"
KINDS = "mint", "redemption"
ASKED = "2024-06-10T11:00:00Z,redemption"
EARLIER = [date(2024, 5, 1) + timedelta(days=days) for days in range(40)]


@pytest.fixture
def morning(command, save, tmp_path):
    def morning(at, held, *rows, cash=200, supply=1000, flows=None, **options):
        """Advise on $1,002M, of which `cash` is at two banks. Amounts are millions."""
        past = (f"{day}T14:00:00Z,{kind},1000,completed," for day in EARLIER for kind in KINDS)
        flows = flows or ["time,kind,amount,status,value_date", *past, *rows]
        holdings = [
            "as_of,kind,name,value,face,maturity",
            *(f"{held},deposit,{bank} Bank,{cash * 500_000},," for bank in "AB"),
            f"{held},repo,R Securities,400000000,,",
            f"{held},bills,T,,405000000,2024-07-25",
        ]
        files = save("\n".join(flows), "flows.csv"), save("\n".join(holdings), "holdings.csv")
        given = {"holdings": files[1], "supply": supply * 1e6, "journal": tmp_path / "desk"}
        page = twin.advise(files[0], at=at, **given, **options).morning
        assert command("audit", "verify", tmp_path / "desk").status == 0
        return page

    return morning


@pytest.mark.parametrize(
    ("promised", "paid", "closing_cash"),
    [("2024-06-13", "2024-06-10", 150), ("2024-06-11", "2024-06-10", 150), ("", "2024-06-11", 200)],
)
def test_a_completed_row_counts_once_at_its_own_value_date(morning, promised, paid, closing_cash):
    morning(MONDAY, "2024-06-07", f"{ASKED},50000000,pending,{promised}")
    row = f"{ASKED},50000000,completed,{paid}"
    page = morning(TUESDAY, "2024-06-10", row, cash=closing_cash, supply=950)
    assert (page.position.cash_usd, page.breaks) == (150e6, [])
    assert morning("2024-06-12T08:45-04:00", "2024-06-11", row, cash=150, supply=950).breaks == []


def test_a_value_date_counts_with_no_earlier_entry(morning):
    page = morning(TUESDAY, "2024-06-10", f"{ASKED},50000000,completed,2024-06-11", supply=950)
    assert page.position.cash_usd == 150e6


def test_another_flow_of_the_same_size_does_not_complete_a_pending_one(morning):
    owed, other = f"{ASKED},10000000,pending,2024-06-13", "2024-06-10T16:00:00Z,redemption,10000000"
    morning(MONDAY, "2024-06-07", owed)
    page = morning(TUESDAY, "2024-06-10", owed, f"{other},completed,", cash=190, supply=990)
    assert (page.position.cash_usd, page.pending_usd, page.breaks) == (190e6, 10e6, [])


def test_a_days_total_is_in_that_days_closing_holdings(morning):
    days = ["date,mints,redemptions", *(f"{day},1000,1000" for day in EARLIER)]
    morning(MONDAY, "2024-06-07", flows=days)
    days.append("2024-06-10,0,60000000")
    page = morning(TUESDAY, "2024-06-10", flows=days, cash=140, supply=940)
    assert (page.position.cash_usd, page.breaks) == (140e6, [])


def test_holdings_of_today_are_taken_as_they_are_after_the_close_too(morning):
    row = "2024-06-10T22:55:00Z,redemption,50000000,completed,"
    page = morning("2024-06-10T19:30-04:00", "2024-06-10", row, cash=150, supply=950)
    assert page.position.cash_usd == 150e6


def test_a_frozen_bank_pays_no_share_of_a_later_redemption(morning):
    row = "2024-06-11T11:00:00Z,redemption,50000000,completed,"
    times = {"from_time": "2024-06-10T22:00:00Z", "to_time": "2024-06-20T00:00:00Z"}
    freezes = [{"holding": "A Bank", "expected_loss": 0.5, **times}]
    page = morning(TUESDAY, "2024-06-10", row, supply=950, settings={"freezes": freezes})
    assert page.cash_ladder[0].opening_usd == 50e6


def test_a_request_that_is_stated_again_keeps_its_deadline(morning):
    first = morning(MONDAY, "2024-06-07", pending=(12e7, "2024-06-11"), rules="occ")
    second = morning("2024-06-11T08:00-04:00", "2024-06-10", pending="12e7@2024-06-11", rules="occ")
    assert (second.notices, second.payouts[0].deadline) == (
        first.notices,
        first.payouts[0].deadline,
    )


def test_an_old_request_is_still_owed_on_its_value_date(morning):
    row = "2024-05-24T11:00:00Z,redemption,300000000,scheduled,2024-06-11"
    assert morning(TUESDAY, "2024-06-10", row).pending_usd == 300e6


def test_a_flow_that_changes_side_is_a_break_of_twice_its_size(morning):
    morning(MONDAY, "2024-06-07", "2024-06-07T17:00:00Z,redemption,5000000,completed,")
    (found,) = morning(TUESDAY, "2024-06-10", "2024-06-07T17:00:00Z,mint,5000000,completed,").breaks
    assert (found.kind, found.found_usd - found.expected_usd) == ("history", 10e6)
