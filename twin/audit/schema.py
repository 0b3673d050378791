"""The JSON Schema of a line of the audit log, made from the models that write and read it."""

import operator
from dataclasses import MISSING, fields
from functools import reduce
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, TypeAdapter, create_model
from pydantic.json_schema import GenerateJsonSchema

from twin.audit.log import Count, Sha256, WindowSealed
from twin.ledger.events import EVENT_TYPES, Event
from twin.ledger.manifest import RunSpec
from twin.ledger.summary import UNSEALED, Summary

_Fields = dict[str, tuple[Any, Any]]
"""Each field's type, and its default or `...` if it is required."""

_PLACE: _Fields = {"seq": (Count, ...), "time_us": (Count, ...), "cause": (Count | None, ...)}
_STARTED = "The first line: everything that decides the run."
_FINISHED = "The last line of a finished run. Its hash is the run's digest."
_SUMMARY = "The run's summary, less its folder and its digest."
_FAILED = "The last line of a run that its policy stopped."


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def log_schema() -> dict[str, Any]:
    lines = [
        _line("run_started", _STARTED, _model_fields(RunSpec)),
        *(
            _line(name, kind.__doc__, _PLACE | _event_fields(kind))
            for name, kind in EVENT_TYPES.items()
            if not kind.is_of_advice
        ),
        _line("window_sealed", WindowSealed.__doc__, _model_fields(WindowSealed)),
        _line("run_finished", _FINISHED, {"summary": (_sealed_summary(), ...)}),
        _line("run_failed", _FAILED, {}),
    ]
    schema = TypeAdapter(reduce(operator.or_, lines)).json_schema(schema_generator=_Untitled)
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "A line of audit.jsonl",
        "anyOf": schema["anyOf"],
        "$defs": schema["$defs"],
    }


def _line(event: str, description: str | None, own: _Fields) -> type[BaseModel]:
    links: _Fields = {"previous": (Sha256, ...), "hash": (Sha256, ...)}
    return _closed(event, description, {"event": (Literal[event], ...), **own, **links})


def _event_fields(kind: type[Event]) -> _Fields:
    named: _Fields = {}
    for field in fields(kind):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        named[field.name] = field.type, ... if default is MISSING else default
    return named


def _sealed_summary() -> type[BaseModel]:
    figures: _Fields = {}
    for field in fields(Summary):
        if field.name not in UNSEALED:
            default = ... if field.default is MISSING else field.default
            is_optional = type(None) in get_args(field.type)
            figures[field.name] = field.type, None if is_optional else default
    return _closed("Summary", _SUMMARY, figures)


def _model_fields(model: type[BaseModel]) -> _Fields:
    """A model's fields. All are required, except those written only where they apply."""
    return {
        name: (field.rebuild_annotation(), field.default if field.exclude_if else ...)
        for name, field in model.model_fields.items()
        if not field.exclude
    }


def _closed(name: str, description: str | None, named: dict[str, Any]) -> type[BaseModel]:
    return create_model(name, __doc__=description, __config__=ConfigDict(extra="forbid"), **named)
