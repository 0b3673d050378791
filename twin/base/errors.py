"""The errors that the twin raises on purpose, and the common checks that raise them."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral
from typing import Any

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE, errno.ENFILE


class TwinError(Exception):
    """A run or a check failed. The message is for the user."""


class InputError(TwinError, ValueError):
    """A file, key, name or option is wrong. Nothing was simulated."""


class MissingExtraError(TwinError, ImportError):
    """An optional package is not installed."""


def lacked_room(error: BaseException | None) -> bool:
    """Whether an error, or one that led to it, is a lack of disk, memory or open files."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) in _NO_ROOM:
            return True
        error = error.__context__
    return False


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an error about an unknown name: the nearest known one, or else all of them."""
    names = {name.lower(): name for name in sorted(known)}
    if nearest := get_close_matches(word.lower(), names, n=1):
        return f"did you mean {names[nearest[0]]}?"
    return f"choose from {', '.join(names.values())}"


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """The value as an int, or an InputError unless it is a whole number in the range."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Turn the failed import of an optional package into advice on installing it."""
    try:
        yield
    except ModuleNotFoundError as error:
        message = f"{purpose} needs {error.name}: pip install 'treasury-twin[{extra}]'"
        raise MissingExtraError(message, name=error.name) from None
