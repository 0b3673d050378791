"""A finished run in a few sentences, for the terminal and for the head of its report.

On a real reserve, what does not rest on the peg's law comes first: who waited, what was lost and
which rules broke.
"""

from twin.base.wording import AT_PAR_BP, basis_points, counted, money
from twin.config.incidents import Regime
from twin.config.levels import backing_words
from twin.ledger.manifest import RunSpec
from twin.ledger.payout_queue import longest_wait_for_cash
from twin.ledger.storage.run_reader import StoredRun
from twin.ledger.summary import Summary
from twin.report.run.breaches import CANNOT_TELL, KEPT, notices_of, rulings_of, times

_BROKEN_BP = 100


def verdict(summary: Summary, run: StoredRun) -> str:
    """Sum up a finished run in a few sentences, starting with any stress left untested."""
    scenario = run.manifest.scenario
    sentences = _on_holdings(summary, run) if scenario.holdings else _on_two_assets(summary)
    if untested := _untested(run.manifest):
        subject = (
            "The stress was" if len(untested) == len([*scenario.incidents()]) else "A stress was"
        )
        falls = "falls" if len(untested) == 1 else "fall"
        named = ", ".join(untested[:3]) + (" and more" if len(untested) > 3 else "")
        sentences.insert(0, f"{subject} not tested: {named} {falls} outside the run.")
    return " ".join(filter(None, sentences))


def is_alarming(summary: Summary, spec: RunSpec) -> bool:
    """Say whether the report should mark its verdict as an alarm.

    A broken peg or an untested stress is one. On a real reserve, so is a late payout, a breach or
    too little backing. A wait within the deadline is not.
    """
    if spec.scenario.holdings:
        least = 1 - spec.scenario.rules_in_force.backing_tolerance_bp / 1e4
        is_short = summary.min_backing is not None and summary.min_backing < least
        if summary.late_payouts_usd or summary.breaches or is_short:
            return True
    return _peg_broke(summary) or bool(_untested(spec))


def in_bp(bp: float) -> str:
    """Format a deviation in basis points however large, so that a column keeps to one unit."""
    return f"{bp:,.0f} bp" if bp >= 100 or bp == 0 else f"{bp:.1f} bp"


def _untested(spec: RunSpec) -> list[str]:
    """Name the incidents that fall outside the run.

    A backtest leaves out regimes, which do not affect recorded flows wherever they fall.
    """
    incidents = dict(spec.scenario.incidents())
    return [
        name
        for name in spec.scenario.untested
        if not (spec.is_backtest and isinstance(incidents[name], Regime))
    ]


def _peg_broke(summary: Summary) -> bool:
    return summary.severe_depeg or summary.peak_deviation_bp >= _BROKEN_BP


def _earned(summary: Summary) -> str:
    revenue = summary.net_revenue_usd
    return f"{'lost' if revenue < 0 else 'earned'} {money(abs(revenue))}"


def _from_par(summary: Summary) -> str:
    peak_bp = summary.peak_deviation_bp
    cents = f"{peak_bp / 100:.1f} cents" if peak_bp >= 100 else f"{peak_bp / 100:.2g} of a cent"
    return f"{basis_points(peak_bp)} ({cents})"


def _on_two_assets(summary: Summary) -> list[str]:
    earned, peak = _earned(summary), _from_par(summary)
    if _peg_broke(summary):
        told = f"The peg broke: the coin moved {peak} from par, while the reserve {earned}."
    elif summary.peak_deviation_bp < AT_PAR_BP:
        told = f"The reserve {earned}, and the coin stayed at par."
    else:
        told = f"The reserve {earned}, and at its worst the peg slipped {peak}."
    return [told, f"A rule was breached {times(summary.breaches)}." if summary.breaches else ""]


def _on_holdings(summary: Summary, run: StoredRun) -> list[str]:
    price = "stayed at par"
    if _peg_broke(summary):
        price = f"broke its peg, by {_from_par(summary)}"
    elif summary.peak_deviation_bp >= AT_PAR_BP:
        price = f"slipped {_from_par(summary)} at its worst"
    notices = len(notices_of(run))
    return [
        _waits(summary, run),
        _losses(summary, run.manifest),
        _rules(run),
        f"{counted(notices, 'notice')} of heavy redemptions fell due." if notices else "",
        f"In all, the reserve {_earned(summary)}, and the modelled price {price}.",
    ]


def _waits(summary: Summary, run: StoredRun) -> str:
    if summary.late_payouts_usd:
        return (
            f"Payouts of {money(summary.late_payouts_usd)} were late, and the longest wait was "
            f"{summary.max_payout_delay_hours:.1f} hours."
        )
    if summary.paid_at_once in (None, 1):
        return "Nobody waited for cash."
    waited = 1 - summary.paid_at_once
    return (
        f"Payouts of {money(waited * summary.redeemed_usd)} waited for cash, for up to "
        f"{longest_wait_for_cash(run.entries):.1f} hours, and none was late."
    )


def _losses(summary: Summary, spec: RunSpec) -> str:
    lost = "No loss was realised"
    if summary.losses_usd > 0:
        lost = f"Sales and write-offs lost {money(summary.losses_usd)}"
    if summary.min_backing is None:
        return f"{lost}."
    if not spec.knows_supply:
        return f"{lost}; the backing cannot be told, as no supply was given."
    return f"{lost}, and the lowest backing was {backing_words(summary.min_backing)}."


def _rules(run: StoredRun) -> str:
    rulings = rulings_of(run)
    broken = [
        f"{it.rule[0].lower()}{it.rule[1:]} ({times(it.breaches)})" for it in rulings if it.breaches
    ]
    is_told = all(it.result == KEPT for it in rulings)
    told = f"No rule was {'' if is_told else 'found '}broken" if rulings else "No rules were set"
    if broken:
        told = f"{'This rule' if len(broken) == 1 else 'These rules'} broke: {', '.join(broken)}"
    if any(it.result == CANNOT_TELL for it in rulings):
        told += "; the counterparty cap cannot be told, as not every counterparty is named"
    return f"{told}."
