"""The rules of a run, and each time that one was broken."""

from collections.abc import Iterator
from typing import NamedTuple

from twin.config.rules import Rules
from twin.config.units import HOUR_US
from twin.config.wording import clock_time
from twin.ledger.events import BreachBegan, BreachEnded
from twin.ledger.stored import DamagedRunError, StoredRun

_RULES = {
    "backing": ("Backing", "reserves of {:.3%} of supply"),
    "cash_share": ("Share in cash", "{:.2%} of the reserves in cash"),
    "payout_deadline": ("Payout deadline", "a wait of {:.1f} hours"),
}
_STILL_BROKEN = "the end of the record"


class Breach(NamedTuple):
    rule: str
    since: str
    until: str = _STILL_BROKEN
    worst: str = ""


def rule_words(rules: Rules) -> Iterator[str]:
    if rules.min_backing:
        yield (
            f"reserves of at least {100 * rules.min_backing:g}% of supply, to within "
            f"{rules.backing_tolerance_bp:g} bp"
        )
    if rules.min_cash_share:
        yield f"at least {100 * rules.min_cash_share:g}% of the reserves in cash"
    if days := rules.payout_deadline_days:
        yield f"payouts within {days} business day{'s' * (days > 1)}"


def breaches_of(run: StoredRun) -> list[Breach]:
    """In the order in which they were found."""

    def when(time_us: int | None) -> str:
        if time_us is None:
            return _STILL_BROKEN
        return clock_time(run.manifest.scenario.origin, time_us / HOUR_US)

    breaches: dict[int | None, Breach] = {}
    for seq, _, cause, event in run.entries:
        try:
            if isinstance(event, BreachBegan):
                breaches[seq] = Breach(_RULES[event.rule][0], when(event.since_us))
            elif isinstance(event, BreachEnded):
                rule, worst = _RULES[event.rule]
                span = when(event.since_us), when(event.until_us)
                breaches[cause] = Breach(rule, *span, worst.format(event.worst))
        except OverflowError:
            raise DamagedRunError.at_event(seq, "its times are out of range") from None
    return list(breaches.values())
