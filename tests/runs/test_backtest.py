"""Backtests on made-up histories, whose results can be worked out by hand."""

import csv
import shlex
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import twin
from tests.places import EXAMPLES
from twin.ledger.storage.run_reader import open_run

EXAMPLE = EXAMPLES / "flows.csv"
FIRST_DAYS = {"since": "2024-02-01", "until": "2024-02-04"}
A_WEEK = {"since": "2024-02-12", "until": "2024-02-20"}  # it ends with a holiday weekend
CALENDARS = ("continuous", "fedwire")
IDLE = "time,kind,amount\n2024-01-01 10:00,mint,0.01\n2024-01-20 10:00,redemption,0.01\n"


class Hold(twin.Policy):
    def decide(self, obs):
        return twin.Decision(0.0)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, text):
    Path(name).write_text(text)
    return name


def backtest(file=EXAMPLE, policy="window", supply=500e6, **options):
    return twin.backtest(file, supply, policy, **{"report": False, "engine": "fast"} | options)


def decisions(summary):
    with open_run(summary.run_dir) as run:
        return run.decisions


def scenario_of(summary):
    with open_run(summary.run_dir) as run:
        return run.manifest.scenario


def says(summary, words):
    told = [*summary.warnings, *(doubt.text for doubt in summary.doubts)]
    return any(words in text for text in told)


def example_rows():
    with EXAMPLE.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("calendar", CALENDARS)
def test_the_supply_ends_at_its_start_plus_the_files_net_flows(calendar):
    rows = [row for row in example_rows() if A_WEEK["since"] <= row["time"] < A_WEEK["until"]]
    net = sum(Decimal(row["amount"]) * (1 if row["kind"] == "mint" else -1) for row in rows)
    summary = backtest(**A_WEEK, settings={"settlement.calendar": calendar})
    assert summary.mints + summary.redemptions == len(rows)
    assert summary.final_supply_usd == float(500_000_000 + net)


@pytest.mark.parametrize(("calendar", "days"), [("continuous", 8), ("fedwire", 5)])
def test_each_day_on_which_bills_settle_has_three_decisions(calendar, days):
    summary = backtest(policy=Hold(), **A_WEEK, settings={"settlement.calendar": calendar})
    assert summary.decisions == 3 * days  # 6 weekdays, less Washington's Birthday


@pytest.mark.parametrize("calendar", CALENDARS)
def test_both_engines_give_one_digest(calendar):
    options = A_WEEK | {"settings": {"settlement.calendar": calendar}}
    events, fast = (backtest(policy="guarded", engine=e, **options) for e in ("events", "fast"))
    assert events.digest == fast.digest


def test_limits_and_penalties_scale_with_the_supply():
    scenario = scenario_of(backtest(save("idle.csv", IDLE), Hold(), supply=1e8))
    assert (scenario.max_order, scenario.peg_cost, scenario.impact) == pytest.approx(
        (1e7, 6.16e8, 8e-11), rel=1e-12, abs=0
    )


@pytest.mark.parametrize("later", [5.0, 0.0, -0.6])
def test_bills_earn_each_quote_from_its_days_close_on(later):
    quotes = f"date,yield %\n2023-12-01,9\n2023-12-29,2\n2024-01-06,{later}\n2024-01-21,9\n"
    summary = backtest(save("idle.csv", IDLE), Hold(), rates=save("rates.csv", quotes))
    first = 5 + 23.75 / 24
    growth = (1 + 0.02 * 91 / 365) ** (first / 91)
    growth = growth * (1 + later / 100 * 91 / 365) ** ((20 - first) / 91) - 1
    assert summary.carry_usd == pytest.approx(450e6 * growth, abs=0.5)


@pytest.mark.parametrize("rate", [0, -0.5])
def test_the_controller_buys_nothing_that_earns_nothing_and_says_so(rate):
    rates = save("rates.csv", f"date,yield %\n2024-01-31,{rate}\n")
    summary = backtest(**A_WEEK, rates=rates)
    assert max(decision.executed_usd for decision in decisions(summary)) <= 0
    assert says(summary, "can never buy")
    assert says(summary, "rates.csv ends on 2024-01-31")


def test_a_first_quote_after_the_start_is_said_to_stand_in():
    rates = save("rates.csv", "date,yield %\n2024-01-03,4\n2024-01-19,4\n")
    assert says(
        backtest(save("idle.csv", IDLE), Hold(), rates=rates), "rates.csv begins on 2024-01-03"
    )


