"""Standard output and error that outlast a closed pipe, and show our signs on any console."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO, cast

_PLAIN = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("“”", '"'),
    "’": "'",
    "…": "...",
    "×": "x",
    "·": "*",
    "÷": "/",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "²": "^2",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY",
}


def showable(text: str, stream: TextIO) -> str:
    """Text in the characters that a stream can encode. Our signs turn plain, and others escaped."""
    if text.isascii():
        return text
    encoding = getattr(stream, "encoding", None) or "utf-8"
    lacking = {ord(sign): to for sign, to in _PLAIN.items() if not sign.encode(encoding, "ignore")}
    return text.translate(lacking).encode(encoding, "backslashreplace").decode(encoding)


def for_results(stream: TextIO | None) -> TextIO:
    """Wrap a stream so that a closed pipe is no error. Any other failure to write is one."""
    return cast(TextIO, _Outlet(stream or io.StringIO(), is_needed=True))


def for_messages(stream: TextIO | None) -> TextIO:
    """Wrap a stream so that no failure to write is an error, as there is nowhere to report it."""
    return cast(TextIO, _Outlet(stream or io.StringIO(), is_needed=False))


class _Outlet:
    """A stream that writes `showable` text, and discards the rest once a write has failed."""

    def __init__(self, stream: TextIO, *, is_needed: bool) -> None:
        self._stream, self._is_needed = stream, is_needed

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._writing():
            self._stream.write(showable(text, self._stream))
        return len(text)

    def flush(self) -> None:
        with self._writing():
            self._stream.flush()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Otherwise Python's own last flush fails too, and makes the exit status 120.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if self._is_needed and not _is_closed_pipe(error):
                raise


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
    return isinstance(error, BrokenPipeError) or on_windows
