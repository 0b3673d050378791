"""`verify` catches a dishonest simulator whose books still add up."""

from contextlib import suppress

import numpy as np
import pytest

import twin
from tests.audit.forging import claim_version, edit_manifest, reseal
from tests.places import EXAMPLES
from twin.base.units import MINT, REDEMPTION
from twin.ledger.storage.run_writer import FolderStore
from twin.verify.folder import verify
from twin.world import market, simulation
from twin.world.simulation import Simulation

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
def test_forged_flows_keep_their_seals_and_fail(name, monkeypatch, tmp_path, command):
    forge, cause = FORGERIES[name]
    with monkeypatch.context() as patch:
        forge(patch)
        folder = record(tmp_path / "run")
    sealed = command("audit", "verify", folder, "--no-rerun")
    assert (sealed.status, "a forger can compute every hash" in sealed.out) == (0, True)
    done = command("audit", "verify", folder, "--json")
    assert (done.status, done.json["status"]) == (1, "damaged")
    assert done.json["problems"][0].startswith("ledger.sqlite, event ")
    assert cause in done.json["problems"][0]


@pytest.mark.parametrize(
    ("forge", "cause"),
    [(with_no_penalty, "peg_penalty_usd is 0.0"), (with_peaks_hidden, "peak is")],
)
def test_a_hidden_depeg_keeps_its_seals_and_fails(forge, cause, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        forge(patch)
        folder = record(tmp_path / "run", outflows=[{"from_day": 0.5, "share": 0.13}])
    assert verify(folder, rerun=False).ok
    assert f"the peg mark's {cause}" in verify(folder).problems[0]


@pytest.mark.parametrize(
    ("scenario", "policy", "settings"),
    [
        ("calm", "guarded", {}),
        ("calm", "max-liquidity", {"outflows": RUN, "settlement.calendar": "fedwire"}),
        ("issuer", "ladder", {"outflows": RUN}),
    ],
)
def test_an_honest_run_is_repeated(scenario, policy, settings, tmp_path):
    verdict = verify(record(tmp_path / "run", scenario, policy, **settings))
    assert (verdict.problems, "gives the same events" in verdict.checked[0]) == ((), True)
    assert (f"Asked again, {policy} gives" in verdict.checked[1], verdict.not_checked) == (True, ())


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
    asked, verdict = len(calls), verify(tmp_path / "run")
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
    assert "the flows on record, as it is a backtest" in verify(tmp_path / "run").checked[0]


@pytest.mark.parametrize("package", ["numpy", "numba", "holidays"])
def test_a_forged_run_that_claims_another_library_does_not_pass(
    package, monkeypatch, tmp_path, command
):
    with monkeypatch.context() as patch:
        with_another_seed(patch)
        folder = record(tmp_path / "run")
    claim_version(folder, package, "0.1")
    done = command("audit", "verify", folder, "--json")
    assert (done.status, done.json["ok"], done.json["status"]) == (3, False, "unchecked")
    assert f"made with {package} 0.1" in done.json["problems"][0]
    assert command("audit", "replay", folder).status == 3
    vouched = command("audit", "verify", folder, "--expect", done.json["digest"])
    assert (vouched.status, f"made with {package} 0.1" in vouched.out) == (0, True)


def test_an_honest_run_from_another_library_passes_if_it_is_repeated(tmp_path):
    claim_version(folder := record(tmp_path / "run"), "numpy", "0.1")
    assert verify(folder).ok


def test_a_run_that_claims_another_model_does_not_pass(copy_of, audit):
    folder = copy_of()
    edit_manifest(folder, "model_version", 7)
    reseal(folder, lambda lines: lines[0].update(model_version=7))
    done = audit("verify", folder)
    assert (done.status, "install treasury-twin 0." in done.out) == (3, True)
    assert audit("verify", folder, "--no-rerun").status == 0
