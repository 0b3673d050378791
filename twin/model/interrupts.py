"""Ctrl-C, put off until it is safe to stop.

Raised inside a kernel, KeyboardInterrupt can come out as another error, or crash the interpreter.
So whatever runs kernels does so within `interrupts_deferred`, where the signal is only noted, and
calls `stop_if_interrupted` between its steps. A second Ctrl-C is raised wherever it lands, which
stops a policy that hangs.
"""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_ECHO_SECONDS = 0.05  # a wrapper such as `timeout` passes on a signal that its child also got
_PATIENCE_SECONDS = 5.0  # nobody is there to send a second SIGTERM
_HINT = b"\ntwin: stopping at the next window; press Ctrl-C again to stop at once\n"


class _Deferral(threading.local):
    """Only the main thread gets signals, so another's is never noted."""

    is_on = False
    noted_at: float | None = None
    repeater: threading.Timer | None = None


_deferral = _Deferral()


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Once a signal is noted, the block ends in KeyboardInterrupt, whatever else it raises.

    Blocks may nest. A handler that the user's program has set is left alone.
    """
    is_outermost = not _deferral.is_on and threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if is_outermost else ()
    taken = [number for number in signals if signal.getsignal(number) is signal.default_int_handler]
    try:
        _deferral.is_on = True
        for number in taken:
            signal.signal(number, _note)
        yield
    finally:
        try:
            for number in taken:
                signal.signal(number, signal.default_int_handler)
            stop_if_interrupted()
        finally:
            if is_outermost:
                _deferral.is_on, _deferral.noted_at = False, None
                if _deferral.repeater:
                    _deferral.repeater.cancel()


def stop_if_interrupted(*_event: object) -> None:
    """It takes any arguments, so that it can subscribe to a ledger."""
    if _deferral.noted_at is not None:
        raise KeyboardInterrupt from None


def _note(number: int, _frame: object) -> None:
    if _deferral.noted_at is not None:
        if time.monotonic() - _deferral.noted_at > _ECHO_SECONDS:
            raise KeyboardInterrupt
        return
    _deferral.noted_at = time.monotonic()
    if number == signal.SIGTERM:
        _deferral.repeater = threading.Timer(_PATIENCE_SECONDS, os.kill, (os.getpid(), number))
        _deferral.repeater.start()
    elif os.isatty(2):
        os.write(2, _HINT)
