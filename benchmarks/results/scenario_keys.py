"""The reference of a scenario's keys, from the schema's own descriptions."""

import json
from collections.abc import Iterator
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from benchmarks.results.tables import Rows, table
from twin.config.incidents import INCIDENTS, Period
from twin.config.scenario import Scenario

_HEADINGS = "Key", "Meaning (default)"
_TOLD_IN_WORDS = "mints", *Period.model_fields


@table("scenario-keys")
def scenario_keys() -> Rows:
    return _HEADINGS, *(row for row in _rows(Scenario) if not _is_incident(row))


@table("incident-keys")
def incident_keys() -> Rows:
    return _HEADINGS, *filter(_is_incident, _rows(Scenario))


def _is_incident(row: tuple[str, str]) -> bool:
    return row[0].strip("`").partition(".")[0] in INCIDENTS


def _rows(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, field in model.model_fields.items():
        if name in _TOLD_IN_WORDS:
            continue
        kinds = (field.annotation, *get_args(field.annotation))
        inner = next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)
        is_list = get_origin(field.annotation) is tuple
        if inner and (is_list or not field.description):
            yield from _rows(inner, f"{prefix}{name}.{'N.' * is_list}")
            continue
        choices = [c for kind in kinds if get_origin(kind) is Literal for c in get_args(kind)]
        listed = f": {', '.join(f'`{c}`' for c in choices)}" if len(choices) > 1 else ""
        yield f"`{prefix}{name}`", f"{field.description}{listed}{_default(field)}"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return " (required)"
    plain = to_jsonable_python(field.default)
    if plain in (None, [], "") or plain is False:
        return ""
    return f" (`{plain:g}`)" if isinstance(plain, float) else f" (`{json.dumps(plain)}`)"
