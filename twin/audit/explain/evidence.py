"""A decision's evidence, in words.

Any policy may use any name. So figures are read as the planner's only if all of them are there
and they fit each other and the scenario. Whatever is not read so is shown as it was given.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from twin.audit.phrases import Passage, dollars, exact_order, net_flow, one_line, price
from twin.base.wording import money
from twin.config.scenario import Scenario
from twin.ledger.decisions import DecisionRecord

Figures = Mapping[str, float]

_PLAN = (
    *("switching", "threshold", "cash_price", "bill_price", "peg_price", "bills_multiplier"),
    *("forecast_outflow", "forecast_lowest_cash", "horizon_hours", "plan_cost", "residual"),
)
_BUFFERS = (
    *("buffer_usd", "noise_buffer_usd", "stress_buffer_usd"),
    "stressed_redemptions_usd_per_hour",
)
_BAD_DAY = (
    *("buffer_usd", "buffer_cap_usd", "bad_day_quantile"),
    *("bad_day_share", "bad_day_turbulence", "bad_day_added_usd"),
)
_BASES = {
    "history": "the coin's last {} business days",
    "scenario": "the scenario's law of flows",
    "industry": "the industry's figure, since the coin has had few days of outflow",
}


def plan_figures(evidence: Mapping[str, Any], scenario: Scenario) -> Figures:
    """The figures of a solved plan, or none if the evidence is not that.

    With holdings a plan has costs of its own, and its evidence is shown as it was given.
    """
    plan = _numbers(evidence, _PLAN)
    if not plan or evidence.get("solved") is not True or scenario.holdings:
        return {}
    switching = plan["bill_price"] - plan["cash_price"] - plan["bills_multiplier"]
    fits = math.isclose(switching, plan["switching"], abs_tol=1e-15)
    return plan if fits and plan["threshold"] == scenario.trading.half_spread else {}


def evidence_sections(record: DecisionRecord, scenario: Scenario) -> Iterator[Passage]:
    plan, buffers = plan_figures(record.evidence, scenario), buffer_figures(record.evidence)
    if plan:
        yield Passage("The forecast", tuple(_forecast(plan, scenario.peg.horizon_hours)))
    if buffers:
        yield Passage("The buffer", _buffer(buffers))
    if plan:
        yield Passage("The shadow prices", tuple(_prices(plan)))
        yield Passage("The arithmetic", (*_order(plan, record, scenario), *_fee(plan, scenario)))
    told = {*plan, *buffers, *(["solved"] if plan else [])}
    if ladders := _ladders_buffer(record):
        yield Passage("The buffer", ladders)
    if rest := _by_subject({k: it for k, it in record.evidence.items() if k not in told}):
        yield Passage("The policy's evidence, as given", tuple(map(one_line, rest)))


def _by_subject(evidence: Mapping[str, Any]) -> list[str]:
    """A line for each figure. Those named like "Subject: name" share their subject's line."""
    lines: dict[str, list[str]] = {}
    for key, value in evidence.items():
        subject, _, name = key.rpartition(": ")
        lines.setdefault(f"{subject}: " if subject else key, []).append(_as_given(name, value))
    return [(key if key.endswith(": ") else "") + "; ".join(it) for key, it in lines.items()]


def _ladders_buffer(record: DecisionRecord) -> tuple[str, ...]:
    """How `ladder` reached its buffer; nothing if the figures are missing or do not come out."""
    basis, supply = record.evidence.get("bad_day_from"), record.observation["supply"]
    if not (figures := _numbers(record.evidence, _BAD_DAY)) or basis not in _BASES:
        return ()
    buffer, cap, quantile, share, turbulence, more = (figures[name] for name in _BAD_DAY)
    bad = min(share * turbulence * supply + more, supply)
    if not math.isclose(min(bad, cap), buffer, abs_tol=1e-8 * supply + 0.02):
        return ()
    source = _BASES[basis].format(record.evidence.get("bad_day_history_days"))
    return (
        f"A business day's net outflow stays under {share:.4%} of the supply on "
        f"{100 * quantile:g}% of usual days, by {source}.",
        "bad day = that share × today's turbulence × the supply + what the filter adds",
        f"bad day = {share:.4%} × {turbulence:.4f} × {dollars(supply)} + {dollars(more)} = "
        f"{money(bad)}",
        f"The buffer is the lesser of that and its cap, {money(cap)}: {money(buffer)}.",
        "The cap is the share most_buffer of the supply, plus a day's expected net outflow.",
    )


def _as_given(name: str, value: Any) -> str:
    is_money = "usd" in name.split("_") and isinstance(value, float)
    return f"{name} = {dollars(value) if is_money else repr(value)}"


