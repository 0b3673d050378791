import pytest

from tests.simulating import built_ins
from twin import InputError
from twin.base.units import EASTERN
from twin.config.loading import load_scenario, with_incidents


def local(scenario, incident):
    return scenario.moment(incident.onset_us(scenario.origin)).astimezone(EASTERN)


def test_a_list_in_extends_merges_in_order(save):
    save("days = 10\nreserve.supply = 5e8", "first.toml")
    save("days = 20", "second.toml")
    scenario = load_scenario(save('extends = ["issuer", "first.toml", "second.toml"]', "s.toml"))
    assert (scenario.days, scenario.reserve.supply, len(scenario.holdings)) == (20, 5e8, 6)


def test_a_later_start_moves_dated_incidents_by_whole_weeks(save):
    save("start = 2027-07-07", "summer.toml")
    scenario = load_scenario(save('extends = ["day-10", "summer.toml"]', "s.toml"))
    assert f"{local(scenario, scenario.outflows[0]):%a %m-%d %H:%M}" == "Fri 07-09 15:01"


def test_a_curve_is_replaced_whole():
    scenario = load_scenario({"extends": "issuer", "reserve": {"yields": {"30": 0.05}}})
    assert scenario.reserve.yields == ((30, 0.05),)


@pytest.mark.parametrize("start", [f"2024-06-{day}" for day in range(22, 29)])
def test_a_lent_stress_keeps_its_weekday_and_hour_from_any_start(start):
    scenario = with_incidents(
        load_scenario("issuer", {"start": start}), ["week-30", "rates-up-200"]
    )
    for _, incident in scenario.incidents():
        assert f"{local(scenario, incident):%a %H:%M}" == "Fri 15:01"
        assert 0 <= (local(scenario, incident).date() - scenario.start).days <= 7


def test_a_stress_given_in_days_keeps_its_distance_from_the_start():
    lent = with_incidents(load_scenario("issuer"), ["single-shock"])
    assert lent.regimes == load_scenario("single-shock").regimes


def test_a_stress_with_no_start_of_its_own_keeps_a_date_that_is_in_the_run():
    lender = {"outflows": [{"from_time": "2025-09-10T10:00:00-04:00", "share": 0.2}]}
    run = load_scenario("issuer", {"start": "2025-09-01"})
    kept, moved = (with_incidents(run, [it]) for it in (lender, lender | {"start": "2025-09-08"}))
    assert f"{local(run, kept.outflows[0]):%m-%d}" == "09-10"
    assert f"{local(run, moved.outflows[0]):%m-%d}" == "09-03"


def test_a_stress_that_would_begin_after_the_run_is_refused():
    with pytest.raises(InputError, match="outside this run of 3 days: make it last at least 5"):
        with_incidents(load_scenario("issuer", {"days": 3}), ["day-10"])
    assert with_incidents(load_scenario("issuer", {"days": 5}), ["day-10"]).outflows


@pytest.mark.parametrize("name", ["rates-up-200", "largest-bank-fails", "bill-market-seizes"])
def test_a_stress_on_holdings_is_refused_where_there_are_none(name):
    with pytest.raises(InputError, match="needs a reserve with holdings: pass --holdings"):
        with_incidents(load_scenario("calm"), [name])


@pytest.mark.parametrize("name", sorted({*built_ins(real=False)} - {"calm"}))
def test_the_papers_stresses_can_be_lent_to_issuer(name):
    lent = with_incidents(load_scenario("issuer"), [name])
    assert len(list(lent.incidents())) == len(list(load_scenario(name).incidents()))
    assert not lent.untested
