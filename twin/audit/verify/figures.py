"""Checking the summary that a run sealed against the one that its events give.

Each format lists the figures and the cautions that it must seal. One that was added since is
checked wherever a record has it, so that adding one leaves earlier runs intact.
"""

import math
from collections.abc import Iterator
from typing import Any

from twin.audit.json_diff import Difference, differences
from twin.audit.verify.former_words import former_words
from twin.ledger.manifest import RunSpec
from twin.ledger.summary import Summary

_FORMAT_1 = """scenario policy seed path mints redemptions decisions minted_usd redeemed_usd
    carry_usd trading_cost_usd net_revenue_usd peg_penalty_usd fee_penalty_usd objective_usd
    peak_deviation_bp severe_depeg response_days min_cash_usd mean_cash_usd final_cash_usd
    final_bills_usd final_supply_usd lapsed_orders policy_failures breaches max_payout_delay_hours
    late_payouts_usd freeze_cut overdraft policy_failed"""
_FORMAT_2 = f"{_FORMAT_1} min_backing losses_usd distributed_usd paid_at_once yield_kept"
_FORMAT_2 += " held_back panic"
_FORMAT_3 = f"{_FORMAT_2} total_return_usd mints_refused mints_kept made_up_flows"
_SEALED = {1: _FORMAT_1, 2: _FORMAT_2, 3: _FORMAT_3}
_ROUNDED = {"summary.objective_usd": 0.011, "summary.min_backing": 1e-13}


def summary_differences(
    ending: dict[str, Any], summary: Summary, spec: RunSpec
) -> Iterator[Difference]:
    """Where the fields of the log's last line depart from the `summary` that was derived."""
    recorded = ending["summary"] if isinstance(ending.get("summary"), dict) else {}
    codes = [it.get("code") for it in _entries(recorded, "cautions") if isinstance(it, dict)]
    sealed = _SEALED[spec.format].split() + ([*recorded, *codes] if spec.format > 2 else [])
    due = {name: value for name, value in summary.sealed_figures().items() if name in sealed}
    cautions = [it for it in summary.cautions if it.code in sealed]
    if spec.format < 3:
        due["warnings"] = [*spec.notes, *(former_words(it, spec.format) for it in cautions)]
    else:  # The sentences are a copy in the words of the run's release, and are never shown.
        copied = [*map(str, _entries(recorded, "warnings")[len(spec.notes) :])]
        is_whole = len(copied) == len(cautions)
        due["warnings"] = [*spec.notes, *copied] if is_whole else list(summary.warnings)
        due["cautions"] = [vars(it) for it in cautions]
    return (it for it in differences(ending, {"summary": due}) if not _is_rounding(it))


def _entries(recorded: dict[str, Any], name: str) -> list[Any]:
    return found if isinstance(found := recorded.get(name), list) else []


def _is_rounding(difference: Difference) -> bool:
    """Whether a difference is only floating-point noise.

    Exponentials differ in the last bit between platforms, and a ratio with its arithmetic.
    """
    key, logged, derived = difference
    if not (key in _ROUNDED and isinstance(logged, float) and isinstance(derived, float)):
        return False
    return math.isclose(logged, derived, rel_tol=1e-13, abs_tol=_ROUNDED[key])