def _numbers(evidence: Mapping[str, Any], names: Sequence[str]) -> Figures:
    figures = {name: evidence[name] for name in names if isinstance(evidence.get(name), float)}
    return figures if len(figures) == len(names) else {}


def buffer_figures(evidence: Mapping[str, Any]) -> Figures:
    """The figures of a cash buffer, or none if they are missing or do not add up."""
    buffers = _numbers(evidence, _BUFFERS)
    if not buffers or min(buffers.values()) < 0:
        return {}
    parts = buffers["noise_buffer_usd"] + buffers["stress_buffer_usd"]
    return buffers if math.isclose(parts, buffers["buffer_usd"], abs_tol=0.005) else {}


def _forecast(plan: Figures, horizon_hours: float) -> Iterator[str]:
    yield (
        f"Over the next {plan['horizon_hours']:.4g} hours it expected "
        f"{net_flow(plan['forecast_outflow'])}."
    )
    yield (
        "Apart from any buffer, the peg needs cash for the net outflow before the next order's "
        f"cash can arrive, and for that of the {horizon_hours:g} hours or more after it: the price "
        "slips if holders see those uncovered."
    )
    lowest = money(plan["forecast_lowest_cash"])
    yield f"With the planned orders, cash would be {lowest} at its lowest."


def _buffer(buffers: Figures) -> tuple[str, ...]:
    return (
        f"It wanted a buffer of {money(buffers['buffer_usd'])} in cash.",
        f"{money(buffers['noise_buffer_usd'])} of that is against noise in the flows.",
        f"{money(buffers['stress_buffer_usd'])} is against a run not yet begun, with redemptions "
        f"of at least {money(buffers['stressed_redemptions_usd_per_hour'])} an hour.",
    )


def _prices(plan: Figures) -> Iterator[str]:
    switching, threshold = plan["switching"], plan["threshold"]
    yield (
        f"To the plan, one more dollar is worth {price(-plan['cash_price'])} as cash, and "
        f"{price(-plan['bill_price'])} as bills."
    )
    terms = "the first less the second"
    if plan["bills_multiplier"]:
        terms += " less scarcity"
        yield f"The plan runs out of bills. Their scarcity: {price(plan['bills_multiplier'])}."
    place = "inside" if abs(switching) <= threshold else "above" if switching > 0 else "below"
    action = {"inside": "hold", "above": "sell bills", "below": "buy bills"}[place]
    yield (
        f"The switching value, {terms}, is {price(switching)}. That is {place} the dead zone of "
        f"±{price(threshold)}, the cost of trading a dollar: {action}."
    )
    yield (
        f"The plan scores {money(-plan['plan_cost'])}: interest, less trading costs and the "
        f"penalties on any lack of cash. It was solved to a residual of {plan['residual']:.1e}."
    )


def _order(plan: Figures, record: DecisionRecord, scenario: Scenario) -> Iterator[str]:
    switching, threshold = plan["switching"], plan["threshold"]
    hours, limit = scenario.settlement.window_hours, scenario.max_order
    size = hours * max(abs(switching) - threshold, 0.0) / scenario.impact
    if size:
        yield "The plan sets the order by this formula, in which 1 bp is 0.0001."
        yield "size = hours between cut-offs × (|switching value| − dead zone) ÷ market impact"
        yield (
            f"size = {hours:g} h × ({price(abs(switching))} − {price(threshold)}) ÷ "
            f"{scenario.impact:.7g} = {money(size)}"
        )
    if size > limit:
        yield f"The rule stops at the largest order allowed, {money(limit)}."
    ruled = -math.copysign(min(size, limit), switching)
    if math.isclose(ruled, record.requested_usd, abs_tol=0.005):
        yield f"So the order is: {exact_order(record.requested_usd)}."
    else:
        yield (
            f"The rule gives: {exact_order(ruled)}. The policy did not follow it, and asked to "
            f"{exact_order(record.requested_usd)}."
        )


def _fee(plan: Figures, scenario: Scenario) -> Iterator[str]:
    if (most := scenario.fees.max) and not scenario.rules_in_force.fixes_the_fee:
        effect, cost = scenario.peg.fee_effect, scenario.fee_cost
        fee = effect * plan["peg_price"] / (2 * cost)
        bounded = f", which stops at ±{price(most)}" if abs(fee) > most else ""
        yield "the plan's fee = its effect on the peg × the peg's shadow price ÷ (2 × its cost)"
        yield (
            f"the plan's fee = {effect:g} × {plan['peg_price']:.7g} ÷ (2 × {cost:.7g}) = "
            f"{price(fee)}{bounded}"
        )
