"""The desk charges no fee that the rules forbid."""

import pytest

from tests.simulating import checked
from tests.world.reserves import QUIET
from twin import Decision, Policy


class Charging(Policy):
    def decide(self, obs):
        return Decision(fee=0.005, evidence={"most": obs.issuer.max_fee})


@pytest.mark.parametrize(
    ("rules", "fee", "limited_by"),
    [
        ({"preset": "nydfs"}, 0.005, ()),
        ({"preset": "mica"}, 0, ("free_redemption",)),
        ({"preset": "mica-significant"}, 0, ("free_redemption",)),
        ({"preset": "genius"}, 0, ("fee_notice",)),
        ({"preset": "occ"}, 0, ("fee_notice",)),
        ({"preset": "genius", "fee_notice_days": 0}, 0.005, ()),
    ],
)
def test_a_fee_is_charged_only_where_the_rules_allow_it(rules, fee, limited_by):
    run = checked("calm", Charging, QUIET | {"days": 1, "fees.max": 0.01, "rules": rules})
    assert {(it.fee, it.limited_by) for it in run.decisions} == {(fee, limited_by)}
    assert run.decisions[0].evidence["most"] == 2 * fee
