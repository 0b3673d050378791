"""Laying one scenario's keys over another's, as `extends`, `--set` and `--with` do.

It works on plain tables, before they are checked against the schema.
"""

import re
import tomllib
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from pydantic import AwareDatetime, TypeAdapter, ValidationError

from twin.base.errors import InputError
from twin.base.units import EASTERN
from twin.config.incidents import INCIDENTS
from twin.config.scenario import Scenario

Keys = dict[str, Any]
_REPLACED_WHOLE = ("yields", "by_day")
_WEEK = timedelta(weeks=1)
QUOTED = r"""(?:"(?:[^"\\]|\\.)*"|'[^']*')"""
"""The pattern of a name in quotes, as TOML writes one."""
_KEY_PART = re.compile(rf"""\s*({QUOTED}|[^.]*?)\s*(?:\.|$)""")


def layered(below: Keys, above: Keys) -> Keys:
    """Lay the keys of `above` over those of `below`.

    Tables merge key by key. Lists and curves are replaced, and so is what they supersede.
    """
    merged = _merged(below, above)
    stated, reserve = above.get("reserve", {}), merged.get("reserve")
    if not (isinstance(stated, dict) and isinstance(reserve, dict)):
        return merged
    if "bill_rate" in stated and reserve.get("yields"):
        raise InputError(
            "reserve.yields would override reserve.bill_rate: give the rate as a curve, "
            f"as in --set 'reserve.yields={{ 91 = {stated['bill_rate']} }}'"
        )
    superseded = {"bill_rate"} if stated.get("yields") else set()
    if _gives_amounts(above.get("holdings")) and "surplus_bp" not in stated:
        superseded.add("surplus_bp")
    return merged | {"reserve": {k: v for k, v in reserve.items() if k not in superseded}}


def with_settings(table: Keys, settings: Mapping[str, Any]) -> Keys:
    """The table with each dotted key set to its value. A number in a key is a place in a list."""
    above: Keys = {}
    for dotted, value in settings.items():
        above = _merged(above, _nested(_merged(table, above), key_parts(dotted), value, dotted))
    return layered(table, above)


def key_parts(dotted: str) -> list[str]:
    """The names in a dotted key. One in quotes may have dots of its own."""
    parts: list[str] = _KEY_PART.findall(f"{dotted}.")[:-1]
    try:
        return [
            tomllib.loads(f"name = {part}")["name"] if part.startswith(('"', "'")) else part
            for part in parts
        ]
    except tomllib.TOMLDecodeError:
        raise InputError(
            f'{dotted}: a name in quotes is like counterparties."First Bank".insured'
        ) from None


def restarted(table: Keys, start: Any, days: float = 0.0) -> Keys:
    """Give a table another start date, and move its dated incidents along by whole weeks.

    They stay where they are if the table has no start of its own, and the first of them begins
    within `days` of the new one.
    """
    try:
        before = TypeAdapter(date).validate_python(start_of(table))
        after = TypeAdapter(date).validate_python(start)
        dated = [it for name in INCIDENTS for it in table.get(name, ()) if it.get("from_time")]
        first = min((_moment(incident["from_time"]) for incident in dated), default=None)
        is_meant = first and "start" not in table and 0 <= (first.date() - after).days < days
        weeks = _weeks_to_move(before, after, first) if first and not is_meant else 0
        lists = {
            name: [_moved(incident, weeks) for incident in table[name]]
            for name in INCIDENTS
            if name in table
        }
    except (ValidationError, AttributeError, TypeError, OverflowError):
        lists = {}  # The schema will say what is wrong with them.
    return table | lists | {"start": start}


def value_in(table: Any, key: str) -> Any:
    """Look a key up in a table that has not been validated, and so may not be a table."""
    return table.get(key) if isinstance(table, Mapping) else None


def start_of(table: Keys) -> Any:
    return table.get("start", Scenario.model_fields["start"].default)


def _weeks_to_move(before: date, after: date, first: datetime) -> int:
    """How many weeks to move dated incidents when the start moves from `before` to `after`.

    It is the nearest whole number, and one more if the first incident would miss the start.
    """
    weeks = round((after - before) / _WEEK)
    was_inside = first >= datetime.combine(before, time(), UTC)
    if was_inside and _later(first, weeks) < datetime.combine(after, time(), UTC):
        return weeks + 1
    return weeks


def _moved(incident: Keys, weeks: int) -> Keys:
    times = [name for name in ("from_time", "to_time") if incident.get(name) and weeks]
    return incident | {name: _later(_moment(incident[name]), weeks).isoformat() for name in times}


def _later(moment: datetime, weeks: int) -> datetime:
    """The same hour in New York so many weeks later, across a change of the clocks too."""
    return moment.astimezone(EASTERN) + weeks * _WEEK


def _moment(given: Any) -> datetime:
    return TypeAdapter(AwareDatetime).validate_python(given)


def _gives_amounts(holdings: Any) -> bool:
    return isinstance(holdings, list | tuple) and not any(
        isinstance(holding, dict) and holding.get("share") is not None for holding in holdings
    )


def _merged(below: Keys, above: Keys) -> Keys:
    merged = dict(below)
    for name, value in above.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(name), dict)
        merges = both_tables and name not in _REPLACED_WHOLE
        merged[name] = _merged(merged[name], value) if merges else value
    return merged


def _nested(node: Any, parts: list[str], value: Any, dotted: str) -> Any:
    """What to lay over `node` so that the key at `parts` has this value."""
    if not parts:
        return value
    part, rest = parts[0], parts[1:]
    if isinstance(node, list | tuple) and part.isdecimal() and int(part) < len(node):
        entry = _nested(node[int(part)], rest, value, dotted)
        entry = _merged(node[int(part)], entry) if rest and isinstance(entry, dict) else entry
        return [*node[: int(part)], entry, *node[int(part) + 1 :]]
    if part in _REPLACED_WHOLE and rest:
        raise InputError(f"{dotted}: give {part} whole, as in '{part}={{ 1 = 0.04, 7 = 0.05 }}'")
    if isinstance(node, list | tuple) or part.isdecimal():
        size = len(node) if isinstance(node, list | tuple) else 0
        raise InputError(f"{dotted}: that list has {size} entries, numbered from 0")
    if not isinstance(node, dict):
        raise InputError(f"{dotted}: the key before {part} is a value, not a table")
    return {part: _nested(node.get(part, {}), rest, value, dotted)}
