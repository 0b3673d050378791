"""Packing a policy with cloudpickle, so that a worker can run it.

A study packs each policy once, and every path unpacks a fresh one. `code_hash` goes into the
study's design, so that an edited policy cannot resume a study that the old one began.
"""

import hashlib
import json
import pickle
import sys
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from twin.base.errors import InputError, TwinError
from twin.control.loading.loader import LoadedPolicy
from twin.control.loading.user_modules import UserCode, loaded_modules, methods, package_of
from twin.control.parameters import as_json
from twin.control.policy import Policy, PolicyError


def pack(policy: LoadedPolicy) -> bytes:
    """Pickle a fresh instance, with whatever it holds of the user's own modules."""
    modules = [] if policy.record.built_in else loaded_modules()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        instance = cloudpickle.dumps(policy.fresh())
    except Exception as error:
        raise InputError(
            f"policy {policy.label} cannot be sent to workers: {error}. "
            "Open files, locks and connections inside decide(), not before."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return pickle.dumps((instance, policy.code))


@contextmanager
def unpacked(packed: bytes) -> Iterator[Policy]:
    """Unpickle a policy, to be run within the block."""
    instance, code = pickle.loads(packed)
    try:
        policy = pickle.loads(instance)
    except Exception as error:
        raise PolicyError.from_exception(error, "a worker could not load the policy: ") from None
    with _importing_afresh(code) if code.imported else nullcontext():
        yield policy


def packed_code(packed: bytes) -> UserCode:
    """What a record keeps of a packed policy. A worker could not tell that from its class."""
    code: UserCode = pickle.loads(packed)[1]
    return code


@contextmanager
def _importing_afresh(code: UserCode) -> Iterator[None]:
    """Have an import inside `decide` read the user's module from its file again.

    A worker outlives a study, and may hold an older module of that name, or another policy's.
    """
    packages = set(map(package_of, code.imported))
    own_path, set_aside = sys.path, _unload(packages)
    sys.path = [*code.import_path, *own_path]
    try:
        yield
        _require_unchanged(code.imported)
    finally:
        _unload(packages)
        sys.modules.update(set_aside)
        sys.path = own_path


def _require_unchanged(hashes: Mapping[str, str]) -> None:
    for name in hashes.keys() & sys.modules.keys():
        file = Path(str(sys.modules[name].__file__))
        if hashlib.sha256(file.read_bytes()).hexdigest() != hashes[name]:
            raise TwinError(
                f"{file} is not as it was when the policy was loaded: restore it, or import "
                f"{name} at the top of the policy's file, so that it is sent to the workers"
            )


def _unload(packages: Container[str]) -> dict[str, ModuleType]:
    names = [name for name in list(sys.modules) if package_of(name) in packages]
    return {name: sys.modules.pop(name) for name in names}


def code_hash(policy: LoadedPolicy) -> str | None:
    """A hash that changes when a user's policy is edited. A built-in policy has none.

    It covers the policy's file and those that it imports. A notebook has no file, so it also
    covers the methods, their constants, and an instance's attributes.
    """
    if policy.record.built_in:
        return None
    compiled = [_instructions(m.__code__) + _constants(m) for m in methods(policy.kind)]
    attributes = as_json(getattr(policy.original, "__dict__", None))
    described = json.dumps([policy.record.source_sha256, policy.code.imported, attributes])
    return hashlib.sha256(b"".join([described.encode(), *compiled])).hexdigest()


def _constants(method: FunctionType) -> bytes:
    """The global numbers and strings that a method reads, which may have come from anywhere."""
    values = (method.__globals__.get(name) for name in method.__code__.co_names)
    return repr([value for value in values if isinstance(value, int | float | str)]).encode()


def _instructions(code: CodeType) -> bytes:
    constants = (
        _instructions(c) if isinstance(c, CodeType) else repr(_ordered(c)).encode()
        for c in code.co_consts
    )
    return code.co_code + repr(code.co_names).encode() + b"".join(constants)


def _ordered(constant: Any) -> Any:
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant
