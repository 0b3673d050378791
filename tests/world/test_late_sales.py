"""A bill that is sold for the same day must be sold well before Fedwire Securities closes."""

import pytest

from tests.simulating import checked
from tests.world.reserves import QUIET, bank_and_lot, trading
from twin import Trade
from twin.base.units import HOUR_US
from twin.config.loading import load_scenario
from twin.ledger import events
from twin.model.timetable import timetable_of


@pytest.mark.parametrize(
    ("review", "keys", "settles"),
    [
        (2, {}, "Fri 12:00"),
        (3, {}, "Mon 09:00"),
        (3, {"settlement.same_day_cutoff": "15:00"}, "Fri 15:00"),
    ],
)
def test_a_late_sale_is_cash_on_the_next_business_morning(review, keys, settles):
    friday = {"start": "2027-01-29", "days": 4, "settlement.lag": "same-day"}
    settings = QUIET | friday | {"holdings": bank_and_lot("2027-03-04")} | keys
    run = checked("issuer", trading(Trade("bills", -1e7), review=review), settings)
    (settled,) = (it for it in run.entries(events.OrderSettled) if it.event.amount_cents)
    assert f"{run.spec.scenario.eastern(settled.time_us):%a %H:%M}" == settles


def test_the_same_holds_for_a_reserve_of_cash_and_one_bill():
    scenario = load_scenario("calm", {"start": "2027-01-29", "settlement.calendar": "fedwire"})
    late_us = 20 * HOUR_US
    times = late_us, *timetable_of(scenario).settlement_times(late_us)
    assert [f"{scenario.eastern(it):%a %H:%M}" for it in times] == ["Fri 15:00", "Mon 09:00"]
