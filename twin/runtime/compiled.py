"""Compiling the hot loops with numba, and keeping their machine code between runs.

Modules mark such a loop with `@kernel` or `@inlined`. The cache only saves time: on any trouble
with it, the code is compiled afresh.
"""

import gc
import hashlib
import multiprocessing
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.ir import FunctionType
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic
from numpy.typing import NDArray

NOTICE = "twin: compiling, as it does once after an install. That takes under a minute."


class _Listener(event.Listener):  # type: ignore[misc]
    """Hears of each compilation, and not of a load from the cache.

    It also pauses the collector, which would walk the compiler's many objects again and again.
    """

    def __init__(self) -> None:
        self.kernels: set[object] = set()
        self._was_collecting: list[bool] = []

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in self.kernels:
            _announce_once()
            self._was_collecting.append(gc.isenabled())
            gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in self.kernels and self._was_collecting.pop():
            gc.enable()


_listener = _Listener()
event.register("numba:compile", _listener)
announce_compiling = _listener.kernels.add


@cache
def _announce_once() -> None:
    """Print the notice on a terminal. Of a study's workers, the first speaks for all."""
    if not os.isatty(2):
        return
    if multiprocessing.parent_process() is None:
        print(NOTICE, file=sys.stderr, flush=True)
    elif multiprocessing.current_process().name.endswith("-1"):
        print(f"\r{NOTICE}", file=sys.stderr, flush=True)  # over the progress bar


Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Record = Any
"""One element of a structured array. Kernels read and write its fields as attributes."""
Records = Any
"""A structured array. Python passes a single record as an array of one: that is far quicker."""

_SOURCE_ROOT = Path(__file__).parents[2]
_SPECIALISED: dict[Callable[..., Any], Callable[..., Any]] = {}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code in the user's cache folder."""
    return _compile(function, is_inlined=False)


def inlined(function: Function) -> Function:
    """A kernel on the hot path. It is copied into the kernels that call it, and may not allocate.

    In return it counts no references to its arrays, which would cost more than its work.
    """
    return _compile(function, is_inlined=True)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """An entry that cannot be read or written is dropped, so that a later run can replace it."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first loads all of its compiler, which takes a third of a second."""
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            self._drop()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:
            self._drop()

    def _drop(self) -> None:
        with suppress(OSError):
            os.unlink(self._cache_file._index_path)


def _compile(function: Function, is_inlined: bool) -> Function:
    """Wrap a function for numba, with a cache folder named for all the sources that it imports.

    Numba's own cache notices changes to the function's file only, and would run stale code after a
    change to one that it calls.
    """
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": is_inlined}
    compiled = numba.njit(function, _nrt=not is_inlined, **options)
    announce_compiling(compiled)
    users_folder = numba.config.CACHE_DIR
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(users_folder or home, "treasury-twin", _fingerprint(function.__module__))
    numba.config.CACHE_DIR = str(folder)
    try:
        # Where it cannot write, numba falls back on a folder that is not named for the sources.
        if Path((kept := _ForgivingCache(function)).cache_path).is_relative_to(folder):
            compiled._cache = kept
    except (RuntimeError, OSError):
        pass  # With nowhere to write, each process compiles for itself.
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


def awaits_cache(function: Callable[..., Any]) -> bool:
    """Whether a kernel has yet to be compiled, and another process could do that for this one."""
    kept = cast(Any, function)._cache
    is_new = function not in _SPECIALISED and isinstance(kept, _ForgivingCache)
    return is_new and not os.path.exists(kept._cache_file._index_path)


def specialised(function: Function, *example_arguments: Any) -> Function:
    """Compile a kernel for these arguments' types, and return a version that skips the check.

    It must only ever be called with those types.
    """
    if function not in _SPECIALISED:
        signature = tuple(map(numba.typeof, example_arguments))
        _SPECIALISED[function] = cast(Any, function).compile(signature)
    return cast(Function, _SPECIALISED[function])


@intrinsic  # type: ignore[untyped-decorator]
def multiply_add(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """a·b + c in one instruction. Left to the compiler, the two engines might round differently."""
    signature = numba.float64(numba.float64, numba.float64, numba.float64)
    return signature, lambda _, builder, __, arguments: builder.fma(*arguments)


@intrinsic  # type: ignore[untyped-decorator]
def rarely(_context: Any, condition: Any) -> Any:
    """The condition, with a hint that it is false: the compiler then keeps its branch aside."""

    def expect(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        truth = context.is_true(builder, condition, arguments[0])
        hint = builder.module.declare_intrinsic(
            "llvm.expect", [truth.type], FunctionType(truth.type, [truth.type] * 2)
        )
        return builder.call(hint, [truth, truth.type(0)])

    return numba.boolean(condition), expect


def layout(*, integers: str = "", floats: str = "", **nested: Any) -> np.dtype[np.void]:
    """A record's fields: names of 64-bit integers and floats, and arrays or records by type."""
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype([*fields, *nested.items()], align=True)


@cache
def _fingerprint(module: str) -> str:
    path = _SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    imported = re.findall(r"^from (twin\.[\w.]+) import", source, re.MULTILINE)
    whole = source + "".join(map(_fingerprint, imported))
    return hashlib.sha256(whole.encode()).hexdigest()[:16]
