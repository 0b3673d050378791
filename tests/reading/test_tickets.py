"""Tickets: their statuses, the time of their request, and files of one side alone."""

import json
from datetime import UTC, date, datetime

import pytest

import twin
from tests.reading.figures import doubts, listed, says, totals
from twin import InputError
from twin.reading.flows.history import PendingFlow

NINE = int(datetime(2025, 6, 16, 9, 15, tzinfo=UTC).timestamp())
LAYOUTS = {
    "signed": "time,amount,{}\n2025-06-16 09:15,70,Paid\n2025-06-16 10:00,-8,{}\n"
    "2025-06-16 11:00,-30,Paid",
    "plain": "time,kind,amount,{}\n2025-06-16 09:15,mint,70,Paid\n2025-06-16 10:00,burn,8,{}\n"
    "2025-06-16 11:00,burn,30,Paid",
    "totals": "time,mints,burns,{}\n2025-06-16 09:15,70,,Paid\n2025-06-16 10:00,,8,{}\n"
    "2025-06-16 11:00,,30,Paid",
}
QUEUE = """Ref,Settlement Date,Submitted,Type,Amount,Status
A1,06/17/2025,06/16/2025 09:15,Mint,70.00,Settled
A2,07/01/2025,06/18/2025 16:40,Redemption,"9,000.25",Scheduled
A3,,06/17/2025 09:15,Mint,12.00,Requested
"""
each_layout = pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)


@each_layout
@pytest.mark.parametrize("title", ["status", "Payout Status", "Order State", "Result"])
def test_a_failed_row_counts_in_no_layout(read, layout, title):
    history = read(layout.format(title, "REJECTED"))
    assert (totals(history), history.pending) == ((7000, 3000), ())


@each_layout
@pytest.mark.parametrize("word", ["Pending approval", "scheduled", "Requested", "on_hold"])
def test_a_pending_row_is_kept_apart(read, layout, word):
    history = read(layout.format("status", word))
    assert totals(history) == (7000, 3000)
    assert history.pending == (PendingFlow((NINE + 45 * 60) * 10**6, True, 800, None, 3),)


@each_layout
@pytest.mark.parametrize("word", ["Approved", "Cancel requested", "Pending reversal", "", "?"])
def test_an_unclear_status_is_refused_by_line(read, layout, word):
    with pytest.raises(InputError, match=r"line 3.*does not say if the flow took place"):
        read(layout.format("Txn Status", word))


def test_a_column_that_marks_only_failures_leaves_the_rest_done(read):
    assert totals(read(LAYOUTS["plain"].format("status", "Error").replace("Paid", "")))[1] == 3000


def test_pending_flows_have_their_value_dates_and_follow_the_period(read):
    history = read(QUEUE)
    assert [(it.line, it.amount_cents, it.value_date) for it in history.pending] == [
        (4, 1200, None),
        (3, 900025, date(2025, 7, 1)),
    ]
    assert [it.line for it in history.between(None, datetime(2025, 6, 18, tzinfo=UTC)).pending] == [
        4
    ]


def test_the_command_counts_and_totals_the_pending_flows(command, save):
    assert "1 mint for $12.00 and 1 redemption for $9,000.25" in command("flows", save(QUEUE)).out
    found = command("flows", save(QUEUE), "--json").json
    assert (found["pending_redemptions"], found["pending_redemptions_usd"]) == (1, 9000.25)
    assert found["redeemed_usd"] == 0


def test_a_pending_row_with_no_time_yet_is_owed_and_a_doubt(read):
    history = read(QUEUE.replace("06/18/2025 16:40", ""))
    later = history.between(datetime(2025, 7, 1, tzinfo=UTC), None)
    assert [(it.line, it.amount_cents) for it in later.pending] == [(3, 900025)]
    assert [(it.code, it.usd) for it in later.doubts] == [("pending-undated", 9000.25)]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Value Date,Requested At", "2025-06-17,2025-06-16T09:15Z"),
        ("Value Date,Time of request (UTC)", "2025-06-17,16 Jun 2025 9:15 AM"),
        ("Value Date,requested_at", f"20250617,{NINE}"),
        ("Value Date,Request Date,Request Time", "2025-06-17,2025-06-16,09:15"),
        ("Value Date,Order Date,Time", "2025-06-17,2025-06-16,09:15"),
        ("Effective Date,Received", "2025-06-17,2025-06-16 09:15"),
        ("Trade Date,Order Time", "2025-06-16,2025-06-16 09:15"),
        ("updateDate,createDate", "2025-06-17T08:00Z,2025-06-16T09:15Z"),
        ("Ticket,Value Date,Submitted", "1700000001,2025-06-17,2025-06-16 09:15"),
    ],
)
def test_a_ticket_is_dated_by_its_request(read, titles, cells):
    history = read(f"{titles},Type,Amount\n{cells},Redeem,5\n")
    assert (listed(history), history.doubts) == ([(NINE, True, 500)], ())


