"""Each fact has one home, and the lists that must agree with it do."""

from typing import get_args

from twin.config.incidents import INCIDENT_KINDS
from twin.config.kinds import KINDS, Kind
from twin.config.reserve import Holding
from twin.config.rules import PRESETS, RULES, Rule, Rules
from twin.config.scenario import Scenario
from twin.ledger.rules import MEASURES


def test_each_rule_has_a_key_a_row_and_a_measure():
    assert tuple(RULES) == get_args(Rule)
    assert MEASURES.keys() == RULES.keys()
    no_limits = {"preset", "backing_tolerance_bp", "shares_tested", "notice_share"}
    no_limits |= {"cash_share_of", "no_mints_when_short", "free_redemption", "fee_notice_days"}
    assert {row.key for row in RULES.values()} == Rules.model_fields.keys() - no_limits


def test_each_preset_can_be_named_and_gives_each_of_its_rules_a_source():
    for name in PRESETS:
        rules = Rules(preset=name).with_preset()
        assert all(rules.source_of(rule) for rule in rules.limits())
    assert Rules(preset="occ", min_cash_share=0.07).with_preset().source_of("cash_share") is None


def test_each_kind_of_holding_has_a_row_with_keys_that_exist():
    assert tuple(KINDS) == get_args(Kind)
    common = {"kind", "name", "share", "amount"}
    assert {
        key for row in KINDS.values() for key in row.keys
    } == Holding.model_fields.keys() - common


def test_each_incident_names_its_own_list_in_a_scenario():
    for kind in INCIDENT_KINDS:
        assert get_args(Scenario.model_fields[kind.listed_in].annotation)[0] is kind
