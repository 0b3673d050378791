import pytest

import twin
from tests.places import EXAMPLES

FLOWS, HOLDINGS = EXAMPLES / "flows.csv", EXAMPLES / "holdings.csv"
MORNING = "2024-06-28T08:45-04:00"


def test_with_holdings_the_advice_is_ladders_and_lists_its_trades(command):
    words = "advise", FLOWS, "--holdings", HOLDINGS, "--supply", 1e9, "--at", MORNING
    document, text = command(*words, "--json").json, command(*words).out
    assert document["policy"] == "ladder"
    assert sum(t["usd"] for t in document["trades"]) == pytest.approx(document["executed_usd"])
    assert document["trades"]
    for trade in document["trades"]:
        assert trade["holding"] in text


def test_it_reads_no_flow_from_after_the_review(save):
    lines = FLOWS.read_text().splitlines()
    earlier = save("\n".join([lines[0], *(it for it in lines[1:] if it < "2024-06-28T12:45")]))
    whole, cut = (
        twin.advise(file, holdings=HOLDINGS, supply=1e9, at=MORNING).decision
        for file in (FLOWS, earlier)
    )
    assert (whole.trades, whole.evidence) == (cut.trades, cut.evidence)


def test_stale_holdings_are_doubted_first(command):
    done = command("advise", FLOWS, "--holdings", HOLDINGS, "--supply", 1e9, "--at", "2024-07-20")
    assert done.out.index("The holdings are stale") < done.out.index("This is the advice of")


def test_it_names_its_policy_and_later_flows_do_not_hide_a_stale_history(command, save):
    flows = save("time,kind,amount\n2019-03-01,mint,5\n2019-03-02,redeem,1\n2024-06-01,mint,1\n")
    balances = "--cash", 1, "--bills", 3, "--supply", 4
    text = command("advise", flows, *balances, "--at", "2024-05-01").out
    assert text.index("The history is stale") < text.index("advice of guarded, which holds cash")


@pytest.mark.parametrize("balances", [{}, {"holdings": HOLDINGS, "cash": 1e8}])
def test_the_reserve_is_given_in_one_way(balances):
    with pytest.raises(twin.InputError, match="--cash and --bills"):
        twin.advise(FLOWS, supply=1e9, at=MORNING, **balances)
