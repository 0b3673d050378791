"""Each breaking point, confirmed by plain runs just inside it and just outside it.

The runs are written out here, and share nothing with the assessment's staging.
"""

from datetime import datetime, timedelta
from tempfile import mkdtemp

import pytest

import twin
from tests.assessment.reserves import MONDAY, changed, holdings_text

pytestmark = pytest.mark.slow

SETTINGS = {"trading.max_order": 10e6}
ONSETS = [datetime.fromisoformat(f"{MONDAY}T15:01-05:00") + timedelta(days=n) for n in range(5)]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("limits") / "holdings.csv"
    path.write_text(holdings_text(changed(north=100e6, south=50e6, long=550e6)))
    return path


@pytest.fixture(scope="module")
def limits(file):
    out = file.with_name("assessment")
    return twin.assess(holdings=file, supply=1e9, settings=SETTINGS, out=out, report=False).limits


@pytest.fixture
def run(file, tmp_path):
    def run(**incidents):
        quiet = {"mints": {"baseline": 0}, "redemptions": {"baseline": 0}}
        scenario = {
            "extends": "issuer",
            "start": MONDAY,
            "days": 18,
            "peg": {"feedback": 0},
            **quiet,
            **incidents,
        }
        return twin.run(
            scenario,
            "keep-mix",
            holdings=file,
            settings=SETTINGS | {"reserve.supply": 1e9},
            out=mkdtemp(dir=tmp_path),
            report=False,
        )

    return run


@pytest.mark.parametrize(("name", "days"), [("1_day", 1), ("7_days", 7)])
def test_the_largest_outflows(limits, run, name, days):
    def from_each_onset(share):
        return [run(outflows=[{"from_time": at, "by_day": {days: share}}]) for at in ONSETS]

    in_time, at_once = getattr(limits, f"outflow_{name}"), getattr(limits, f"at_once_{name}")
    assert 0.1 < at_once < in_time < 0.7
    assert not any(it.late_payouts_usd for it in from_each_onset(in_time))
    assert any(it.late_payouts_usd for it in from_each_onset(in_time + 0.002))
    assert all(it.paid_at_once == 1 for it in from_each_onset(at_once))
    assert any(it.paid_at_once < 1 for it in from_each_onset(at_once + 0.002))


def test_the_rise_in_rates(limits, run):
    def backing(bp, **when):
        return run(rate_shocks=[{"bp": bp, **when}]).min_backing

    bp = limits.rate_rise_bp
    dollar_years = (150e6 * 31 + 550e6 * 59) / 365
    assert bp == pytest.approx(2e6 / dollar_years * 1e4, rel=0.02)
    assert backing(bp - 1, from_day=0) > 1 > backing(bp + 2, from_day=0)
    assert min(backing(limits.later_rate_rise_bp, from_time=at) for at in ONSETS) >= 1


def test_the_loss_at_the_largest_bank(limits, run):
    def backing(loss):
        freeze = {"holding": "largest bank", "from_day": 0, "to_day": 0.001, "expected_loss": 0}
        return run(freezes=[freeze | {"loss": loss}]).min_backing

    assert (limits.largest_bank, limits.bank_loss) == ("Oak Bank", pytest.approx(2 / 80))
    assert backing(0.99 * limits.bank_loss) > 1 > backing(1.01 * limits.bank_loss)
