import re
from datetime import date

import pytest

from tests.simulating import FEDWIRE, built_ins, regime
from twin import InputError
from twin.config.loading import load_scenario, parse_setting, parse_sweeps

WEEK = """extends = "calm"
description = "Rückgaben × 3"
days = 60

[[regimes]]
side = "redemptions"
from_day = 20
to_day = 27
baseline_factor = 3.0
"""


def test_the_scenarios_of_two_assets_last_92_days_from_1_august_2025():
    scenarios = [load_scenario(name) for name in built_ins(real=False)]
    assert len(scenarios) == 7
    assert {(s.start, s.days) for s in scenarios} == {(date(2025, 8, 1), 92)}


def test_extends_merges_tables_and_finds_a_parent_beside_the_file(tmp_path):
    (tmp_path / "base.toml").write_text("[reserve]\nsupply = 5e8\nbill_rate = 0.03\n")
    (tmp_path / "mine.toml").write_text('extends = "base.toml"\n[reserve]\nbill_rate = 0.04\n')
    scenario = load_scenario(tmp_path / "mine.toml")
    assert (scenario.name, scenario.reserve.supply, scenario.reserve.bill_rate) == (
        "mine",
        5e8,
        0.04,
    )


def test_a_file_that_extends_itself_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('extends = "b.toml"')
    (tmp_path / "b.toml").write_text('extends = "a.toml"')
    with pytest.raises(InputError, match="circle"):
        load_scenario(tmp_path / "a.toml")


def test_a_setting_reaches_into_a_list():
    scenario = load_scenario("false-alarm", dict([parse_setting("regimes.1.baseline_factor=2.5")]))
    assert [r.baseline_factor for r in scenario.regimes] == [3.0, 2.5]


def test_sweeps_take_numbers_and_bare_words():
    swept = parse_sweeps(["days=1,2.5", "settlement.calendar=continuous,fedwire"])
    assert swept == {"days": [1, 2.5], "settlement.calendar": ["continuous", "fedwire"]}


def test_limits_and_penalties_scale_with_the_supply():
    scenario = load_scenario("calm", {"reserve.supply": 30e9})
    scaled = scenario.max_order, scenario.peg_cost, scenario.fee_cost, scenario.impact * 1e13
    assert scaled == pytest.approx((3e9, 3 * 6.16e10, 3 * 2.5e10, 8 / 3))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "week.toml"
    path.write_text(WEEK, encoding="utf-8")
    clean = load_scenario(path)
    path.write_bytes(WEEK.replace("\n", newline).encode(encoding))
    assert load_scenario(path) == clean


def test_text_pasted_from_a_web_page_reads_the_same(tmp_path):
    (tmp_path / "pasted.toml").write_text("days\xa0=\xa05", encoding="utf-8")
    assert load_scenario(tmp_path / "pasted.toml").days == 5


@pytest.mark.parametrize(("words", "encoding"), [("Бждл", "cp1251"), ("挤兑测试", "gbk")])
def test_another_code_page_is_not_guessed_at(tmp_path, words, encoding):
    (tmp_path / "run.toml").write_text(f'description = "{words}"', encoding=encoding)
    with pytest.raises(InputError, match="save it as UTF-8"):
        load_scenario(tmp_path / "run.toml")


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"reserve.suply": 1}, "did you mean supply"),
        ({"window_hours": 4}, "did you mean settlement.window_hours"),
        ({"redemptions.baseline": -1}, "redemptions.baseline"),
        ({"mints.branching": 1}, "mints.branching should be less than 1"),
        ({"reserve.bill_rate": float("nan")}, "reserve.bill_rate"),
        ({"reserve.bill_rate": 5.4}, "reserve.bill_rate"),
        ({"days": True}, "days cannot be true or false"),
        ({"start": 0}, "start must be a date"),
        (["days=1"], "settings must be a dict"),
        ({"days": 1e6}, "days should be less than or equal to 3660"),
        ({"redemptions.baseline": 1e6}, "past the limit of 50,000,000"),
        ({"regimes": [regime(5, 3)]}, "to_day (3.0) must be after from_day (5.0)"),
        ({"regimes": [regime(1, 2, baseline_factor={"uniform": [4, 2]})]}, "lower end first"),
        ({"regimes.0.side": "mints"}, "has 0 entries"),
        ({"freezes": [{"from_day": 1, "to_day": 2, "share": 0.5}]}, "expected_loss is required"),
        ({"format": 5}, "later release"),
        (FEDWIRE | {"settlement.cutoffs": ["16:00"]}, "outside the hours of Fedwire Securities"),
        (FEDWIRE | {"desk.review_minutes": 200}, "longer than its window"),
        (FEDWIRE | {"settlement.slices": 2}, "needs the continuous calendar"),
    ],
)
def test_bad_input_is_named(settings, named):
    with pytest.raises(InputError, match=re.escape(named)):
        load_scenario("calm", settings)


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean false-alarm"):
        load_scenario("false_alarm")


def test_a_setting_that_is_a_table_merges_as_extends_does():
    settlement = load_scenario("weekend-run", {"settlement": {"lag": "next-day"}}).settlement
    assert (settlement.calendar, settlement.lag) == ("fedwire", "next-day")
