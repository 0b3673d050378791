"""Made-up observations, for trying a policy without a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from twin.base.errors import InputError, suggest
from twin.base.units import HOUR_US, added
from twin.config.loading import ScenarioSource, load_scenario
from twin.control.observation import Observation, Unsettled
from twin.control.observer import Observer
from twin.ledger.ledger import Ledger
from twin.ledger.opening import opening_of
from twin.ledger.store import MemoryStore
from twin.ledger.valuation import Held
from twin.model.timetable import timetable_of


def observation(
    scenario: ScenarioSource = "calm", settings: Mapping[str, Any] | None = None, **fields: Any
) -> Observation:
    """A scenario's nominal state at its first review, with any of its figures changed.

    Unless they are given, cash is a tenth of the supply and bills are the rest, or else they are
    the scenario's holdings; the intensities follow the baselines, and the expected outflow follows
    the intensities. `time` moves the review and its cut-offs, and `unsettled` takes pairs of
    (dollars, hour). The history is empty.
    """
    resolved = load_scenario(scenario, settings)
    timetable, ledger = timetable_of(resolved), Ledger(resolved, MemoryStore())
    ledger.append(0, opening := opening_of(resolved))
    observer = Observer(resolved, ledger, seed=0, path=0)
    unsettled = tuple(Unsettled(*order) for order in fields.pop("unsettled", ()))
    figures = observer.figures(0)
    for name in (name for name in fields if name not in figures):
        raise InputError(f"an observation has no figure {name}: {suggest(name, figures)}")
    given = {name: float(value) for name, value in fields.items()}
    figures |= {
        "supply": resolved.reserve.supply,
        "time": timetable.windows[0].review_us / HOUR_US if timetable.windows else 0.0,
    } | given
    scale = figures["supply"] / resolved.reserve.supply
    usual_cash = scale * opening.cash_cents / 100 if resolved.holdings else figures["supply"] / 10
    figures["cash"] = given.get("cash", usual_cash)
    total = figures["supply"] + scale * (opening.surplus_cents - opening.unsettled_cents) / 100
    figures["bills"] = max(total - figures["cash"], 0.0)
    figures["unsettled_trades"] = 0.0 - added(order.amount for order in unsettled)
    outflow = 0.0
    for side, flows, sign in (
        ("redemption", resolved.redemptions, 1),
        ("mint", resolved.mints, -1),
    ):
        steady = figures[f"{side}_baseline"] / (1 - flows.branching)
        figures[f"{side}_intensity"] = given.get(f"{side}_intensity", steady)
        outflow += sign * figures[f"{side}_intensity"] * figures[f"{side}_size"]
    figures |= {"expected_outflow": outflow} | given
    now_us = round(figures["time"] * HOUR_US)
    if not 0 <= now_us <= resolved.end_us:
        raise InputError(f"time must be within the scenario's {resolved.days * 24:g} hours")
    made = observer.observation(figures, now_us, timetable.next_open(now_us, now_us))
    return replace(made, unsettled=unsettled, holdings=rescaled_holdings(made))


def rescaled_holdings(obs: Observation) -> tuple[Held, ...]:
    """The holdings in their proportions, so that they add up to the cash and the bills given."""
    rescaled = []
    for total, is_cash in ((obs.cash, True), (obs.bills, False)):
        group = [held for held in obs.holdings if (held.kind == "deposit") == is_cash]
        books = added(held.book_usd for held in group)
        for held in group:
            book = total * (held.book_usd / books if books else 1 / len(group))
            usd = book * held.usd / held.book_usd if held.book_usd else book
            rescaled.append(held._replace(usd=round(usd, 2), book_usd=round(book, 2)))
    return tuple(rescaled)
