"""Whether a fit can be relied on, in a sentence, and the doubts that say why not.

A doubt ends with what to do. The scenario carries them all, so every run of it repeats them.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

from twin.base.wording import listed, money
from twin.calibration.fits import FlowFit
from twin.calibration.worst import PERIODS, Worst

Grade = Literal["good", "poor", "not-fitted"]

_RARELY = 0.01
_FAR_APART = 1.25  # a smaller gap would change no decision, however unlikely it is
_WITHOUT_THE_FIT = "Size the reserve by twin backtest and the stated stresses, not by this fit."


def find_doubts(fit: FlowFit, worst: Mapping[int, Worst]) -> tuple[str, ...]:
    """Every reason not to rely on the fit, beginning with the extremes that it misses."""
    sides = by_side(fit.mints.doubts, fit.redemptions.doubts)
    return (*_missed_extremes(fit, worst), *fit.doubts, *sides)


def by_side(mints: tuple[str, ...], redemptions: tuple[str, ...]) -> tuple[str, ...]:
    """Label each remark with its side. One that holds for both sides is given once."""
    return (
        *(f"Both sides: {each}" for each in redemptions if each in mints),
        *(f"Redemptions: {each}" for each in redemptions if each not in mints),
        *(f"Mints: {each}" for each in mints if each not in redemptions),
    )


def judge_fit(
    fit: FlowFit, worst: Mapping[int, Worst], doubts: tuple[str, ...]
) -> tuple[Grade, str]:
    """Grade the fit, and give the verdict in words."""
    unfitted = [name for name, side in fit.sides.items() if side.arrivals.stands_in]
    if unfitted:
        return "not-fitted", (
            f"The {listed(unfitted)} could not be fitted, and plain random flows at their "
            f"observed rate stand in. {_WITHOUT_THE_FIT}"
        )
    if any(map(_is_too_mild, worst.values())):
        return "poor", f"The fit is poor: the twin is milder than the history. {_WITHOUT_THE_FIT}"
    if any(map(_is_too_harsh, worst.values())):
        return "poor", (
            "The fit is poor: the twin is harsher than the history, and will ask for too much "
            "cash. Check any result with twin backtest."
        )
    beyond = [days for days, each in worst.items() if each.real > each.simulated_high]
    reach = (
        f"Fewer than 1 in 20 simulated histories reach the real worst {_spans(beyond)}, so test "
        "that as a stress."
        if beyond
        else f"The twin reaches the history's worst {_spans(worst)}."
    )
    if doubts:
        return "poor", (
            f"The fit is poor. {reach} Follow the advice in each doubt, and check any result with "
            "twin backtest."
        )
    limit = "" if fit.has_events else ", as far as daily totals can show"
    return "good", f"The fit is good{limit}. {reach}"


def figure(worst: Worst, value: float) -> str:
    """Format `value` as a share or as dollars, whichever `worst` is measured in."""
    return share_words(value) if worst.in_shares else money(value)


def share_words(share: float) -> str:
    """A share as a percentage, with two significant figures if it is under 1%."""
    return f"{share:.1%}" if share >= 0.01 or not share else f"{100 * share:.2g}%"


def _missed_extremes(fit: FlowFit, worst: Mapping[int, Worst]) -> Iterator[str]:
    if mild := [each for each in worst.values() if _is_too_mild(each)]:
        yield f"The twin is milder than the history: {_beside(mild)}. {_remedy(fit, mild)}"
    if harsh := [each for each in worst.values() if _is_too_harsh(each)]:
        yield (
            f"The twin is harsher than the history: {_beside(harsh)}. It takes mints and "
            "redemptions to be unrelated, while real ones may offset each other. Compare its "
            "results with twin backtest."
        )


def _is_too_mild(worst: Worst) -> bool:
    return worst.reached_by < _RARELY and worst.real > _FAR_APART * worst.simulated


def _is_too_harsh(worst: Worst) -> bool:
    return worst.reached_by > 1 - _RARELY and worst.simulated_low > _FAR_APART * worst.real


def _beside(missed: list[Worst]) -> str:
    return "; ".join(
        f"its worst {PERIODS[each.days]} is typically {figure(each, each.simulated)}, against a "
        f"real {figure(each, each.real)}"
        for each in missed
    )


def _remedy(fit: FlowFit, mild: list[Worst]) -> str:
    if fit.redemptions.sizes.law != "observed":
        return "Fit again with --sizes observed, which keeps the largest flows."
    return (
        f"Try the reserve on the real outflow from {mild[-1].began} with twin backtest, and on a "
        "stated run with --with week-30."
    )


def _spans(lengths: Iterable[int]) -> str:
    return listed(PERIODS[days] for days in lengths)
