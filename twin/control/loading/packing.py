"""Packing a policy so that a worker with none of the user's files can run it.

A study packs each policy once, and every path unpacks a fresh one. `code_hash` goes into the
study's design, so that an edited policy cannot resume a study that the old one began.
"""

import hashlib
import json
import pickle
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from twin.base.errors import InputError
from twin.control.loading.loader import LoadedPolicy
from twin.control.loading.user_modules import ModuleText, imported_sources, loaded_modules, methods
from twin.control.parameters import as_json
from twin.control.policy import Policy, PolicyError


def pack(policy: LoadedPolicy) -> bytes:
    """Pickle a fresh instance with its code, and the text of the modules that it imports late."""
    modules = loaded_modules(policy.kind)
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
    return pickle.dumps((instance, imported_sources(policy.kind, only_late=True)))


@contextmanager
def unpacked(packed: bytes) -> Iterator[Policy]:
    """Unpickle a policy. Within the block, its imports find the modules packed with it."""
    with ExitStack() as stack:
        try:
            instance, sources = pickle.loads(packed)
            if sources:
                stack.enter_context(_importable(sources))
            policy = pickle.loads(instance)
        except Exception as error:
            context = "a worker could not load the policy: "
            raise PolicyError.from_exception(error, context) from None
        yield policy


class _PackedModules(MetaPathFinder, Loader):
    def __init__(self, sources: Mapping[str, ModuleText]) -> None:
        self._sources = sources

    def find_spec(self, name: str, _path: Any, _target: Any = None) -> ModuleSpec | None:
        if not (source := self._sources.get(name)):
            return None
        spec = ModuleSpec(name, self, origin=source.file)
        spec.has_location = source.file is not None
        spec.submodule_search_locations = None if source.folders is None else list(source.folders)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file, text, _ = self._sources[module.__name__]
        exec(compile(text, file or module.__name__, "exec", dont_inherit=True), vars(module))


@contextmanager
def _importable(sources: Mapping[str, ModuleText]) -> Iterator[None]:
    """Make the packed modules importable within the block.

    Modules of the same names, which may be another policy's or older, are set aside.
    """
    finder = _PackedModules(sources)
    set_aside = {name: sys.modules.pop(name) for name in sources if name in sys.modules}
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name in sources:
            sys.modules.pop(name, None)
        sys.modules.update(set_aside)


def code_hash(policy: LoadedPolicy) -> str | None:
    """A hash that changes when a user's policy is edited. A built-in policy has none.

    It covers the policy's files and those that they import, its methods, their constants, and its
    attributes.
    """
    if policy.record.built_in:
        return None
    files = {Path(str(module.__file__)) for module in loaded_modules(policy.kind)}
    files |= {Path(source.file) for source in imported_sources(policy.kind).values() if source.file}
    sources = sorted(file.read_bytes() for file in files if file.is_file())
    compiled = [_instructions(m.__code__) + _constants(m) for m in methods(policy.kind)]
    state = json.dumps(as_json(getattr(policy.original, "__dict__", None))).encode()
    return hashlib.sha256(b"".join([*sources, *compiled, state])).hexdigest()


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
