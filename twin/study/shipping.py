"""Packing a policy so that a worker with none of the user's files can run it."""

import hashlib
import inspect
import json
import sys
import sysconfig
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from twin.config.errors import InputError
from twin.control.parameters import as_json
from twin.control.policy_loading import LoadedPolicy

_INSTALLED = tuple(
    {Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")}
)


def pack(policy: LoadedPolicy) -> bytes:
    """A fresh instance with the code of the user's own modules. Each path unpacks it anew."""
    modules = _users_modules(policy.kind)
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(policy.fresh()))
    except Exception as error:
        raise InputError(
            f"policy {policy.label} cannot be sent to workers: {error}. "
            "Open files, locks and connections inside decide(), not before."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def code_hash(policy: LoadedPolicy) -> str | None:
    """Tells an edited policy from the one that began a study: by its code and its attributes."""
    if policy.record.built_in:
        return None
    files = (Path(str(module.__file__)) for module in _users_modules(policy.kind))
    sources = sorted(file.read_bytes() for file in files if file.is_file())
    methods = [m for m in vars(policy.kind).values() if isinstance(m, FunctionType)]
    compiled = b"".join(_instructions(method.__code__) for method in methods)
    state = json.dumps(as_json(getattr(policy.original, "__dict__", None))).encode()
    return hashlib.sha256(b"".join(sources) + compiled + state).hexdigest()


def _instructions(code: CodeType) -> bytes:
    constants = (
        _instructions(c) if isinstance(c, CodeType) else repr(_ordered(c)).encode()
        for c in code.co_consts
    )
    return code.co_code + repr(code.co_names).encode() + b"".join(constants)


def _ordered(constant: Any) -> Any:
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def _users_modules(kind: type) -> list[ModuleType]:
    """The class's module and those that it draws on, apart from installed packages."""
    found: dict[str, ModuleType] = {}
    waiting = [sys.modules.get(base.__module__) for base in kind.__mro__]
    while waiting:
        module = waiting.pop()
        if module is None or module.__name__ in found or not _is_users(module):
            continue
        found[module.__name__] = module
        for value in list(vars(module).values()):
            home = value if inspect.isclass(value) or inspect.isfunction(value) else type(value)
            waiting.append(
                value if isinstance(value, ModuleType) else sys.modules.get(home.__module__)
            )
    return list(found.values())


def _is_users(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    if not file or not file.endswith(".py") or module.__name__.partition(".")[0] == "twin":
        return False
    path = Path(file).resolve()
    installed = "site-packages" in path.parts or any(map(path.is_relative_to, _INSTALLED))
    return not installed and sys.modules.get(module.__name__) is module
