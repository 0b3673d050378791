"""`verify --rerun` catches a dishonest simulator whose books still add up."""

import json
from contextlib import suppress

import numpy as np
import pytest

import twin
from tests.places import EXAMPLES, STORED
from twin.audit.verify.run import verify
from twin.base.units import MINT, REDEMPTION
from twin.ledger import manifest
from twin.ledger.storage.run_writer import FolderStore
from twin.runs.rerun import verify_by_rerun
from twin.world import market, simulation
from twin.world.simulation import Simulation

LIBRARIES = "numpy", "numba"
RUN = [{"from_day": 0.5, "share": 0.3}]


def record(folder, scenario="calm", policy="max-yield", **settings):
    twin.run(scenario, policy, out=folder, report=False, settings={"days": 2} | settings)
    return folder


def with_arrivals(change):
    def forge(patch):
        honest = Simulation._arrivals

        def arrivals(self, side):
            rows = change(np.concatenate([batch.copy() for batch in honest(self, side)]), side)
            return [rows[start : start + 8192] for start in range(0, len(rows), 8192)]

        patch.setattr(Simulation, "_arrivals", arrivals)

    return forge


def with_another_seed(patch):
    honest = simulation.generator
    patch.setattr(simulation, "generator", lambda seed, *rest: honest(seed + 1, *rest))


def with_no_penalty(patch):
    honest = market._new_state

    def new_state(*arguments):
        state = honest(*arguments)
        state["peg_cost"] = 0
        return state

    patch.setattr(market, "_new_state", new_state)


def with_peaks_hidden(patch):
    honest, earlier = FolderStore.seal, [0.0]

    def seal(self, time_us, marks, entries):
        ends = np.abs([earlier[-1], *marks["deviation"]])
        marks["peak"] = np.maximum(ends[:-1], ends[1:])
        marks["peg_penalty_usd"] = 0
        earlier.append(ends[-1])
        honest(self, time_us, marks, entries)

    patch.setattr(FolderStore, "seal", seal)


def with_a_rescue(rows, side):
    return np.insert(rows, 5, (rows[4, 0], 10**11), axis=0) if side == MINT else rows


FORGERIES = {
    "cut": (with_arrivals(lambda rows, side: rows // (1, 100 if side else 1)), "flow's amount"),
    "left out": (with_arrivals(lambda rows, side: rows[:: 2 if side == REDEMPTION else 1]), "flow"),
    "another seed": (with_another_seed, "flow's"),
    "a made-up mint": (with_arrivals(with_a_rescue), "flow's"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_forged_flows_pass_a_plain_check_and_fail_a_rerun(name, monkeypatch, tmp_path, command):
    forge, cause = FORGERIES[name]
    with monkeypatch.context() as patch:
        forge(patch)
        folder = record(tmp_path / "run")
    plain = command("audit", "verify", folder)
    assert (plain.status, "--rerun checks that" in " ".join(plain.out.split())) == (0, True)
    done = command("audit", "verify", folder, "--rerun", "--json")
    assert (done.status, done.json["status"]) == (1, "damaged")
    assert done.json["problems"][0].startswith("ledger.sqlite, event ")
    assert cause in done.json["problems"][0]


@pytest.mark.parametrize(
    ("forge", "cause"),
    [(with_no_penalty, "peg_penalty_usd is 0.0"), (with_peaks_hidden, "peak is")],
)
def test_a_hidden_depeg_passes_a_plain_check_and_fails_a_rerun(forge, cause, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        forge(patch)
        folder = record(tmp_path / "run", outflows=[{"from_day": 0.5, "share": 0.13}])
    assert verify(folder).ok
    assert f"the peg mark's {cause}" in verify_by_rerun(folder).problems[0]


@pytest.mark.parametrize(
    ("scenario", "policy", "settings"),
    [
        ("calm", "guarded", {}),
        ("calm", "max-liquidity", {"outflows": RUN, "settlement.calendar": "fedwire"}),
        ("issuer", "ladder", {"outflows": RUN}),
    ],
)
def test_an_honest_run_is_repeated(scenario, policy, settings, tmp_path):
    verdict = verify_by_rerun(record(tmp_path / "run", scenario, policy, **settings))
    assert (verdict.problems, "gives the same events" in verdict.checked[0]) == ((), True)
    assert not any("--rerun" in line for line in verdict.not_checked)


@pytest.mark.parametrize("on_error", ["hold", "stop"])
def test_a_users_failing_policy_is_repeated_without_its_code(on_error, tmp_path):
    calls = []

    class Flaky(twin.Policy):
        starting_cash_share = 0.37

        def decide(self, obs):
            calls.append(obs.time)
            return twin.Decision(1e6 / (len(calls) != 3), fee=1e-4)

    with suppress(twin.PolicyError):
        record(tmp_path / "run", policy=Flaky(), **{"desk.on_policy_error": on_error})
    asked, verdict = len(calls), verify_by_rerun(tmp_path / "run")
    assert (verdict.problems, len(calls)) == ((), asked)
    assert "gives the same events" in verdict.checked[0]


@pytest.mark.parametrize(
    "outflows",
    [
        [],
        RUN,
        [{"from_day": 1, "by_day": {1: 0.1, 9: 0.3}, "on_top": True}],
        [{"from_day": 1, "by_day": {2: 0.2}}],
    ],
)
def test_a_backtest_is_repeated_from_its_recorded_flows_and_says_so(tmp_path, outflows):
    period = {"since": "2024-06-10", "until": "2024-06-15"}
    options = {"supply": 1e9, "out": tmp_path / "run", "report": False, **period}
    twin.backtest(
        EXAMPLES / "flows.csv", policy="window", settings={"outflows": outflows}, **options
    )
    assert (
        "the flows on record, as it is a backtest" in verify_by_rerun(tmp_path / "run").checked[0]
    )


@pytest.mark.parametrize("file", sorted(STORED.glob("format-*/*/manifest.json")), ids=str)
def test_each_stored_run_passes_and_from_format_2_is_repeated(file):
    verdict = verify_by_rerun(file.parent)
    assert verdict.problems == ()
    stored = json.loads(file.read_text())
    is_alike = all(stored["versions"][it] == manifest.package_versions()[it] for it in LIBRARIES)
    assert "gives the same events" in verdict.checked[0] or stored["format"] == 1 or not is_alike


def test_under_another_numpy_a_difference_is_not_called_a_forgery(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        with_another_seed(patch)
        folder = record(tmp_path / "run")
    monkeypatch.setitem(manifest.package_versions(), "numpy", "99")
    verdict = verify_by_rerun(folder)
    assert verdict.ok
    assert verdict.checked[0].startswith("The rerun cannot tell, as the run was made with numpy")
