import hashlib
import re
import shlex
from pathlib import Path

import pytest

import twin
from tests.places import EXAMPLES
from tests.simulating import built_ins
from twin.cli import build_parser
from twin.cli.parser import keywords_of
from twin.config.loading import load_scenario
from twin.control.loading.loader import load_policy
from twin.ledger.opening import opening_of
from twin.ledger.storage.run_reader import read_manifest
from twin.runs.options import StressOptions
from twin.runs.overlay import Overlay

HOLDINGS = """kind,name,value,face,maturity
Cash,North Bank,100,,
Cash,South Bank,50,,
Repo,A Dealer,450,,
Treasury Bill,,198,200,2026-03-12
Treasury Bill,,222,225,2026-05-28
Unsettled trades,,-20,,
"""


@pytest.fixture
def resolve(save):
    def resolve(source="issuer", **settings):
        keys = {name.replace("__", "."): value for name, value in settings.items()}
        return Overlay.read(keys, save(HOLDINGS, "h.csv"), "2026-03-02").resolve(source)

    return resolve


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "coin.toml"
    twin.calibrate(EXAMPLES / "flows.csv", supply=1e9, out=path, report=False)
    return path


def test_a_run_starts_on_the_holdings_date_with_their_amounts(resolve):
    resolved = resolve(reserve__supply=990)
    opening = opening_of(resolved.scenario)
    assert str(resolved.scenario.start) == "2026-03-02"
    assert (opening.cash_cents, opening.bills_cents, opening.unsettled_cents) == (
        15000,
        87000,
        -2000,
    )
    assert opening.surplus_cents == 1000
    assert resolved.inputs[0].sha256 == hashlib.sha256(HOLDINGS.encode()).hexdigest()


def test_with_no_supply_the_total_is_taken_and_the_backing_cannot_be_told(resolve):
    resolved = resolve()
    assert (resolved.scenario.reserve.supply, resolved.knows_supply) == (1000, False)
    assert any("cannot tell the backing" in note for note in resolved.notes)


def test_from_a_later_start_matured_lots_and_settled_trades_are_cash(resolve):
    resolved = resolve(start="2026-03-16", reserve__supply=990)
    opening = opening_of(resolved.scenario)
    assert (opening.cash_cents, opening.unsettled_cents) == (15000 + 20000 - 2000, 0)
    assert any("1 lot of bills" in note for note in resolved.notes)


def test_a_built_in_stress_moves_to_the_holdings_week(resolve):
    (outflow,) = resolve("day-10").scenario.outflows
    assert outflow.from_time.isoformat() == "2026-03-06T15:01:00-05:00"


def test_a_reserve_below_its_supply_is_a_finding(save, tmp_path):
    summary = twin.run(
        "issuer",
        "keep-mix",
        holdings=save(HOLDINGS, "h.csv"),
        as_of="2026-03-02",
        settings={
            "reserve.supply": 1250,
            "days": 1,
            "mints.baseline": 0,
            "redemptions.baseline": 0,
        },
        out=tmp_path / "run",
        report=False,
    )
    assert summary.min_backing == pytest.approx(0.8)
    assert summary.breaches >= 1


@pytest.mark.parametrize(
    "name", sorted({*built_ins(real=True), *built_ins(real=False)} - {"calm", "issuer"})
)
def test_every_built_in_stress_goes_on_a_fitted_coin_with_holdings(name, fitted):
    scenario = Overlay.read({}, EXAMPLES / "holdings.csv", stresses=[name]).resolve(fitted).scenario
    assert scenario.holdings
    assert list(scenario.incidents())
    assert not scenario.untested


@pytest.mark.parametrize("name", ["bank-failure", "largest-bank-fails"])
def test_such_a_run_records_its_command(name, fitted, command):
    words = ["--holdings", EXAMPLES / "holdings.csv", "--with", name, "--policy", "keep-mix"]
    done = command("run", fitted, *words, "--no-report", "--engine", "fast", "--json")
    assert done.status == 0
    assert f"--with {name}" in read_manifest(Path(done.json["run_dir"])).command


