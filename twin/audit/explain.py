"""Why an order was what it was, in words and figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from twin.audit.evidence import buffer_figures, evidence_sections
from twin.audit.former_laws import FORMER_REASONS
from twin.audit.outcome import Outcomes
from twin.audit.phrases import Section, exact_order, net_flow, one_line, price, when
from twin.audit.selection import decision_json
from twin.config.display import Displayed, Table, View
from twin.config.errors import InputError
from twin.config.scenario import Scenario
from twin.config.units import BASIS_POINT, HOUR_US
from twin.config.wording import AT_PAR_BP, basis_points, money, order_words
from twin.ledger.decisions import DecisionRecord
from twin.ledger.manifest import DATABASE
from twin.ledger.stored import DamagedRunError, StoredRun

_OTHER_BALANCES = {
    "frozen_cash": "frozen at a bank",
    "expected_loss": "of that expected to be lost",
    "mint_wires_due": "due in for mints",
    "payouts_due": "of payouts queued",
    "credit_drawn": "of credit drawn",
}


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """`decision` is the decision as `twin audit decisions --json` gives it."""

    id: int
    headline: str
    sections: tuple[Section, ...]
    decision: Mapping[str, Any]

    def to_json(self) -> dict[str, Any]:
        sections = [{"title": part.title, "lines": list(part.lines)} for part in self.sections]
        return {**self.decision, "headline": self.headline, "sections": sections}

    def _view(self) -> View:
        tables = [Table(it.title, (), [(line,) for line in it.lines]) for it in self.sections]
        return View(f"of {self.headline[:1].lower()}{self.headline[1:]}", tables=tables)


def explain_decision(record: DecisionRecord, scenario: Scenario) -> Explanation:
    """From the record alone. Its `executed_usd`, if any, is the order that the limits left."""
    return _explanation(record, scenario, record.executed_usd or None, ())


def explain(run: StoredRun, number: int) -> Explanation:
    for record in run.decisions:
        if record.id == number:
            return _with_outcome(record, run, Outcomes(run))
    known = f"its decisions are 1 to {len(run.decisions)}" if run.decisions else "it has none"
    raise InputError(f"{run.folder} has no decision {number}: {known}")


def explain_all(run: StoredRun) -> list[Explanation]:
    outcomes = Outcomes(run)
    return [_with_outcome(record, run, outcomes) for record in run.decisions]


def _with_outcome(record: DecisionRecord, run: StoredRun, outcomes: Outcomes) -> Explanation:
    posted_usd, later = outcomes.posted_usd(record), outcomes.sections(record)
    try:
        return _explanation(record, run.manifest.scenario, posted_usd, later)
    except KeyError as error:
        raise DamagedRunError(f"{DATABASE}: review {record.id} lacks the figure {error}") from None


def _explanation(
    record: DecisionRecord, scenario: Scenario, posted_usd: float | None, later: tuple[Section, ...]
) -> Explanation:
    sections = []
    if any(former in record.reason for former in FORMER_REASONS):
        sections.append(Section("In short", (_in_short(record),)))
    if record.reason:
        sections.append(Section("The reason on record", (one_line(record.reason),)))
    sections.append(Section("What the desk saw", tuple(_seen(record, scenario))))
    sections += evidence_sections(record, scenario)
    sections.append(Section("Limits", tuple(_limits(record, scenario, posted_usd))))
    headline = _headline(record, scenario, posted_usd)
    return Explanation(record.id, headline, (*sections, *later), decision_json(record, scenario))


def _headline(record: DecisionRecord, scenario: Scenario, posted_usd: float | None) -> str:
    order = order_words(record.requested_usd)
    if record.state == "failed":
        order = "none, as the policy failed"
    elif set(record.limited_by) - {"max_fee"}:
        changed = "changed" if posted_usd is None else f"changed to {order_words(posted_usd)}"
        order += f", which the limits {changed}"
    elif _stopped_at_the_limit(record):
        order += ", the largest order allowed"
    if record.state in ("missed", "rejected"):
        order += f" ({record.state})"
    cutoff = when(scenario, round(record.cutoff_at * HOUR_US))
    return f"Decision {record.id}, for the cut-off of {cutoff}: {order}."


def _in_short(record: DecisionRecord) -> str:
    """For a reason on record that names no balance."""
    seen = record.observation
    if buffers := buffer_figures(record.evidence):
        wanted = f"The buffer is {money(buffers['buffer_usd'])}"
    elif "forecast_outflow" in record.evidence:
        wanted = f"The flows make {net_flow(seen['expected_outflow'])} an hour"
    else:
        wanted = f"Bills are {money(seen['bills'])}"
    counted = ", with unsettled orders," if seen["unsettled_trades"] else ""
    cash = money(seen["cash"] + seen["unsettled_trades"])
    return f"{wanted} and cash{counted} is {cash}, so {order_words(record.requested_usd)}."


def _stopped_at_the_limit(record: DecisionRecord) -> bool:
    """A policy that knows the limit asks for no more, and then the desk has nothing to cut."""
    return abs(abs(record.requested_usd) - record.observation["max_order"]) < 0.005


def _seen(record: DecisionRecord, scenario: Scenario) -> Iterator[str]:
    seen = record.observation
    yield (
        f"At {when(scenario, round(record.reviewed_at * HOUR_US))} it had {money(seen['cash'])} in "
        f"cash and {money(seen['bills'])} in bills yielding {seen['bill_rate']:.2%}, against a "
        f"supply of {money(seen['supply'])}."
    )
    others = [f"{money(seen[key])} {words}" for key, words in _OTHER_BALANCES.items() if seen[key]]
    if unsettled := seen["unsettled_trades"]:
        way = "come in" if unsettled > 0 else "go out"
        others.append(f"{money(abs(unsettled))} yet to {way} for earlier orders")
    if others:
        yield f"Also on the books: {'; '.join(others)}."
    deviation = seen["deviation"] / BASIS_POINT
    side = "below" if deviation > 0 else "above"
    peg = f"{basis_points(abs(deviation))} {side} par" if abs(deviation) >= AT_PAR_BP else "at par"
    fee = f", with a fee of {price(seen['fee'])} in force" if seen["fee"] else ""
    yield f"The coin was {peg}{fee}."
    for flow in ("redemption", "mint"):
        weekly = " over the week" if getattr(scenario, f"{flow}s").weekly_profile else ""
        yield (
            f"{flow.capitalize()}s ran at {_rate(seen[f'{flow}_intensity'])} an hour, on a "
            f"baseline of {_rate(seen[f'{flow}_baseline'])}{weekly}, averaging "
            f"{money(seen[f'{flow}_size'])}."
        )
    yield f"That makes {net_flow(seen['expected_outflow'])} an hour."


def _rate(per_hour: float) -> str:
    return f"{per_hour:,.0f}" if per_hour >= 100 else f"{round(per_hour, 4):.3g}"


def _limits(record: DecisionRecord, scenario: Scenario, posted_usd: float | None) -> Iterator[str]:
    if _stopped_at_the_limit(record):
        yield (
            f"The order limit of {money(record.observation['max_order'])} held the policy back: it "
            "stopped there by itself. trading.max_order sets that limit."
        )
    if not record.limited_by:
        yield "The desk cut nothing."
        return
    seen, share = record.observation, scenario.rules_in_force.min_cash_share or 0.0
    limits = {
        "min_cash_share": f"The rules keep {share * 100:g}% of the reserves in cash.",
        "max_order": f"The order limit of {money(seen['max_order'])} held the policy back.",
        "bills_held": f"No more bills can be sold than the {money(seen['bills'])} held.",
        "max_fee": f"The fee was cut to its bound of ±{price(scenario.fees.max)}.",
    }
    yield f"The policy asked to {exact_order(record.requested_usd)}."
    for name in record.limited_by:
        yield limits.get(name) or f"The limit {one_line(name)} applied."
    if posted_usd is not None:
        yield f"That left: {exact_order(posted_usd)}."
