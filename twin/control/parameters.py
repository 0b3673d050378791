"""A policy's parameters: their types, and values converted to those types."""

import inspect
import json
import typing
from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from twin.base.errors import InputError, suggest
from twin.config.loading import parse_value

REQUIRED = inspect.Parameter.empty


class Parameter(NamedTuple):
    annotation: Any
    default: Any


def attributes_of(kind: type) -> dict[str, Parameter]:
    """A class's public annotated attributes, as parameters."""
    return {
        name: Parameter(annotation, getattr(kind, name, REQUIRED))
        for name, annotation in hints_of(kind).items()
        if not name.startswith("_") and typing.get_origin(annotation) is not typing.ClassVar
    }


def converted(known: dict[str, Parameter], name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The given values as their parameters' types. Text is read as on a command line."""
    for unknown in (key for key in given if key not in known):
        hint = suggest(unknown, known) if known else "it takes none"
        raise InputError(f"policy {name} has no parameter {unknown}: {hint}")
    return {
        key: _convert(known[key], value, f"policy {name}: {key}") for key, value in given.items()
    }


def _convert(parameter: Parameter, value: Any, where: str) -> Any:
    try:
        config = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
        adapter: TypeAdapter[Any] = TypeAdapter(parameter.annotation, config=config)
    except PydanticUserError:  # a model or a dataclass brings its own configuration
        adapter = TypeAdapter(parameter.annotation)
    if isinstance(value, str) and parameter.annotation is not str:
        value = parse_value(value)
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].replace("Input should", "should")
        raise InputError(f"{where} {problem}, not {value!r}") from None


def hints_of(owner: Any) -> dict[str, Any]:
    try:
        return typing.get_type_hints(owner, include_extras=True)
    except (NameError, TypeError):  # an annotation that names something out of reach
        return {}


def as_json(value: Any) -> Any:
    """A value as plain JSON data, the same in every process.

    Sets are sorted, and an object with no JSON form is named by its type, not its address.
    """
    if isinstance(value, set | frozenset):
        return sorted(map(as_json, value), key=repr)
    if isinstance(value, dict):
        return {str(key): as_json(inner) for key, inner in value.items()}
    plain = to_jsonable_python(
        value, fallback=lambda o: o.tolist() if hasattr(o, "tolist") else f"<{type(o).__name__}>"
    )
    return json.loads(json.dumps(plain), parse_constant=str)
