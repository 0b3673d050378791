"""Finding the class that a policy's name stands for: built in, installed, or in the user's file.

`loader.py` calls this, and makes the instances.
"""

import hashlib
import importlib
import inspect
import os
import sys
from contextlib import chdir
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from twin.base.errors import InputError, suggest
from twin.base.text_files import read_bytes
from twin.control.policy import Policy, PolicyError

BUILT_IN = {
    "window": "twin.policies.window:Window",
    "guarded": "twin.policies.guarded:Guarded",
    "max-yield": "twin.policies.max_yield:MaxYield",
    "max-liquidity": "twin.policies.max_liquidity:MaxLiquidity",
    "equal-weights": "twin.policies.equal_weights:EqualWeights",
    "keep-mix": "twin.policies.keep_mix:KeepMix",
    "ladder": "twin.policies.ladder:Ladder",
}
_ENTRY_POINTS = "twin.policies"
_MAX_SOURCE_BYTES = 5_000_000
_POLICY_FOLDERS: set[str] = set()  # those that were added to the import path


def named_policies() -> dict[str, str]:
    """Built-in and installed policies, with where each one's class is."""
    installed = sorted((entry.name, entry.value) for entry in entry_points(group=_ENTRY_POINTS))
    return BUILT_IN | {name: target for name, target in installed if name not in BUILT_IN}


def describe_policies() -> dict[str, str]:
    """A line on each named policy. An installed one is not imported just to be listed."""
    return {
        name: (find_class(name).__doc__ or "") if name in BUILT_IN else f"Installed: {target}"
        for name, target in named_policies().items()
    }


def find_class(reference: str) -> type[Policy]:
    """Find a policy's class from its name, `file.py:Class` or `package.module:Class`."""
    target = BUILT_IN.get(reference, reference)
    if ":" not in target and not target.endswith(".py"):
        names = named_policies()
        if target not in names:
            hint = suggest(target, names)
            raise InputError(f"no policy is named {target!r}: {hint} (yours is file.py:Class)")
        target = names[target]
    place, _, name = (target, "", "") if target.endswith(".py") else target.rpartition(":")
    module = _run_file(Path(os.path.expanduser(place))) if place.endswith(".py") else _import(place)
    policies = [key for key, value in vars(module).items() if _is_policy(value)]
    if not name and len(policies) == 1:
        name = policies[0]
    if not hasattr(module, name):
        hint = suggest(name, policies) if policies else "it has no subclass of twin.Policy"
        raise InputError(f"{place} has no class {name!r}: {hint}")
    return require_policy(getattr(module, name))


def require_policy(kind: object) -> type[Policy]:
    """Return the class if it is a policy with a `decide` method, or else raise InputError."""
    name = getattr(kind, "__name__", type(kind).__name__)
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(f"{name} is not a subclass of twin.Policy")
    if inspect.isabstract(kind):
        raise InputError(f"{name} needs a method decide(self, obs)")
    return kind


def source_hash(kind: type[Policy]) -> str | None:
    """The SHA-256 of the class's file, or of its own source; None where there is neither."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    try:
        source = Path(file).read_bytes() if file else inspect.getsource(kind).encode()
    except (OSError, TypeError):
        return None
    return hashlib.sha256(source).hexdigest()


def _is_policy(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Policy) and not inspect.isabstract(value)


def _run_file(path: Path) -> ModuleType:
    """Run a policy's file afresh as a module, under a name that can shadow no other."""
    source = read_bytes(path, _MAX_SOURCE_BYTES)
    path = path.resolve()
    module = ModuleType(f"_twin_policy_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pydantic look it up there
    _allow_imports_from(path.parent)
    try:
        with chdir(os.curdir):  # and back, wherever the user's code goes
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise UnloadablePolicyError.from_exception(error, f"{path.name} did not load: ") from error
    return module


def _import(name: str) -> ModuleType:
    if not name.startswith("twin."):
        _allow_imports_from(Path.cwd())
    try:
        with chdir(os.curdir):
            return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(
                f"no module is named {name!r}; a file is written file.py:Class"
            ) from None
        raise UnloadablePolicyError.from_exception(error, f"{name} did not load: ") from error


def _allow_imports_from(folder: Path) -> None:
    """Put a policy's folder on the import path, so that it can import the files beside it.

    It goes behind the standard library, but ahead of other policies' folders and modules.
    """
    if str(folder) not in sys.path:
        _POLICY_FOLDERS.add(str(folder))
    if str(folder) in _POLICY_FOLDERS:
        others = [place for place in sys.path if place in _POLICY_FOLDERS - {str(folder)}]
        sys.path[:] = [*(p for p in sys.path if p not in _POLICY_FOLDERS), str(folder), *others]
        for name, module in list(sys.modules.items()) if others else ():
            top, file = name.partition(".")[0], str(getattr(module, "__dict__", {}).get("__file__"))
            is_theirs = any(file.startswith(os.path.join(place, top)) for place in others)
            if is_theirs and ((folder / top).is_dir() or (folder / f"{top}.py").is_file()):
                del sys.modules[name]
    importlib.invalidate_caches()


class UnloadablePolicyError(PolicyError, InputError):
    """The user's own code failed before anything was simulated."""
