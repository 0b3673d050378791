"""Which parameters a policy's class takes, and their values as a run records them."""

import inspect
from collections.abc import Callable, Mapping
from types import MethodType
from typing import Annotated, Any

from pydantic import BaseModel

from twin.base.errors import InputError
from twin.control.parameters import REQUIRED, Parameter, as_json, attributes_of, converted, hints_of
from twin.control.policy import Policy


def parameters_of(kind: type[Policy]) -> dict[str, Parameter]:
    """A policy's parameters: the arguments of `__init__`, or else its annotated attributes."""
    if issubclass(kind, BaseModel):
        return {
            name: Parameter(
                Annotated[field.annotation, field], REQUIRED if field.is_required() else None
            )
            for name, field in kind.model_fields.items()
        }
    if not (constructor := constructor_of(kind)):
        return attributes_of(kind)
    hints = hints_of(kind) | hints_of(constructor)
    signature = inspect.signature(MethodType(constructor, kind))
    if kind.__init__ is constructor:
        signature = inspect.signature(kind)  # a class may state its own
    return {
        name: Parameter(hints.get(name, Any), parameter.default)
        for name, parameter in signature.parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


def constructor_of(kind: type[Policy]) -> Callable[..., None] | None:
    """The `__init__` that it has besides the one of `Policy`, if any."""
    bases = (base for base in kind.__mro__ if base not in (Policy, object))
    return next((vars(base)["__init__"] for base in bases if "__init__" in vars(base)), None)


def validated(kind: type[Policy], name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Convert the given parameters to their types, and refuse any that is unknown or missing."""
    known = parameters_of(kind)
    values = converted(known, name, given)
    for key, parameter in known.items():
        if parameter.default is REQUIRED and key not in given:
            raise InputError(f"policy {name} needs a value: add ,{key}=VALUE to it")
    return values


def recorded(policy: Policy, given: Mapping[str, Any]) -> dict[str, Any]:
    """Each parameter's value as JSON, as far as the policy keeps it under the same name."""
    values = {}
    for name in parameters_of(type(policy)):
        if name in given or hasattr(policy, name):
            values[name] = as_json(given[name] if name in given else getattr(policy, name))
    return values
