"""Advice against the backtest, and the warnings that go with it."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import twin
from tests.places import EXAMPLES
from twin.ledger.storage.run_reader import open_run

EXAMPLE = EXAMPLES / "flows.csv"
LAST_FLOW = datetime(2024, 6, 29, 18, 25, 49, tzinfo=UTC)
COVERED = {"cash": 50e6, "bills": 450e6, "supply": 500e6}
FEDWIRE = {"settlement.calendar": "fedwire"}
NETTED_INTO_CASH = ("mint_wires_due", "payouts_due", "credit_drawn")
FREEZE = {"from_day": 2, "to_day": 8, "amount": 20e6, "expected_loss": 0.5}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "coin.toml"
    options = {"until": "2024-03-01", "seasonality": "weekly", "supply": 500e6}
    twin.calibrate(EXAMPLE, **options, out=path, report=False)
    return path


def advise(at=LAST_FLOW, file=EXAMPLE, **options):
    return twin.advise(file, at=at, **COVERED | options)


def says(advice, words):
    return any(words in warning for warning in advice.warnings)


def doubts(advice):
    return {doubt.code: doubt.text for doubt in advice.doubts}


def check_against_a_backtest(file=EXAMPLE, *, policy, settings, scenario=None, **options):
    """Ask for advice at every fourth review of ten days, in the state that each one saw."""
    settings = {"settlement.calendar": "continuous", "rules.preset": "genius"} | settings
    shared = {"policy": policy, "scenario": scenario, **options}
    period = {"since": "2024-03-06", "until": "2024-03-16"}  # over a change of the clocks
    summary = twin.backtest(file, 500e6, settings=settings, report=False, **period | shared)
    with open_run(summary.run_dir) as run:
        decisions, origin = run.decisions, run.manifest.scenario.origin
    lag = 3 if settings.get("settlement.lag") == "next-day" else 0
    asked = decisions[: len(decisions) - lag : 4]
    assert len({round(decision.requested_usd) for decision in asked}) > 2
    for decision in asked:
        seen, at = decision.observation, origin + timedelta(hours=decision.reviewed_at)
        unsettled = [
            (earlier.executed_usd, origin + timedelta(hours=settling.cutoff_at))
            for earlier, settling in zip(decisions, decisions[lag:], strict=False)
            if earlier.executed_usd and earlier.id < decision.id <= settling.id
        ]
        advice = twin.advise(
            file,
            at=at,
            **{name: seen[name] for name in ("cash", "bills", "supply", "fee")},
            deviation_bp=seen["deviation"] * 1e4,
            unsettled=unsettled,
            settings=settings | {"reserve.supply": 500e6},
            **shared,
        )
        given = advice.decision
        cutoff = advice.scenario.origin + timedelta(hours=given.cutoff_at)
        assert cutoff == origin + timedelta(hours=decision.cutoff_at)
        for name in seen.keys() - {"time", *NETTED_INTO_CASH}:
            assert given.observation[name] == pytest.approx(seen[name], rel=1e-7), name
        assert given.executed_usd == pytest.approx(decision.executed_usd, abs=1)
        assert given.fee == pytest.approx(decision.fee, abs=1e-9)
    return asked


@pytest.mark.parametrize("is_fitted", [False, True])
@pytest.mark.parametrize("calendar", ["continuous", "fedwire"])
@pytest.mark.parametrize("policy", ["window", "guarded"])
def test_advice_at_a_past_time_is_the_backtests_order(fitted, policy, calendar, is_fitted):
    Path("rates.csv").write_text("date,yield %\n2024-03-01,5\n2024-03-08,4\n2024-03-12,6\n")
    check_against_a_backtest(
        policy=policy,
        settings={"settlement.calendar": calendar, "settlement.same_day_cutoff": "15:00"},
        scenario=fitted if is_fitted else None,
        rates="rates.csv",
    )


def test_advice_counts_unsettled_orders_as_the_backtest_does():
    settings = FEDWIRE | {"settlement.lag": "next-day"}
    asked = check_against_a_backtest(policy="guarded", settings=settings)
    assert any(decision.observation["unsettled_trades"] for decision in asked)


def test_advice_counts_a_freeze_and_a_fee_as_the_backtest_does():
    settings = {"freezes": [FREEZE], "fees.max": 0.01, "rules.fee_notice_days": 0}
    asked = check_against_a_backtest(policy="guarded", settings=settings, since="2024-03-06")
    assert any(d.observation["expected_loss"] == 10e6 and d.observation["fee"] for d in asked)


def test_advice_from_daily_totals_is_the_backtests_order_even_at_a_tie_with_a_flow():
    days = [f"2024-03-{day:02},{day % 5}000000.01,{day % 7}000000.07" for day in range(1, 20)]
    Path("daily.csv").write_text("\n".join(["date,mints,burns", *days]))
    check_against_a_backtest("daily.csv", policy="guarded", settings={"desk.lead_minutes": 30})


def test_flows_after_the_review_change_nothing():
    at = "2024-03-13T15:45Z"
    header, *rows = EXAMPLE.read_text().splitlines()
    Path("then.csv").write_text("\n".join([header, *(row for row in rows if row < at)]))
    whole, cut = (advise(at, file, policy="guarded").decision for file in (EXAMPLE, "then.csv"))
    assert whole == cut


def test_a_policy_sees_the_past_flows_and_no_others():
    class Counting(twin.Policy):
        def decide(self, obs):
            return twin.Decision(0.0, evidence={"flows": len(obs.history.flows().time)})

    earlier = [row for row in EXAMPLE.read_text().splitlines() if row < "2024-02-01"]
    assert advise("2024-02-01", policy=Counting()).decision.evidence["flows"] == len(earlier)


def test_after_fridays_last_cut_off_the_order_is_for_the_next_business_day():
    document = advise("2024-05-24T15:01-04:00").to_json()
    assert document["cutoff_at_utc"] == "2024-05-28T13:00:00+00:00"  # after Memorial Day


def test_the_order_is_cut_to_the_limits():
    decision = advise(cash=500e6, bills=0, policy="max-yield").decision
    assert (decision.executed_usd, decision.limited_by) == (50e6, ("max_order",))


def test_a_current_history_and_covered_supply_need_nobody():
    advice = advise(LAST_FLOW + timedelta(hours=1))
    assert (advice.doubts, advice.passed) == ([], True)


def test_a_stale_history_is_a_doubt():
    assert "was 5 days before" in doubts(advise(LAST_FLOW + timedelta(days=5)))["stale-flows"]
    assert "stale-flows" in doubts(advise("2024-03-10", until="2024-03-01"))


def test_a_busy_history_is_stale_within_hours_unless_it_has_been_that_quiet_before():
    minutes = [f"2024-01-02 10:{minute:02}:{s}0,mint,5" for minute in range(60) for s in (0, 3)]
    Path("busy.csv").write_text("\n".join(["time,kind,amount", *minutes]))
    assert not doubts(advise("2024-01-02 11:30Z", "busy.csv"))
    assert "4.0 hours before" in doubts(advise("2024-01-02 14:59Z", "busy.csv"))["stale-flows"]
    Path("busy.csv").write_text(
        "\n".join(["time,kind,amount", "2024-01-01 17:00,mint,5", *minutes])
    )
    assert not doubts(advise("2024-01-02 14:59Z", "busy.csv"))


def test_a_history_older_than_the_longest_run_still_gives_advice():
    assert advise("2040-01-03T07:00Z").to_json()["cutoff_at_utc"] == "2040-01-03T14:00:00+00:00"


def test_the_backing_counts_the_cash_of_unsettled_orders():
    def backing(**options):
        advice = advise(**options)
        return advice.morning.rules[0].value, advice.passed

    due = LAST_FLOW + timedelta(days=2)
    assert backing(cash=48e6) == (498 / 500, False)
    assert backing(cash=48e6, unsettled=[(-2e6, due)]) == (1, True)
    assert backing(unsettled=[(3e6, due)]) == (497 / 500, False)


def test_a_fit_that_has_seen_later_flows_is_in_doubt(fitted):
    assert "look-ahead" in doubts(advise("2024-02-29T08:00Z", scenario=fitted))
    assert "look-ahead" not in doubts(advise("2024-03-01", scenario=fitted))
    accepted = advise("2024-02-29T08:00Z", scenario=fitted, accept="look-ahead")
    assert "look-ahead" not in doubts(accepted)


def test_a_fit_to_this_mornings_file_is_no_look_ahead():
    Path("fit.toml").write_text('fit = { source = "flows.csv", until = 2024-06-30 }')
    assert "look-ahead" not in doubts(advise(LAST_FLOW + timedelta(hours=1), scenario="fit.toml"))


def test_a_freeze_of_unknown_size_is_refused():
    freeze = {"from_day": 0, "to_day": 999, "share": 0.5, "expected_loss": 1}
    with pytest.raises(twin.InputError, match="give the freeze an amount"):
        advise(settings={"freezes": [freeze]})


def test_an_order_that_needs_approval_says_how_long_is_left():
    settings = {"desk.approval_above": 1e6, "desk.review_minutes": 5}
    advice = advise("2024-06-28T08:48-04:00", policy="max-yield", settings=settings)
    assert says(advice, "takes 10 minutes; 7 are left")


def test_the_command_explains_the_order_that_its_json_gives(command):
    options = "--cash -5e6 --bills 505e6 --supply 500e6 --to 2024-06-28"
    document = command("advise", EXAMPLE, *options.split(), "--json").json
    assert document["reviewed_at_utc"] == "2024-06-28T00:00:00+00:00"
    text = command("advise", EXAMPLE, *options.split()).out
    assert f"Sell ${-document['executed_usd']:,.2f}".removesuffix(".00") in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--cash nan", "--cash must be"),
        ("--bills -1", "--bills must be"),
        ("--supply inf", "--supply must be"),
        ("--deviation-bp 20000", "--deviation-bp must be"),
        ("--fee 0.001", "fees.max"),
        ("--at soon", "'soon' is not a clear date"),
        ("--at 2024-06-29T08:45", "write 2024-06-29T08:45:00-04:00 for New York"),
        ("--to 2024-06-29T08:45", "no time zone"),
        ("--from 2024-06-01T00:00", "no time zone"),
        ("--as-of 2024-06-28T08:45", "no time zone"),
        ("--pending 1@2024-07-01T11:00", "no time zone"),
        ("--unsettled 1@2024-07-01T11:00", "no time zone"),
        ("--at 2023-01-01", "before the history begins"),
        ("--from 2024-06-30", "--from must be before --at"),
        ("--unsettled 5e6", "is not like"),
        ("--unsettled -5e6@2024-06-01", "due before --at"),
        ("--unsettled nan@2024-07-01", "--unsettled must be"),
        ("--unsettled 5e6@2025-07-01", "within 28 days"),
    ],
)
def test_bad_input_is_refused_by_name(command, arguments, cause):
    flag, value = arguments.split()
    given = {"--cash": 1, "--bills": 1, "--supply": 2, "--at": "2024-06-29", flag: value}
    refused = command("advise", EXAMPLE, *(word for pair in given.items() for word in pair))
    assert refused.status == 2
    assert cause in refused.err
