"""A flow that may not have happened is a doubt, however its row says so."""

import shlex

import pytest

from tests.reading.test_doubts import noted, timed
from twin.base.errors import InputError
from twin.reading.flows.reader import read_flows
from twin.reading.values.options import ReadOptions


@pytest.mark.parametrize(
    "content",
    [
        noted("cancelled_at", "2025-05-02T09:30:00Z"),
        noted("reversal_of", "T-1001"),
        noted("txreceipt_status", "0", "1"),
        noted("settled", "✗", "✓"),
        noted("paid", "", "yes"),
        noted("paid_at", "", "2025-05-02T09:30:00Z"),
        noted("notes", "wire scheduled for Monday"),
        noted("notes", "Ethereum to Solana"),
        noted("destination_chain", "base"),
        noted("counterparty", "Polygon Bridge Contract", "Acme"),
        noted("counterparty", "Issuer Treasury", "Acme"),
        timed("kind,amount,mint_id", "mint,150,A1", "mint,700,A2", "mint,150,A1"),
        timed("kind,amount,tx_hash", "mint,150.00,A1", "mint,700.00,A2", "mint,150.00,A1"),
        timed("kind,amount,id,ticket", "mint,150,1,A1", "mint,700,2,A2", "mint,150,3,A1"),
    ],
)
def test_it_is_a_doubt_that_its_own_line_settles(save, content):
    file = save(content)
    (doubt,) = read_flows(file).doubts
    flag, words = shlex.split(doubt.to_settle)
    assert (doubt.usd, flag) == (300, "--accept")
    assert not read_flows(file, ReadOptions(accept=words)).doubts


def test_a_pending_redemption_is_owed_whatever_its_note_says(save):
    flows = read_flows(save(noted("status,notes", "pending,Bridge", "completed,")))
    assert ([it.amount_cents for it in flows.pending], len(flows.doubts)) == ([30000], 1)


@pytest.mark.parametrize("status", ["Returned", "failed payout", "rejected by bank"])
def test_a_redemption_whose_dollars_did_not_arrive_is_owed_and_a_doubt(save, status):
    rows = "mint,700,completed", f"burn,300,{status}", f"mint,50,{status}"
    flows = read_flows(file := save(timed("kind,amount,status", *rows)))
    assert [it.amount_cents for it in flows.pending] == [30000]
    assert [(it.usd, it.to_settle) for it in flows.doubts] == [(300, "--accept unpaid")]
    accepted = read_flows(file, ReadOptions(accept="unpaid"))
    assert (accepted.pending, accepted.doubts) == ((), ())


@pytest.mark.parametrize("title", ["amount_eur", "Amount (EUR)", "amountMxn"])
def test_amounts_in_another_currency_are_refused_for_that(save, title):
    with pytest.raises(InputError, match="only dollars are read"):
        read_flows(save(timed(f"kind,{title}", "mint,700", "burn,300")))
