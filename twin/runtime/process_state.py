"""What the process around a run must keep, whatever a policy does: its directory and its memory.

A recorded run and a study's path both run within `kept_tidy`.
"""

import gc
import os
from collections.abc import Iterator
from contextlib import chdir, contextmanager

_YOUNG_OBJECTS = 700  # Python's usual threshold, to which a run returns


def collect_rarely() -> None:
    """Tune the garbage collector for a process that is our own: the command, or a worker.

    Numba leaves many objects that live to the end. Walking them again and again
    would take a fifth of a run.
    """
    gc.set_threshold(200_000)


@contextmanager
def kept_tidy() -> Iterator[None]:
    """Goes back to the working directory afterwards, and collects cycles as they are made.

    Objects from before are frozen meanwhile, or each full collection would walk all of numba.
    A cycle that is still in use at the end is frozen by the next run, and so is never freed: let
    the simulation live in a function that has returned by then.
    """
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(min(thresholds[0], _YOUNG_OBJECTS))
    try:
        with chdir(os.curdir):
            yield
    finally:
        gc.collect()
        gc.set_threshold(*thresholds)
        gc.unfreeze()
