from datetime import UTC, date, time

import pytest
import QuantLib

from twin import InputError
from twin.model.fedwire import calendar_days

CUTOFFS = (time(9), time(12), time(15))
DAYS = calendar_days(date(2019, 1, 1), date(2031, 1, 1), CUTOFFS)


def open_days(market):
    calendar = QuantLib.UnitedStates(market)
    dates = (day.date for day in DAYS)
    return {d for d in dates if calendar.isBusinessDay(QuantLib.Date(d.day, d.month, d.year))}


def test_fedwire_funds_agrees_with_quantlib():
    ours = {day.date for day in DAYS if day.funds_open}
    assert ours == open_days(QuantLib.UnitedStates.FederalReserve)


def test_bills_settle_when_quantlib_has_both_open_except_on_good_friday():
    fed, bonds = QuantLib.UnitedStates.FederalReserve, QuantLib.UnitedStates.GovernmentBond
    ours = {day.date for day in DAYS if day.bills_settle}
    # On these Good Fridays a jobs report opens trading until noon, but nothing settles.
    half_days = {date(2021, 4, 2), date(2023, 4, 7), date(2026, 4, 3)}
    assert ours ^ (open_days(fed) & open_days(bonds)) == half_days
    assert not ours & half_days


def test_on_3_july_2026_payouts_flow_and_bills_do_not_settle(command):
    shown = command("calendar", "--from", "2026-07-03", "--to", "2026-07-04", "--json").json
    day = {"date": "2026-07-03", "funds_open": True, "bills_settle": False, "cutoffs": []}
    assert shown == {"days": [day]}


@pytest.mark.parametrize(
    ("friday", "monday", "utc_hours"),
    [
        (date(2026, 3, 6), date(2026, 3, 9), [14, 13]),
        (date(2026, 10, 30), date(2026, 11, 2), [13, 14]),
    ],
)
def test_cutoffs_keep_their_local_time_across_a_clock_change(friday, monday, utc_hours):
    firsts = [day.cutoffs[0] for day in DAYS if day.date in (friday, monday)]
    assert [cutoff.hour for cutoff in firsts] == [9, 9]
    assert [cutoff.astimezone(UTC).hour for cutoff in firsts] == utc_hours


def test_a_year_with_unknown_holidays_is_refused():
    with pytest.raises(InputError, match="holidays of 2150 are unknown"):
        calendar_days(date(2150, 1, 1), date(2150, 2, 1), CUTOFFS)
