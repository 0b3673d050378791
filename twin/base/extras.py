"""Importing an optional package, with a message that says how to get it."""

from collections.abc import Iterator
from contextlib import contextmanager

from twin.base.errors import TwinError


class MissingExtraError(TwinError, ImportError):
    """An optional package is not installed."""


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Put around the import."""
    try:
        yield
    except ModuleNotFoundError as error:
        message = f"{purpose} needs {error.name}: pip install 'treasury-twin[{extra}]'"
        raise MissingExtraError(message, name=error.name) from None