def test_daily_totals_are_spread_to_the_cent_and_the_output_says_so():
    days = "date,mints,burns\n2024-01-01,1000.004,0.07\n2024-01-02,0.004,100.01\n"
    summary = backtest(save("daily.csv", days))
    assert (summary.minted_usd, summary.redeemed_usd) == (1000.01, 100.08)
    assert summary.redemptions == 48
    assert says(summary, "spread over its day, to the cent")


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize("policy", ["window", "guarded"])
def test_later_flows_and_rates_change_no_earlier_decision(command, policy, fitted):
    def run(factor):
        rows = [row for row in example_rows() if row["time"] < "2024-03"]
        lines = [
            f"{row['time']},{row['kind']},"
            f"{Decimal(row['amount']) * (factor if row['time'] >= '2024-02-15' else 1)}"
            for row in rows
        ]
        file = save("flows.csv", "\n".join(["time,kind,amount", *lines]))
        rates = save("rates.csv", f"date,yield %\n2024-01-31,5\n2024-02-15,{factor}\n")
        if fitted:
            assert command("calibrate", file, "--to", "2024-02-01", "--out", "fit.toml").status == 0
        scenario = "fit.toml" if fitted else None
        summary = backtest(file, policy, **A_WEEK, rates=rates, scenario=scenario)
        assert not says(summary, "Look-ahead")
        return [decision.to_json() for decision in decisions(summary)]

    plain, changed, through_the_14th = run(1), run(3), 3 * 3 + 1
    assert plain[:through_the_14th] == changed[:through_the_14th]
    assert plain[through_the_14th + 2] != changed[through_the_14th + 2]  # at the close of the 15th


def test_a_fit_that_has_seen_the_backtests_flows_is_warned_of():
    fit = save("fit.toml", 'fit = { source = "flows.csv", until = 2024-02-02 }')
    assert says(
        backtest(policy=Hold(), **FIRST_DAYS, scenario=fit), "calibrate with --to 2024-02-01"
    )


def test_the_filter_has_read_the_flows_before_the_start():
    early, late = (
        decisions(backtest(policy=Hold(), since=since, until="2024-02-03"))[-1].observation
        for since in ("2024-01-01", "2024-02-01")
    )
    for name in ("redemption_intensity", "mint_intensity", "redemption_size"):
        assert late[name] == pytest.approx(early[name], rel=1e-9)
        assert late[name] > 0


def test_without_a_fit_nothing_is_taken_from_the_default_flows():
    summary = backtest(save("idle.csv", IDLE))
    scenario, first = scenario_of(summary), decisions(summary)[0].observation
    assert scenario.mints.branching == scenario.redemptions.branching == scenario.peg.feedback == 0
    assert first["redemption_intensity"] == first["mint_intensity"] == 0
    assert says(summary, "No fitted scenario")


@pytest.mark.parametrize("settings", [{"mints.branching": 0.2}, {"mints": {"branching": 0.2}}])
def test_setting_one_key_of_a_side_brings_in_no_default_flows(settings):
    scenario = scenario_of(backtest(save("idle.csv", IDLE), Hold(), settings=settings))
    assert (scenario.mints.branching, scenario.redemptions.branching) == (0.2, 0)
    assert scenario.mints.baseline == scenario.redemptions.baseline == 0


def test_a_frozen_bank_moves_the_peg_by_the_expected_loss():
    freeze = "[[freezes]]\nfrom_day = 5\nto_day = 15\namount = 20e6\nexpected_loss = 0.5\n"
    summary = backtest(save("idle.csv", IDLE), Hold(), scenario=save("bank.toml", freeze))
    assert summary.peak_deviation_bp == pytest.approx(10e6 / 500e6 * 1e4)
    assert says(summary, "count from 2024-01-01")


def test_what_a_scenario_cannot_add_to_a_history_is_said():
    summary = backtest(save("idle.csv", IDLE), Hold(), scenario="bank-failure")
    assert says(summary, "freeze of 2025-09-12 is outside")
    assert says(summary, "regimes are left out")


def test_too_small_a_supply_is_refused():
    file = save("run.csv", "time,kind,amount\n2024-01-01 10:00,redemption,150.25\n")
    with pytest.raises(twin.InputError, match=r"\$50.25 more than .* at least --supply 150.25"):
        backtest(file, supply=100)
    assert backtest(file, supply=150.25).final_supply_usd == 0


def test_a_supply_that_outgrows_its_limits_is_warned_of():
    file = save("boom.csv", "time,kind,amount\n2024-01-01 10:00,mint,1900\n")
    assert says(backtest(file, supply=100), "grows to $2.00k")
    assert not says(backtest(file, supply=1000), "grows to")


