"""Turning whatever a user passes as a policy into fresh instances of it.

Every command that runs a policy calls `load_policy`, which also gives its label and its record.
"""

import copy
import inspect
import os
import re
from collections.abc import Callable, Mapping
from contextlib import chdir
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from types import MethodType
from typing import Annotated, Any

from pydantic import BaseModel

from twin.base.command_lines import as_toml
from twin.base.errors import InputError
from twin.control.loading.lookup import (
    BUILT_IN,
    UnloadablePolicyError,
    find_class,
    require_policy,
    source_hash,
)
from twin.control.loading.user_modules import NO_CODE, UserCode, code_of
from twin.control.parameters import REQUIRED, Parameter, as_json, attributes_of, converted, hints_of
from twin.control.policy import Policy
from twin.ledger.manifest import PolicyRecord

PolicySource = str | Policy | type[Policy]


@dataclass(frozen=True)
class LoadedPolicy:
    """A policy that has been found and checked, from which each run makes its own instance."""

    record: PolicyRecord
    label: str
    """Its name, with the parameters that were given."""
    reference: str
    """What to pass as --policy to get it again."""
    kind: type[Policy]
    arguments: Mapping[str, Any]
    code: UserCode
    original: Policy | None

    def fresh(self) -> Policy:
        """An instance that no run has touched."""
        return _instantiate(self.kind, self.arguments, self.original)


def load_policy(source: PolicySource, overrides: Mapping[str, Any] | None = None) -> LoadedPolicy:
    """Load a policy from a class, an instance, or text such as `my.py:Mine,share=0.2`."""
    original, given = None, dict(overrides or {})
    if isinstance(source, str):
        place, *settings = re.split(r",\s*(?=\w+\s*=)", source.strip())
        pairs = (setting.partition("=") for setting in settings)
        given = {key.strip(): value.strip() for key, _, value in pairs} | given
        if "," in place.rpartition(":")[2]:
            raise InputError(f"{source!r}: parameters follow as ,NAME=VALUE")
        kind = find_class(place)
    else:
        kind = require_policy(source if isinstance(source, type) else type(source))
        place = _reference(kind)
        if isinstance(source, Policy) and given:
            if lost := next((name for name in _lost(source) if name not in given), None):
                raise InputError(
                    f"this {kind.__name__} does not keep its {lost} as self.{lost}, so it cannot "
                    "be made again with other parameters; keep it, or pass the class"
                )
            kept = (name for name in parameters_of(kind) if hasattr(source, name))
            given = {name: getattr(source, name) for name in kept} | given
        elif isinstance(source, Policy):
            original = source
    built_in = {target: name for name, target in BUILT_IN.items()}
    built_in_name = built_in.get(f"{kind.__module__}:{kind.__qualname__}")
    is_named = ":" not in place and not place.endswith(".py")
    name = built_in_name or (place if is_named else kind.__name__)
    arguments = {} if original else validated(kind, name, given)
    instance = _instantiate(kind, arguments, original)
    share = instance.starting_cash_share
    if not isinstance(share, Real) or not 0 <= float(share) <= 1:
        raise InputError(f"policy {name}: starting_cash_share must be from 0 to 1, not {share!r}")
    values = recorded(instance, arguments)
    if original and _lost(original):  # its attributes then tell it from another instance
        own = {k: v for k, v in getattr(original, "__dict__", {}).items() if k not in values}
        values |= {f"self.{key}": as_json(value) for key, value in own.items()}
    record = PolicyRecord(
        name=name, built_in=bool(built_in_name), parameters=values, source_sha256=source_hash(kind)
    )
    defaults = {key: parameter.default for key, parameter in parameters_of(kind).items()}
    shown = [
        k for k, v in values.items() if k in given or (original and v != as_json(defaults.get(k)))
    ]
    options = {key: f",{key}={_as_text(values[key])}" for key in shown}
    reference = (built_in_name or place) + "".join(options.get(key, "") for key in defaults)
    reference += "".join(f",{key}=?" for key in _lost(original)) if original else ""
    label, code = name + "".join(options.values()), NO_CODE if built_in_name else code_of(kind)
    return LoadedPolicy(record, label, reference, kind, arguments, code, original)


def _lost(policy: Policy) -> list[str]:
    """The parameters whose values cannot be read back from this instance."""
    return [name for name in parameters_of(type(policy)) if not hasattr(policy, name)]


def _instantiate(
    kind: type[Policy], arguments: Mapping[str, Any], original: Policy | None
) -> Policy:
    try:
        if original is not None:
            return copy.deepcopy(original)
        if constructor_of(kind):
            with chdir(os.curdir):  # and back, wherever the user's code goes
                return kind(**copy.deepcopy(arguments))
        policy = kind()
        for name, parameter in parameters_of(kind).items():
            setattr(policy, name, copy.deepcopy(arguments.get(name, parameter.default)))
        return policy
    except (Exception, SystemExit) as error:
        action = "made" if original is None else "copied (pass its class instead)"
        context = f"{kind.__name__} could not be {action}: "
        raise UnloadablePolicyError.from_exception(error, context) from error


def _reference(kind: type[Policy]) -> str:
    file = Path(getattr(getattr(kind.decide, "__code__", None), "co_filename", ""))
    place = str(file) if kind.__module__ == "__main__" and file.is_file() else kind.__module__
    return f"{place}:{kind.__qualname__}"


def _as_text(value: Any) -> str:
    if isinstance(value, bool | list | dict):
        return " ".join(as_toml(value).split())
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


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
