"""What changed since an earlier assessment: the figures of both, side by side."""

from collections.abc import Iterator

from twin.assessment.results import Assessment, Change, Previous
from twin.config.kinds import KINDS
from twin.config.rules import RULES, Rule

_Figure = tuple[str, str, str, float | str | None]
"""Its key, its title, its unit and its value."""


def beside(found: Assessment, earlier: Assessment) -> Assessment:
    """A copy of the assessment that sets its figures beside those of an earlier one."""
    before, now = ({what: rest for what, *rest in _figures(it)} for it in (earlier, found))
    changes = [
        Change.model_validate(
            {
                "what": what,
                "title": title,
                "unit": unit,
                "before": before[what][-1] if what in before else None,
                "now": now[what][-1] if what in now else None,
            }
        )
        for what, (title, unit, _) in (now | before | now).items()
    ]
    previous = Previous(name=earlier.name, as_of=earlier.as_of)
    told = [it for it in changes if it.before or it.now or it.what.startswith("limits")]
    return found.model_copy(update={"previous": previous, "changes": told})


def _figures(found: Assessment) -> Iterator[_Figure]:
    position = found.position
    yield "grade", "Grade", "word", found.grade or ("not graded" if found.ok else "unsafe")
    yield "total_usd", "The reserve", "usd", position.total_usd
    yield "supply_usd", "Coins outstanding", "usd", position.supply_usd
    yield "capital_usd", "Capital", "usd", position.capital_usd
    yield "income_usd_a_year", "A year's income", "usd", position.income_usd_a_year
    for kind, share in position.shares.items():
        yield f"shares.{kind}", KINDS[kind].title, "share", share
    yield "maturity_days", "Average maturity", "days", position.maturity_days
    for rule in found.rules:
        yield f"rules.{rule.rule}", f"Rule: {rule.row.title}", _unit(rule.rule), rule.value
    for own in found.own_limits:
        what, title = f"own_limits.{own.measure}.{own.name or ''}".rstrip("."), own.limit.title
        unit = "usd" if own.limit.is_in_dollars else _unit(own.measure)
        yield f"{what}.{unit}", f"Own limit: {title}", unit, own.value
        yield f"{what}.status", f"Own limit: {title}, status", "word", own.status
    yield from _breaking_points(found)


def _breaking_points(found: Assessment) -> Iterator[_Figure]:
    """A breaking point that is None is never reached, unless the files cannot tell it."""
    limits, knows_supply = found.limits, found.position.supply_usd is not None
    for what, title in (("outflow_1_day", "one day"), ("outflow_7_days", "a week")):
        share = getattr(limits, what)
        yield (
            f"limits.{what}",
            f"Largest run paid on time, in {title}",
            "share",
            1.0 if share is None else share,
        )
    rise = "none does" if limits.rate_rise_bp is None and knows_supply else limits.rate_rise_bp
    yield "limits.rate_rise_bp", "Rate rise that uses up the surplus", "bp", rise
    is_borne = limits.bank_loss is None and knows_supply and limits.largest_bank is not None
    loss = "none does" if is_borne else limits.bank_loss
    yield "limits.bank_loss", "Loss at the largest bank that uses it up", "share", loss
    needs = [it.capital_needed_usd for it in found.counterparties if it.name]
    most = max((usd for usd in needs if usd is not None), default=None)
    yield "capital_needed_usd", "Capital needed for the worst failure", "usd", most


def _unit(rule: Rule) -> str:
    if RULES[rule].unit.endswith("days"):
        return "days"
    return "backing" if rule == "backing" else "share"
