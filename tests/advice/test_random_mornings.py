"""On random mornings the tickets do no harm, overdraw nothing, and leave nothing to advise."""

from typing import NamedTuple

import pytest

import twin
from tests.advice.random_mornings import NOW, Morning
from tests.places import EXAMPLES


class Tried(NamedTuple):
    harms: list
    is_told: bool
    has_more: bool


def tried(seed, folder):
    morning, idle = Morning(seed), Morning(seed)
    advice = twin.advise(EXAMPLES / "flows.csv", **morning.options(folder))
    page, nothing = (
        advice.to_json(),
        twin.advise(EXAMPLES / "flows.csv", **idle.options(folder), policy=Holds),
    )
    assert not page["doubts"]
    for ticket in page["tickets"]:
        assert ticket["usd"] >= 0.001 * 1.003e9
        assert sum(it["usd"] for it in ticket["motives"]) == pytest.approx(ticket["usd"], abs=0.005)
    short = morning.close(page["tickets"])
    assert short <= idle.close(nothing.to_json()["tickets"]) + 1
    assert short == pytest.approx(
        sum(it["short_usd"] for it in page["payouts"] if it["due"][:10] == f"{NOW:%F}"), abs=1
    )
    for account in page["accounts"]:
        assert account["closing_usd"] == pytest.approx(morning.held["deposit", account["name"]])
    before, after = idle.colours(), morning.colours()
    harms = [name for name in after if after[name] > before[name]]
    is_told = bool(advice.morning.harmed_limits or advice.morning.harmed_banks)
    whys = [it["why"] for ticket in page["tickets"] for it in ticket["motives"]]
    if harms:
        assert any("pending" in why or "by law" in why or "red limit" in why for why in whys), harms
    again = twin.advise(EXAMPLES / "flows.csv", **morning.options(folder))
    return Tried(harms, is_told, bool(again.morning.tickets))


class Holds(twin.Policy):
    def decide(self, obs):
        return twin.Decision()


@pytest.mark.parametrize("seed", range(30))
def test_tickets_overdraw_nothing_and_do_no_harm_that_is_not_told(seed, tmp_path):
    harms, is_told, _ = tried(seed, tmp_path)
    assert is_told or not harms


@pytest.mark.slow
def test_on_300_mornings_a_second_call_seldom_has_more_to_advise(tmp_path):
    mornings = [tried(seed, tmp_path) for seed in range(300)]
    assert [it for it in mornings if it.harms and not it.is_told] == []
    assert sum(it.has_more for it in mornings) <= 15
