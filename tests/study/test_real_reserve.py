"""Studies of a reserve with holdings, which lead with what does not rest on the peg law."""

import pytest

import twin
from tests.report.pages import page_of, words
from tests.simulating import regime, simulate
from twin import Decision, Policy
from twin.base.wording import money
from twin.control.loading.lookup import BUILT_IN
from twin.report.show import show
from twin.runs.overlay import Overlay
from twin.study.design import default_policies

FIVE = ["window", "guarded", "max-yield", "max-liquidity", "equal-weights"]


class Idle(Policy):
    def decide(self, obs):
        return Decision(0)


@pytest.mark.parametrize(
    ("scenarios", "added"),
    [(["calm"], []), (["issuer", "calm"], []), (["issuer", "day-10"], ["keep-mix", "ladder"])],
)
def test_policies_that_need_holdings_join_only_where_every_scenario_has_them(scenarios, added):
    expected = FIVE + [name for name in added if name in BUILT_IN]
    assert sorted(default_policies(scenarios, Overlay(), {})) == sorted(expected)


def test_the_table_and_the_verdict_lead_with_who_was_paid_late(tmp_path, capsys):
    keys = {"days": 10, "outflows": [{"from_day": 1, "share": 0.3}]}
    options = {"runs": 2, "settings": keys, "workers": 1, "out": tmp_path}
    show(twin.compare("issuer", ["keep-mix", Idle], **options))
    idle = [simulate("issuer", Idle, keys, path=k).summary for k in range(2)]
    late = [summary.late_payouts_usd for summary in idle]
    headings = "Paid late Paid at once Losses Lowest backing Breaches Net revenue Against the first"
    at_once = sum(summary.paid_at_once for summary in idle) / 2
    backing = min(summary.min_backing for summary in idle)
    page = words(page_of(tmp_path))
    for text in (" ".join(capsys.readouterr().out.split()), page):
        assert f"Policy {headings} Yield kept Objective gain Median peak" in text
        assert f"Idle {money(sum(late) / 2)} {at_once:.1%} $0 {backing:.2%}" in text
        assert "keep-mix $0 " in text
    verdict = f"Idle paid holders late: up to {money(max(late))} on one path."
    assert (
        page.index(verdict) < page.index("The lowest backing was") < page.index("earned the most")
    )


def test_in_a_reverse_stress_a_late_payout_is_not_survival(capsys):
    def keys(factor):
        return {"days": 15, "regimes": [regime(0, 15, baseline_factor=factor)]}

    options = {"tolerance_bp": 10_000, "runs": 1, "workers": 1, "settings": keys(1)}
    result = twin.stress("issuer", Idle, **options)
    (found,) = result.cells
    assert (found.outcome, found.fails_by) == ("breaks", "late_payouts")
    survived, failed = (
        simulate("issuer", Idle, keys(factor)).summary.late_payouts_usd
        for factor in (found.breaking_factor, found.fails_at)
    )
    assert survived == 0 < failed
    show(result)
    shown = capsys.readouterr().out
    assert "at which nobody is paid late" in shown
    assert f"pays late at {found.fails_at:g}" in shown


@pytest.mark.parametrize("study", ["compare --out s", "stress --max-factor 1"])
def test_warnings_on_the_files_come_first_and_once_and_notes_come_last(command, save, study):
    save("kind,name,amount\ndeposit,A Bank,2e8\nrepo,,3e8\n", "held.csv")
    save("date,SOFR\n2024-01-02,5.3\n2024-01-03,5.4\n", "sofr.csv")
    save("regimes = [{side = 'redemptions', from_day = 1, to_day = 2}]", "run.toml")
    files = "--holdings held.csv --as-of 2024-06-03 --rates sofr.csv --with run.toml"
    line = f"{study} issuer {files} --set days=3 --policy keep-mix --runs 1 --workers 1".split()
    shown = command(*line).out
    assert shown.count("Warning: The rates are stale") == shown.count("The rates are stale") == 1
    assert "Warning: Warning" not in shown
    assert shown.rindex("Warning: ") < shown.index("Policy  ") < shown.index("Note: held.csv: Read")
    if "--out" in line:
        page = words(page_of("s"))
        assert page.index("rates are stale") < page.index("Paid late") < page.index("csv: Read")
