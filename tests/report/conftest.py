from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.report.chromium import browser, visit  # noqa: F401 (fixtures)
from tests.report.pages import FEW_FLOWS, MARKUP, FailsOnDayTwo, Scripted, page_of, short_run
from twin.report.folder_report import write_report


@pytest.fixture(scope="session")
def scripted(tmp_path_factory):
    """Nine decisions, with markup wherever a user's text can go."""
    folder = tmp_path_factory.mktemp("scripted") / "run"
    return short_run(folder, Scripted(), description=MARKUP)


@pytest.fixture(scope="session")
def stressed(tmp_path_factory):
    """A planner through a run on the coin, a frozen bank and weekends, under rules."""
    folder = tmp_path_factory.mktemp("stressed")
    (scenario := folder / "stressed.toml").write_text("""
        extends = "calm"
        settlement = { calendar = "fedwire", same_day_cutoff = 15:00:00 }
        rules = { preset = "mica", payout_deadline_days = 2 }
        regimes = [{ side = "redemptions", from_day = 14, to_day = 17, baseline_factor = 20 }]
        freezes = [{ from_day = 0.1, to_day = 0.3, amount = 25e6, expected_loss = 0.1 }]
    """)
    return short_run(folder / "run", "window", scenario, days=25)


@pytest.fixture(scope="session")
def real(tmp_path_factory):
    """A real reserve through a run, a rise in rates and a bank that loses a tenth."""
    freeze = {"holding": "First Bank", "from_day": 4.85, "to_day": 9, "loss": 0.1}
    scenario = {"extends": "issuer", "days": 12, "freezes": [freeze | {"expected_loss": 0.2}]}
    scenario["settlement"] = {"lag": "same-day", "same_day_cutoff": "15:00"}
    out, stresses = tmp_path_factory.mktemp("real") / "run", ["week-30", "rates-up-200"]
    return twin.run(scenario, "keep-mix", stresses=stresses, engine="fast", out=out)


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    return twin.compare(
        "calm",
        ["max-yield", "max-liquidity", FailsOnDayTwo()],
        runs=3,
        settings={"days": 3, "description": MARKUP} | FEW_FLOWS,
        sweep={"reserve.bill_rate": [0.01, 0.05]},
        workers=1,
        out=tmp_path_factory.mktemp("sweep") / "study",
    )


@pytest.fixture(scope="session")
def flows_file(tmp_path_factory):
    """Four days, with 100 mints of $1,000 and 100 redemptions of $500."""
    hours = np.sort(np.random.default_rng(1).uniform(0, 96, 200))
    rows = [
        f"{datetime(2024, 3, 4) + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ},{flow}\n"
        for hour, flow in zip(hours, ["mint,1000", "redemption,500"] * 100, strict=True)
    ]
    path = tmp_path_factory.mktemp("flows") / "flows.csv"
    path.write_text("time,kind,amount\n" + "".join(rows))
    return path


@pytest.fixture(scope="session")
def backtest(flows_file):
    prices = flows_file.with_name("prices.csv")
    prices.write_text("time,price\n2024-03-04T00:00:00Z,1.0\n2024-03-05T06:00:00Z,0.9125\n")
    out = flows_file.with_name("backtest")
    return twin.backtest(flows_file, 1e6, "max-yield", prices=prices, engine="fast", out=out)


@pytest.fixture(scope="session")
def calibration(flows_file):
    return twin.calibrate(flows_file, report=flows_file.with_name("fit.html"))


@pytest.fixture(scope="session")
def calibration_page(calibration) -> Path:
    return calibration.report_path


@pytest.fixture(scope="session")
def advice(flows_file):
    """One morning, in the journal `desk` beside the flows."""
    position = {"cash": 1e5, "bills": 9e5, "supply": 1e6, "at": "2024-03-08T08:45-05:00"}
    journal = flows_file.with_name("desk")
    return twin.advise(flows_file, **position, policy="max-yield", journal=journal)


@pytest.fixture(scope="session")
def journal(advice, flows_file) -> Path:
    return write_report(flows_file.with_name("desk")).parent


@pytest.fixture(scope="session")
def pages(stressed, real, backtest, sweep, calibration_page, journal):
    return {
        "run": page_of(stressed.run_dir),
        "real": page_of(real.run_dir),
        "backtest": page_of(backtest.run_dir),
        "study": page_of(sweep.study_dir),
        "calibration": calibration_page,
        "journal": page_of(journal),
    }