@pytest.mark.parametrize("title", ["Request Time (ET)", "Time (New York)", "Submitted EDT"])
def test_a_zone_in_the_title_is_never_taken_for_utc(read, title):
    text = f"{title},Value Date,Type,Amount\n2025-06-16 05:15,2025-06-17,Mint,5\n"
    with pytest.raises(InputError, match="pass --time-zone"):
        read(text)
    assert listed(read(text, time_zone="America/New_York")) == [(NINE, False, 500)]


@pytest.mark.parametrize("cell", ["45824.385", "6/16/25 09:15 Eastern"])
def test_a_request_time_that_cannot_be_read_is_not_passed_over(read, cell):
    with pytest.raises(InputError, match=r"line 2.*in column Request Time"):
        read(f"Request Time,Value Date,Type,Amount\n{cell},2025-06-17,Mint,5\n")


def test_a_value_date_beside_times_of_unknown_meaning_is_a_doubt(read):
    text = "Keyed,Value Date,Type,Amount\n2025-06-16 09:15,2025-06-17,Mint,5\n"
    assert says(doubts(read(text)), "--time-column Keyed")
    assert listed(read(text, time_column="Keyed")) == [(NINE, False, 500)]


def payouts(*amounts_and_statuses):
    records = [
        {
            "amount": {"amount": amount, "currency": "USD"},
            "fees": {"amount": "1.00", "currency": "USD"},
            "status": status,
            "createDate": f"2025-06-{16 + day}T09:15:00Z",
            "updateDate": "2025-06-30T00:10:00Z",
        }
        for day, (amount, status) in enumerate(amounts_and_statuses)
    ]
    return json.dumps({"data": records})


def test_a_file_of_one_side_is_refused_until_it_is_told_which(read, save):
    text = payouts(("40.00", "complete"), ("7.00", "failed"), ("2.50", "complete"))
    with pytest.raises(InputError, match="--side mints or --side redemptions") as refusal:
        read(text)
    assert "--net-column" not in str(refusal.value)
    assert listed(read(text, side="redemptions")) == [
        (NINE, True, 4000),
        (NINE + 2 * 86400, True, 250),
    ]
    assert totals(read(text, side="mints")) == (4250, 0)
    position = {"cash": 1e6, "bills": 0, "supply": 1e6, "policy": "max-yield", "at": "2025-06-19"}
    advice = twin.advise(save(text), side="redemptions", **position)
    assert says(advice.notes, "redemptions alone")


@pytest.mark.parametrize(
    ("title", "cell"), [("amount", "-5"), ("net", "5"), ("Redeemed", "5"), ("type,amount", "ach,5")]
)
def test_redemptions_alone_are_read_under_any_title_and_sign(read, title, cell):
    assert totals(read(f"time,{title}\n2025-06-16 09:15,{cell}\n", side="redemptions")) == (0, 500)


@pytest.mark.parametrize(
    ("title", "first", "second"),
    [
        ("amount", "5", "-5"),
        ("kind,amount", "mint,5", "burn,5"),
        ("kind,amount", "deposit,5", "withdrawal,5"),
        ("mints,burns", "5,0", "0,5"),
    ],
)
def test_a_side_is_refused_for_a_file_that_has_both(read, title, first, second):
    with pytest.raises(InputError, match=r"leave out --side|not of one side"):
        read(
            f"time,{title}\n2025-06-16 09:15,{first}\n2025-06-16 10:15,{second}", side="redemptions"
        )


def test_positive_amounts_named_as_net_are_mints_only_with_a_doubt(read):
    history = read("time,paid\n2025-06-16 09:15,5\n", net_column="paid")
    assert says(doubts(history), "pass --side redemptions")
