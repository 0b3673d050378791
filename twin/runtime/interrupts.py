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
from contextlib import ContextDecorator, contextmanager

_ECHO_SECONDS = 0.05  # a wrapper such as `timeout` passes on a signal that its child also got
_PATIENCE_SECONDS = 5.0  # nobody is there to send a second SIGTERM
_HINT = b"\ntwin: stopping at the next window; press Ctrl-C again to stop at once\n"


class _Deferral(threading.local):
    """A thread's deferred signal. Only the main thread gets signals, so only it notes one."""

    depth = 0
    taken: tuple[int, ...] = ()
    noted_at: float | None = None
    repeater: threading.Timer | None = None


_deferral = _Deferral()


class interrupts_deferred(ContextDecorator):  # noqa: N801 (it is used as a function is)
    """Put off Ctrl-C within a block, until `stop_if_interrupted` or the block's end.

    Once a signal is noted, the block ends in KeyboardInterrupt, whatever else it raises. Blocks may
    nest, cheaply. A handler that the user's program has set is left alone.
    """

    def __enter__(self) -> None:
        if not _deferral.depth and threading.current_thread() is threading.main_thread():
            handler, signals = signal.default_int_handler, (signal.SIGINT, signal.SIGTERM)
            _deferral.taken = tuple(n for n in signals if signal.getsignal(n) is handler)
            for number in _deferral.taken:
                signal.signal(number, _note)
        _deferral.depth += 1

    def __exit__(self, *_error: object) -> None:
        _deferral.depth -= 1
        if _deferral.depth:
            stop_if_interrupted()
            return
        try:
            for number in _deferral.taken:
                signal.signal(number, signal.default_int_handler)
            stop_if_interrupted()
        finally:
            _deferral.noted_at = None
            if _deferral.repeater:
                _deferral.repeater.cancel()


@contextmanager
def interrupts_ignored() -> Iterator[None]:
    """Ignore Ctrl-C for a moment. A process that is started meanwhile ignores it for good."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def stop_if_interrupted(*_event: object) -> None:
    """Raise KeyboardInterrupt if a signal was noted. Any arguments fit, so it can hear a ledger."""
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
