"""A policy's parameters: finding them, validating them and recording them."""

import inspect
import json
import typing
from collections.abc import Callable, Mapping
from types import MethodType
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, PydanticUserError, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from twin.config.errors import InputError, suggest
from twin.config.loading import parse_value
from twin.control.policy import Policy

_REQUIRED = inspect.Parameter.empty


class Parameter(NamedTuple):
    annotation: Any
    default: Any


def parameters_of(kind: type[Policy]) -> dict[str, Parameter]:
    """The arguments of `__init__`; or, with none, the class's annotated attributes."""
    if issubclass(kind, BaseModel):
        return {
            name: Parameter(
                Annotated[field.annotation, field], _REQUIRED if field.is_required() else None
            )
            for name, field in kind.model_fields.items()
        }
    if not (constructor := constructor_of(kind)):
        return attributes_of(kind)
    hints = _hints(kind) | _hints(constructor)
    signature = inspect.signature(MethodType(constructor, kind))
    if kind.__init__ is constructor:
        signature = inspect.signature(kind)  # a class may state its own
    return {
        name: Parameter(hints.get(name, Any), parameter.default)
        for name, parameter in signature.parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


def attributes_of(kind: type[Policy]) -> dict[str, Parameter]:
    return {
        name: Parameter(annotation, getattr(kind, name, _REQUIRED))
        for name, annotation in _hints(kind).items()
        if not name.startswith("_") and typing.get_origin(annotation) is not typing.ClassVar
    }


def constructor_of(kind: type[Policy]) -> Callable[..., None] | None:
    """The `__init__` that it has besides the one of `Policy`, if any."""
    bases = (base for base in kind.__mro__ if base not in (Policy, object))
    return next((vars(base)["__init__"] for base in bases if "__init__" in vars(base)), None)


def validated(kind: type[Policy], name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """As `converted`, where none that is required may be left out."""
    known = parameters_of(kind)
    values = converted(known, name, given)
    for missing in (k for k, p in known.items() if p.default is _REQUIRED and k not in given):
        raise InputError(f"policy {name} needs a value: add ,{missing}=VALUE to it")
    return values


def converted(known: dict[str, Parameter], name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The given values as their parameters' types. Text is read as on a command line."""
    for unknown in (key for key in given if key not in known):
        hint = suggest(unknown, known) if known else "it takes none"
        raise InputError(f"policy {name} has no parameter {unknown}: {hint}")
    return {
        key: _convert(known[key], value, f"policy {name}: {key}") for key, value in given.items()
    }


def recorded(policy: Policy, given: Mapping[str, Any]) -> dict[str, Any]:
    """Each parameter's value as JSON, as far as the policy keeps it under the same name."""
    values = {}
    for name in parameters_of(type(policy)):
        if name in given or hasattr(policy, name):
            values[name] = given[name] if name in given else getattr(policy, name)
    return {name: as_json(value) for name, value in values.items()}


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


def _hints(owner: Any) -> dict[str, Any]:
    try:
        return typing.get_type_hints(owner, include_extras=True)
    except (NameError, TypeError):  # an annotation that names something out of reach
        return {}


def as_json(value: Any) -> Any:
    """Sets are sorted, and an object with no JSON form is named by its type, not its address."""
    if isinstance(value, set | frozenset):
        return sorted(map(as_json, value), key=repr)
    if isinstance(value, dict):
        return {str(key): as_json(inner) for key, inner in value.items()}
    plain = to_jsonable_python(
        value, fallback=lambda o: o.tolist() if hasattr(o, "tolist") else f"<{type(o).__name__}>"
    )
    return json.loads(json.dumps(plain), parse_constant=str)