def test_days_beyond_the_file_are_warned_of():
    summary = backtest(save("idle.csv", IDLE), Hold(), until=date(2024, 2, 15))
    assert says(summary, "runs only from 2024-01-01 to 2024-01-20")


def test_the_recorded_low_is_printed_beside_the_modelled_peak(command):
    quotes = "2023-12-31 23:00,0.5\n2024-01-03 07:05,0.99\n2024-01-03 07:15,0.874\n2024-01-21,0.5"
    prices = save("prices.csv", f"time,price\n{quotes}")
    arguments = [save("idle.csv", IDLE), "--supply", "1e6", "--prices", prices, "--no-report"]
    lines = command("backtest", *arguments).out.splitlines()
    peak = next(number for number, line in enumerate(lines) if line.startswith("Peak deviation"))
    assert lines[peak + 1].endswith("1,260 bp below par: $0.8740 on Wed 2024-01-03 07:15 UTC")
    assert (
        command("backtest", *arguments, "--to", "2024-01-04", "--json").json["recorded_low_usd"]
        == 0.874
    )


def test_the_recorded_command_makes_the_run_again(command):
    file = save("de.csv", "time;kind;amount\n01/02/2024 10:00;mint;1,250\n")
    summary = backtest(
        file,
        "guarded,design_stress=2",
        day_first=True,
        decimal_comma=True,
        **FIRST_DAYS,
        settings={"settlement.calendar": "fedwire"},
    )
    with open_run(summary.run_dir) as run:
        _, *arguments = shlex.split(run.manifest.command)
    assert command(*arguments, "--json", "--no-report").json["digest"] == summary.digest


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--supply -5", "--supply must be"),
        ("--supply nan", "--supply must be"),
        ("--from 2025-01-01", "runs from 2024-01-01 to 2024-01-20"),
        ("--from 2024-01-10 --to 2024-01-05", "must be after --from"),
        ("--from 2024-01-01T09:00", "give --from as a date"),
        ("--from 2001-01-01", "past the limit"),
        ("--set days=5", "use --from and --to"),
        ("--set reserve.supply=5", "starts from --supply"),
        ("--set filter.baseline=fixed", "needs a fitted scenario"),
        ("--set settlement.calender=fedwire", "calendar"),
        ("--rates missing.csv", "missing.csv"),
        ("--rates late.csv", "rates are needed from 2024-01-01"),
        ("--rates late.csv --set reserve.bill_rate=0.01", "not both"),
        ("--prices late.csv", "no price within"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(command, arguments, cause):
    save("late.csv", "date,yield %,price\n2024-06-03,5,1\n")
    supply = () if "--supply" in arguments else ("--supply", "1e6")
    refused = command("backtest", save("idle.csv", IDLE), *supply, *arguments.split())
    assert refused.status == 2
    assert cause in refused.err
    assert not Path("logs").exists()


def test_a_days_yield_is_not_known_until_its_close(save):
    flows = save("time,kind,amount\n2025-03-03T15:00Z,mint,10\n2025-03-05T15:00Z,burn,1\n")
    rates = save("date,yield\n2025-02-28,4%\n2025-03-03,5%\n2025-03-04,6%\n", "rates.csv")
    seen = {}

    class Watcher(twin.Policy):
        def decide(self, obs):
            seen[obs.time // 24] = obs.yields[91]
            return twin.Decision()

    twin.backtest(flows, 1e9, Watcher, rates=rates, scenario="issuer", out=False)
    assert seen == pytest.approx({0: 0.04, 1: 0.05, 2: 0.06})


@pytest.mark.parametrize(("value", "face"), [("", "1010000000"), ("997565000", "1010000000")])
def test_holdings_are_valued_at_their_own_days_closing_yields(save, value, face):
    """Yields jump on the holdings' date, and that move is in their values once."""
    flows = save("time,kind,amount\n2025-03-03T15:00Z,mint,10\n2025-03-04T15:00Z,burn,1\n")
    files = {
        "rates": save("date,yield\n2025-02-28,4%\n2025-03-03,5%\n", "rates.csv"),
        "holdings": save(
            f"as_of,kind,value,face,maturity\n2025-03-03,bills,{value},{face},2025-06-02\n", "h.csv"
        ),
    }
    backing = 1.01 / (1 + 0.05 * 91 / 365)
    tested = twin.backtest(flows, 1e9, "keep-mix", out=False, **files)
    run = twin.run("issuer", "keep-mix", settings={"days": 0.1}, out=False, **files)
    assert (tested.min_backing, run.min_backing) == pytest.approx((backing, backing), abs=1e-5)
