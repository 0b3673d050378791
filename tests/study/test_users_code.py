"""Policies that swallow errors, make cycles, change directory, or import their own modules."""

import gc
import os
import sys
import weakref
from contextlib import suppress
from pathlib import Path
from types import ModuleType

import pytest

import twin
from tests.simulating import simulate
from twin import Decision, InputError, Policy
from twin.control.loading.loader import load_policy
from twin.control.loading.packing import pack, unpacked

SHORT = {"days": 2}
POLICY = "import twin\n{}\nclass P(twin.Policy):\n    def decide(self, obs):\n        {}\n"


@pytest.fixture(autouse=True)
def own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] == "helper"]:
        del sys.modules[name]


def compare(policies, out, **options):
    options = {"runs": 1, "settings": SHORT, "workers": 1, "report": False} | options
    return twin.compare("calm", policies, out=out, **options).cells


@pytest.mark.parametrize("fallback", [Decision(0), None])
def test_a_policy_that_swallows_every_error_still_gets_its_past(tmp_path, fallback):
    class Swallows(Policy):
        def decide(self, obs):
            with suppress(BaseException):
                return Decision(1e4 * len(obs.history.flows().amount))
            return fallback

    (cell,) = compare(Swallows, tmp_path)
    alone = simulate("calm", Swallows, SHORT).summary
    assert cell.metrics["net_revenue_usd"].mean == alone.net_revenue_usd
    assert alone.trading_cost_usd > 0


def test_cycles_are_collected_while_a_path_runs_even_under_the_commands_threshold(tmp_path):
    class Knot:
        def __init__(self):
            self.itself = self

    class Litters(Policy):
        def decide(self, obs):
            knots = [weakref.ref(Knot()) for _ in range(20_000)]
            assert sum(knot() is not None for knot in knots) < 2_000
            return Decision(0)

    before = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        assert compare(Litters, tmp_path)[0].failures == []
        assert gc.get_threshold()[0] == 200_000
    finally:
        gc.set_threshold(*before)


@pytest.mark.parametrize("words", [("run",), ("compare", "--runs", 2, "--workers", 1)])
@pytest.mark.parametrize("when", ["loaded", "deciding"])
def test_a_policy_that_changes_directory_leaves_results_where_they_were_asked_for(
    command, save, tmp_path, words, when
):
    (tmp_path / "elsewhere").mkdir()
    leave = f"import os; os.chdir({str(tmp_path / 'elsewhere')!r}); "
    top, body = (leave, "") if when == "loaded" else ("", leave)
    save(POLICY.format(top, body + "return twin.Decision(0)"), "p.py")
    options = "--policy", "p.py", "--set", "days=1", "--out", "out", "--no-report"
    assert command(*words, "calm", *options).status == 0
    assert (Path.cwd(), os.listdir("elsewhere")) == (tmp_path, [])


@pytest.mark.parametrize(
    ("top", "body", "file"),
    [
        ("from helper import SHARE", "pass", "helper.py"),
        ("", "from helper import SHARE", "helper.py"),
        ("", "from helper.inner.knobs import SHARE", "helper/inner/knobs.py"),
    ],
)
def test_a_study_resumes_only_while_the_policys_helper_is_unchanged(
    save, tmp_path, top, body, file
):
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    save("SHARE = 0.1", file)
    policy = str(save(POLICY.format(top, f"{body}; return twin.Decision(SHARE * 1e7)"), "p.py"))
    assert [compare(policy, tmp_path / "study", runs=n)[0].runs for n in (1, 2)] == [1, 2]
    save("SHARE = 0.25", file)
    with pytest.raises(InputError, match="another policy"):
        compare(policy, tmp_path / "study", runs=3)


def test_a_notebooks_study_resumes_only_while_its_helper_is_unchanged(save, tmp_path, monkeypatch):
    (tmp_path / "helper").mkdir()
    save("SHARE = 0.1", "helper/knobs.py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "notebook", notebook := ModuleType("notebook"))
    cell = POLICY.format("import helper.knobs", "return twin.Decision(helper.knobs.SHARE)")
    exec(cell, vars(notebook))
    assert [compare(notebook.P, tmp_path / "study", runs=n)[0].runs for n in (1, 2)] == [1, 2]
    save("SHARE = 0.25", "helper/knobs.py")
    with pytest.raises(InputError, match="another policy"):
        compare(notebook.P, tmp_path / "study", runs=3)


def test_a_study_resumes_only_while_the_policys_own_file_is_unchanged(save, tmp_path):
    source = POLICY.format("def order(): return {}", "return twin.Decision(order())")
    compare(str(save(source.format(1), "p.py")), tmp_path / "study")
    with pytest.raises(InputError, match="another policy"):
        compare(str(save(source.format(2), "p.py")), tmp_path / "study", runs=2)


def test_what_a_policy_imports_at_its_top_travels_with_it(save, tmp_path):
    helper = save("def order(): return 7.0", "helper.py")
    policy = save(POLICY.format("import helper", "return twin.Decision(helper.order())"), "p.py")
    packed = pack(load_policy(str(policy)))
    helper.unlink()
    del sys.modules["helper"]
    with unpacked(packed) as sent:
        assert sent.decide(None).order == 7


def test_an_edit_during_a_study_to_what_decide_imports_stops_it(save, tmp_path):
    helper = save("SHARE = 0.1", "helper.py")
    policy = save(POLICY.format("", "import helper; return twin.Decision(helper.SHARE)"), "p.py")

    def edit(_share):
        helper.write_text("SHARE = 0.25")

    with pytest.raises(twin.TwinError, match=r"helper\.py is not as it was"):
        compare(str(policy), tmp_path / "study", runs=2, progress=edit)


def test_two_policies_that_import_one_name_inside_decide_each_get_their_own(save, tmp_path):
    for name, order in (("a", 1e6), ("b", 2e6)):
        (tmp_path / name).mkdir()
        save(f"ORDER = {order}", f"{name}/helper.py")
        save(POLICY.format("", "import helper; return twin.Decision(helper.ORDER)"), f"{name}/p.py")
    cells = compare([str(tmp_path / name / "p.py") for name in "ab"], tmp_path / "study")
    assert [round(cell.metrics["trading_cost_usd"].mean / 600) for cell in cells] == [1, 2]
