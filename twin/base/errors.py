"""The errors that the twin raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class TwinError(Exception):
    """A run or a check failed. The message is for the user."""


class InputError(TwinError, ValueError):
    """A file, key, name or option is wrong. Nothing was simulated."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an error about an unknown name: the nearest known one, or else all of them."""
    names = {name.lower(): name for name in sorted(known)}
    if nearest := get_close_matches(word.lower(), names, n=1):
        return f"did you mean {names[nearest[0]]}?"
    return f"choose from {', '.join(names.values())}"
