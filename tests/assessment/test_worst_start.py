"""Of the days on which a stress could begin, an assessment shows the worst."""

import pytest

import twin
from tests.assessment.reserves import for_the_grade
from tests.places import EXAMPLES


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    files = {"holdings": EXAMPLES / "holdings.csv", "flows": EXAMPLES / "flows.csv"}
    with for_the_grade():
        out = tmp_path_factory.mktemp("assessed")
        return twin.assess(**files, supply=1e9, rules="occ", workers=1, out=out, report=False)


@pytest.mark.parametrize(
    ("name", "incident", "figure"),
    [("week-30", "outflows", "paid_at_once"), ("rates-up-200", "rate_shocks", "min_backing")],
)
def test_no_other_start_of_a_stress_comes_out_worse(assessed, name, incident, figure):
    (shown,) = (stress for stress in assessed.stresses if stress.name == name)
    scenario = f"{assessed.assessment_dir}/{shown.run}.toml"

    def from_start(onset):
        settings = {f"{incident}.0.from_time": onset.isoformat(), "days": 16}
        run = twin.run(scenario, "keep-mix", settings=settings, engine="fast", out=False)
        return getattr(run, figure)

    by_start = {onset: from_start(onset) for onset in assessed.onsets}
    assert min(by_start.values()) < max(by_start.values())
    assert shown.onset == min(by_start, key=by_start.get)
