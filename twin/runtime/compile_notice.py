"""Telling the user when numba compiles a kernel, which slows the first run after an install."""

import gc
import multiprocessing
import os
import sys
from functools import cache
from typing import Any

from numba.core import event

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