def test_a_setting_reaches_an_entry_of_the_file_or_of_a_built_in_stress(resolve):
    keys = {"holdings.0.spread_bp": -157, "freezes.0.loss": 0.5}
    scenario = resolve("largest-bank-fails", **keys).scenario
    assert (scenario.holdings[0].name, scenario.holdings[0].spread_bp) == ("North Bank", -157)
    assert (scenario.freezes[0].loss, scenario.untested) == (0.5, [])


def test_from_a_later_start_a_lot_still_pays_its_face(resolve):
    opening = opening_of(resolve(start="2026-05-01").scenario)
    assert [it.face_cents for it in opening.holdings if it.kind == "bills"] == [22500]


def test_a_setting_reaches_a_holding_of_the_file_under_a_scenario_with_none():
    overlay = Overlay.read({"holdings.0.spread_bp": -10}, EXAMPLES / "holdings.csv")
    assert overlay.resolve("calm").scenario.holdings[0].spread_bp == -10


def test_made_up_flows_on_a_users_holdings_are_owned_up_to_before_the_verdict(command):
    line = ["run", "week-30", "--holdings", EXAMPLES / "holdings.csv", "--policy", "keep-mix"]
    line += ["--set", "days=14", "--no-report"]
    shown, minted = command(*line).out, command(*line, "--json").json["minted_usd"]
    warning = re.search(r"made-up coin's, and they minted (\S+),.* To settle it: (.*)", shown)
    assert warning[1] == twin.money(minted)
    assert warning.end() < shown.index("In all, the reserve")
    without = command(*line, *warning[2].split(), "--json").json
    assert (without["minted_usd"], without["cautions"]) == (0, [])


def spec_of(line):
    """The spec of a study, which tells its doubts among its warnings."""
    parsed = build_parser().parse_args(["stress", *shlex.split(line)])
    options = StressOptions(**keywords_of(parsed))
    return Overlay.of(options).resolve(options.scenario).spec(load_policy("max-yield"), 0)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("day-10 --set days=1", "untested-stress"),
        ("week-30 --set days=6", "unfinished-stress"),
        ("calm --set reserve.supply=1e9", "unscaled-flows"),
        ("""calm --set 'limits=[{measure="maturity", red=30}]'""", "untested-limits"),
        (f"issuer --holdings {EXAMPLES}/holdings.csv", "borrowed-supply"),
        ("issuer --holdings faces.csv --set reserve.supply=1000", "made-up-yields"),
        ("calm --rates notes.csv --rate-unit percent", "no-bill-rate"),
        ("calm --rates old.csv --rate-unit percent", "stale-rates"),
    ],
)
def test_a_doubt_is_told_and_its_line_settles_it(save, tmp_path, monkeypatch, line, code):
    monkeypatch.chdir(tmp_path)
    save("as_of,kind,name,face,maturity\n2026-03-02,bills,Bill,1000,2026-05-28\n", "faces.csv")
    save("date,DGS10\n2025-07-31,4.3\n2025-08-01,4.2\n", "notes.csv")
    save("date,DGS3MO\n2025-01-02,4.3\n2025-01-03,4.2\n", "old.csv")
    spec = spec_of(line)
    (doubt,) = (it for it in spec.doubts if it.code == code)
    assert any(doubt.to_settle in note for note in spec.notes)
    assert code not in [it.code for it in spec_of(f"{line} {doubt.to_settle}").doubts]


def test_a_real_reserves_bills_settle_the_next_day_unless_the_user_says_otherwise(resolve):
    assert load_scenario("issuer").settlement.lag == "next-day"
    assert resolve("calm").scenario.settlement.lag == "next-day"
    assert resolve(settlement__lag="same-day").scenario.settlement.lag == "same-day"
    assert load_scenario("weekend-run").settlement.lag == "same-day"
