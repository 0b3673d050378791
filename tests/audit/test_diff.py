import pytest

from tests.audit.forging import logged, manifest_of, sql


def by_key(differences):
    return {each["key"]: (each["first"], each["second"]) for each in differences}


def test_a_copy_is_identical(stored, copy_of, audit):
    assert audit("diff", stored(), copy_of(), "--json").json["identical"]
    assert "They are identical" in audit("diff", stored(), copy_of()).out


def test_another_seed_is_one_setting_and_parts_at_the_first_flow(stored, audit):
    first, second = stored(), stored("other-seed")
    result = audit("diff", first, second, "--json")
    diff, revenue = result.json, "net_revenue_usd"
    assert (result.status, diff["identical"]) == (0, False)
    assert by_key(diff["settings"]) == {"seed": (0, 1)}
    assert by_key(diff["summary"])[revenue] == tuple(
        manifest_of(folder)["summary"][revenue] for folder in (first, second)
    )
    ((seq, time_us),) = sql(first, "SELECT seq, time_us FROM flows LIMIT 1")
    assert diff["partings"][0] == {"table": "flows", "seq": seq, "time_us": time_us}
    assert diff["decisions"][0]["first"]["id"] == 2, "the first review comes before any flow"


def test_two_policies_on_the_same_flows_differ_in_their_orders(stored, audit):
    text = audit("diff", stored("dice"), stored("stateful")).out
    assert "The orders differ at 6 of 6 cut-offs." in text
    assert '"WorstDay"' in text
    assert "The flows are the same." in audit("diff", stored("dice"), stored("held")).out


def test_decisions_are_paired_by_cut_off_across_calendars(stored, audit):
    diff = audit("diff", stored(), stored("rails"), "--json").json
    ours, theirs = (
        {line["cutoff_us"] for line in logged(stored(kind), "review_held")}
        for kind in ("plain", "rails")
    )
    assert diff["cutoffs"] == len(ours | theirs)
    (shared,) = (pair for pair in diff["decisions"] if pair["first"] and pair["second"])
    assert shared["cutoff_time"] == "2025-08-01T16:00:00Z"
    assert (shared["first"]["id"], shared["second"]["id"]) == (3, 2)
    assert "no review" in audit("diff", stored(), stored("rails")).out


def test_a_run_with_no_summary_can_be_compared(stored, audit):
    diff = audit("diff", stored("held"), stored("failed"), "--json").json
    assert by_key(diff["summary"])["status"] == ("finished", "failed")


@pytest.mark.parametrize("table", ["flows", "events"])
@pytest.mark.parametrize("order", [1, -1])
def test_damage_is_laid_at_the_right_folder(stored, copy_of, audit, table, order):
    folder = copy_of()
    sql(folder, f"UPDATE {table} SET time_us = 'never'")
    result = audit("diff", *[stored(), folder][::order])
    assert (result.status, result.err.startswith(f"twin: {folder} fails its seal")) == (1, True)
