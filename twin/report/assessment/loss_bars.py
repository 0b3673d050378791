"""The picture of each counterparty's loss, beside the surplus and capital that would bear it."""

from typing import NamedTuple

from twin.assessment.results import Assessment, Failure
from twin.base.wording import money
from twin.config.failure_run import bearable_loss_usd
from twin.report.assessment.rows import failure_effect

_SHOWN = 8


class Bar(NamedTuple):
    """One counterparty's row. `width` is its loss, in percent of the picture."""

    failure: Failure
    width: float
    loss: str
    effect: str


class Band(NamedTuple):
    """One layer of what bears a loss, drawn behind every bar."""

    kind: str
    words: str
    width: float


class LossBars(NamedTuple):
    bars: list[Bar]
    bands: list[Band]
    left_out: int


def loss_bars(found: Assessment) -> LossBars:
    """Lay out the counterparties that matter most: those that fail, and then by loss."""
    position, layers = found.position, []
    if position.supply_usd:
        surplus, capital = position.surplus_usd or 0.0, position.capital_usd
        bearable = bearable_loss_usd(surplus, capital, position.supply_usd)
        own = min(max(surplus, 0.0) + capital, bearable)
        layers = [
            ("surplus", "Surplus", max(surplus, 0.0)),
            ("capital", "Capital", own - max(surplus, 0.0)),
            ("buck", "Half a cent a coin", bearable - own),
        ]
    ranked = sorted(found.counterparties, key=lambda it: (it.outcome != "fails", -it.loss_usd))
    whole = 1.05 * max(sum(usd for *_, usd in layers), *(it.loss_usd for it in ranked), 1.0)
    bars = [
        Bar(
            it,
            round(100 * it.loss_usd / whole, 2),
            money(it.loss_usd) if it.loss_usd else "",
            failure_effect(it, found),
        )
        for it in ranked[:_SHOWN]
    ]
    bands = [
        Band(kind, f"{title}: {money(usd) if usd else 'none'}", round(100 * usd / whole, 2))
        for kind, title, usd in layers
    ]
    return LossBars(bars, bands, len(ranked) - len(bars))
