"""A scenario as a run, a study or a journal stores it. It keeps its meaning in later releases.

A record has every key written out, and its rules as they were in force. So a preset that has
changed since does not change it, and a law that it lacks was not yet corrected when it was made.
"""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializerFunctionWrapHandler, WrapSerializer

from twin.config.rules import Rules
from twin.config.scenario import FORMAT, Scenario

_GENIUS = {"min_backing": 1.0, "max_maturity_days": 93}
_PRESETS_OF_FORMAT_2: dict[str, dict[str, Any]] = {
    "genius": _GENIUS,
    "occ": _GENIUS
    | {"min_cash_share": 0.05, "max_counterparty_share": 0.4, "shares_tested": "at-close"}
    | {"payout_deadline_days": 2, "notice_share": 0.1},
    "nydfs": {"min_backing": 1.0, "payout_deadline_days": 2},
    "mica": {"min_backing": 1.0, "min_cash_share": 0.3},
    "mica-significant": {"min_backing": 1.0, "min_cash_share": 0.6},
}
"""Up to format 2, a record named its preset and left the values out."""
FORMER_LAWS = {
    "interest": "hourly",
    "purchases_hold_cash": False,
    "payouts_need_a_bank": False,
    "need_follows_schedule": False,
    "early_closes": False,
    "bills_as_issued": False,
    "released_to_its_bank": False,
    "holdings_by_size": False,
}
FORMER_OBJECTIVE = {"wait_cost_bp": 0.0, "breach_cost_bp": 0.0}


class _RecordedRules(Rules):
    """Rules whose keys are the whole of them. The preset only names them."""

    def with_preset(self) -> Rules:
        return self


def _opened(stored: Any) -> Any:
    if not (isinstance(stored, dict) and isinstance(rules := stored.get("rules"), dict)):
        return stored
    if stored.get("format") in (1, 2):
        stated = {name: value for name, value in rules.items() if value is not None}
        rules = _PRESETS_OF_FORMAT_2.get(str(rules.get("preset")), {}) | stated
        if isinstance(held := stored.get("holdings"), list):
            no_fed = ({"central_bank": False} | it if isinstance(it, dict) else it for it in held)
            stored = stored | {"holdings": list(no_fed)}
    if isinstance(objective := stored.get("objective", {}), dict):
        stored = stored | {"objective": FORMER_OBJECTIVE | objective}
    laws = FORMER_LAWS | own if isinstance(own := stored.get("laws", {}), dict) else own
    return stored | {"rules": _RecordedRules.model_validate(rules), "laws": laws}


def _written(scenario: Scenario, write: SerializerFunctionWrapHandler) -> Any:
    return write(scenario.model_copy(update={"format": FORMAT, "rules": scenario.rules_in_force}))


RecordedScenario = Annotated[Scenario, BeforeValidator(_opened), WrapSerializer(_written)]
