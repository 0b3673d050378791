"""Compiling a function that a kernel calls, as a part of that kernel only.

Numba makes every function ready to be called from Python: it wraps it, optimises it and turns it
into machine code, and then does the last two again within each of its callers. Most kernels are
only ever called by others, so here a callee stops at LLVM's intermediate code. That spares a third
of the compiling, and changes no result. `compiled.py` makes each kernel a `Kernel`.
"""

import gc
import multiprocessing
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba.core import compiler, event, typing
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.target_extension import CPU, dispatcher_registry
from numba.core.types.misc import unliteral

NOTICE = "twin: compiling, as it does once after an install. That takes under a minute."


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """Code that will be optimised and assembled with its caller's."""

    def _optimize_functions(self, _module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Callee(CPUDispatcher):  # type: ignore[misc]
    """Called from Python, it is an ordinary function of numba's."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._parts: dict[tuple[Any, ...], Any] = {}

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba asks this on meeting a call to the function, to learn what it returns."""
        parameters, arguments = self._compiler.fold_argument_types(arguments, keywords)
        if (arguments := tuple(arguments)) not in self._parts:
            self._parts[arguments] = self._compile_part(arguments)
        name, signature = self.py_func.__name__, self._parts[arguments].signature
        return typing.make_concrete_template(name, name, [signature]), parameters, arguments, {}

    def get_overload(self, signature: Any) -> Any:
        """And this, for the key under which it will find the code to call."""
        return self._parts[tuple(signature)].fndesc

    def _compile_part(self, arguments: tuple[Any, ...]) -> Any:
        flags, target = compiler.Flags(), self.targetctx
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        code = _Unfinished(target.codegen(), self.py_func.__qualname__)
        part = compiler.compile_extra(
            self.typingctx, target, self.py_func, arguments, None, flags, self.locals, library=code
        )
        target.insert_user_function(part.fndesc, part.fndesc, [code])
        return part


class Kernel(_Callee):
    def compile(self, signature: Any) -> Any:
        announcing = event.install_listener("numba:compile", _Announcer())
        with global_compiler_lock, _numbas_own_as_parts(), _garbage_left(), announcing:
            return super().compile(signature)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """A constant is no reason for a copy of its own."""
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)


@contextmanager
def _numbas_own_as_parts() -> Iterator[None]:
    """Much of numpy is Python within numba too, compiled when a kernel first calls it."""
    usual = dispatcher_registry.pop(CPU)
    dispatcher_registry[CPU] = _Callee
    try:
        yield
    finally:
        del dispatcher_registry[CPU]
        dispatcher_registry[CPU] = usual


@contextmanager
def _garbage_left() -> Iterator[None]:
    """The compiler makes millions of objects, and the collector would walk them again and again."""
    was_collected = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collected:
            gc.enable()


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba tells it of a compilation, and not of a load from the cache."""

    def on_start(self, _event: Any) -> None:
        _announce_once()

    def on_end(self, _event: Any) -> None:
        pass


@cache
def _announce_once() -> None:
    """Of a study's workers the first speaks for all, and writes over the progress bar."""
    is_worker = multiprocessing.parent_process() is not None
    if os.isatty(2) and (not is_worker or multiprocessing.current_process().name.endswith("-1")):
        print("\r" * is_worker + NOTICE, file=sys.stderr, flush=True)
