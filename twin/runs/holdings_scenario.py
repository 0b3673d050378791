"""The scenario whose reserve is a file of holdings, and what it has to assume."""

import math
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from twin.base.doubts import Doubt, accepted_by_code
from twin.base.wording import as_warning, counted, money
from twin.config import loading
from twin.config.incidents import INCIDENTS
from twin.config.layers import Keys, layered, restarted, start_of, value_in, with_settings
from twin.config.loading import checked
from twin.config.scenario import Scenario
from twin.model.bills import THIRTEEN_WEEKS, Curve
from twin.model.yield_path import yield_path_of
from twin.reading.holdings.records import Holdings
from twin.reading.holdings.vocabulary import COUNTED_TWICE
from twin.reading.markets.curves import Curves
from twin.runs.holdings_keys import holdings_keys, implied_yield, maturity_notes, stated_yield
from twin.runs.rate_keys import RATE_KEYS, DecisionSpan, rate_keys
from twin.runs.run_spec import Resolved

_BORROWED_YIELDS = (
    "The holdings give no yields, so the revenue is at the scenario's, which are made up. "
    "--rates gives real ones."
)
_NO_SUPPLY = (
    "No supply was given, so it is taken to be the holdings' total, {}. That leaves no surplus, "
    "and cannot tell the backing: pass {}."
)
_SAME_COIN = 0.1  # how far a borrowed supply may be from the holdings, and still be theirs


def scenario_for_holdings(
    file: Holdings,
    table: Keys,
    own: Keys,
    where: str,
    *,
    settings: Mapping[str, Any],
    rates: Curves | None,
    period: DecisionSpan,
    judges_backing: bool,
) -> Resolved:
    """The scenario with the file's reserve in place of a built-in one. `own` keys stay."""
    fit, stated = own.get("fit", {}), own.get("reserve", {})
    is_told = "start" in settings or own.get("start") not in (None, value_in(fit, "until"))
    start = checked({"start": own["start"]}, {}, where).start if is_told else file.as_of
    if start != start_of(table):
        kept = {name: table[name] for name in INCIDENTS if name in own and name in table}
        table = restarted(table, start) | kept
    notes = list(maturity_notes(file, start))
    yields, yield_notes, doubts = _yields(file, rates, stated, start, period)
    # The terms are in the file's rows already.
    table = {k: it for k, it in table.items() if k != loading.COUNTERPARTIES}
    laid = {k: it for k, it in settings.items() if not loading.is_term(k)}
    laid |= {f"reserve.{key}": it for key, it in yields.items()}
    of_reserve = {k: v for k, v in laid.items() if str(k).startswith("reserve")}
    curve = _opening_curve(with_settings(table, of_reserve), where)
    above: Keys = {"holdings": holdings_keys(file, start, curve)}
    # What is set aside was meant to back coins too, so it counts toward a guess at the supply.
    aside = [it.usd for it in file.set_aside if it.why != COUNTED_TWICE]
    total = round(math.fsum([*(it["amount"] for it in above["holdings"]), *aside]), 2)
    borrowed = value_in(table.get("reserve"), "supply") or Scenario().reserve.supply
    knows_supply = value_in(stated, "supply") is not None
    option = "--supply USD" if judges_backing else "--set reserve.supply=USD"
    if not knows_supply and (judges_backing or abs(total / borrowed - 1) > _SAME_COIN):
        above["reserve"] = {"supply": total}
        whole = f"{money(total)} with what is set aside" if aside else money(total)
        notes.append(as_warning(_NO_SUPPLY.format(whole, option)))
    else:
        knows_supply = True
    is_a_built_in_stress = any(table.get(name) for name in INCIDENTS if name not in own)
    if not own.get("description") and not is_a_built_in_stress:
        above["description"] = f"The reserve in {file.name}"
    scenario = checked(layered(table, above), laid, where)
    if knows_supply:
        doubts += supply_doubts(scenario, own, settings, judges_backing=judges_backing)
    return Resolved(scenario, (*notes, *yield_notes), (), knows_supply, doubts=tuple(doubts))


def _yields(
    file: Holdings, rates: Curves | None, stated: Any, start: date, period: DecisionSpan
) -> tuple[Keys, list[str], list[Doubt]]:
    """The keys for the curve, from the best source that there is, and what to say of it."""
    if rates:
        dates = [row.maturity for row in file.rows if row.kind == "bills" and row.maturity]
        return rate_keys(rates, start, period, dates), [], []
    if any(value_in(stated, key) is not None for key in ("bill_rate", "yields")):
        return {}, [], []
    if (rate := implied_yield(file) or stated_yield(file)) is None:
        return {}, [as_warning(_BORROWED_YIELDS)], list(_unpriced(file))
    source = "bills" if file.by_kind["bills"] else "holdings"
    note = (
        f"The curve is flat at {rate:.2%}, the mean yield of the {source} in {file.name}; "
        "--rates gives a real one."
    )
    return {"yields": {THIRTEEN_WEEKS: rate}}, [note], []


def supply_doubts(
    scenario: Scenario, own: Keys, settings: Mapping[str, Any], *, judges_backing: bool
) -> Iterator[Doubt]:
    """A doubt if the backing rests on a supply that the user did not state for this reserve.

    A fitted scenario's is that of the fit's last day.
    """
    is_stated = value_in(own.get("reserve"), "supply") is not None
    is_a_fits = judges_backing and "fit" in own and "reserve.supply" not in settings
    are_amounts = any(it.amount is not None for it in scenario.holdings)
    if are_amounts and (is_a_fits or not is_stated):
        supply = scenario.reserve.supply
        option = "--supply " if judges_backing else "--set reserve.supply="
        yield Doubt(
            code="borrowed-supply",
            text=f"The supply is the scenario's {money(supply)}, and the backing rests on "
            "that: state your own.",
            to_settle=f"{option}{supply:.2f}".removesuffix(".00"),
        )


def _unpriced(file: Holdings) -> Iterator[Doubt]:
    """A doubt about the bills that have only a face, where nothing gives a yield to price them."""
    if lots := [row for row in file.rows if row.kind == "bills" and row.value_cents is None]:
        face_usd = sum(row.cents for row in lots) / 100
        yield accepted_by_code(
            "made-up-yields",
            f"{file.name} gives only the face of {counted(len(lots), 'lot')} of bills, "
            f"{money(face_usd)}, so their value rests on made-up yields. --rates gives real ones.",
            usd=face_usd,
            file=file.name,
        )


def _opening_curve(table: Keys, where: str) -> Curve:
    """The curve that a scenario's keys give at its start, before the rest of them are known."""
    reserve = table.get("reserve", {})
    if isinstance(reserve, Mapping):
        reserve = {k: v for k, v in reserve.items() if f"reserve.{k}" in RATE_KEYS}
    return yield_path_of(checked({"reserve": reserve}, {}, where)).opening
