"""Where two JSON documents differ."""

import json
import math
from collections.abc import Iterator, Mapping
from itertools import takewhile
from typing import Any, NamedTuple

_SHOWN_CHARACTERS = 80
_DEEPEST = 8


class Difference(NamedTuple):
    """A place where two documents differ, and the value in each.

    `key` is a path such as `scenario.regimes.0.from_day`. A side without it has None.
    """

    key: str
    first: Any
    second: Any


def differences(first: Any, second: Any, path: tuple[str, ...] = ()) -> Iterator[Difference]:
    """Yield each place where two JSON values differ.

    As JSON sees it: 2 and 2.0 are one number, true is not 1, and null is not a missing key.
    """
    ours, theirs = _parts(first), _parts(second)
    if ours is None or theirs is None or type(first) is not type(second) or len(path) > _DEEPEST:
        if first != second or isinstance(first, bool) != isinstance(second, bool):
            yield Difference(".".join(path), first, second)
        return
    for key in {**ours, **theirs}:
        if key in ours and key in theirs:
            yield from differences(ours[key], theirs[key], (*path, key))
        else:
            yield Difference(".".join((*path, key)), ours.get(key), theirs.get(key))


def differences_beyond_rounding(first: Any, second: Any) -> Iterator[Difference]:
    """The same, less what differs only in the last bits, as floats do between platforms."""
    for it in differences(first, second):
        are_floats = isinstance(it.first, float) and isinstance(it.second, float)
        if not (are_floats and math.isclose(it.first, it.second, rel_tol=1e-12, abs_tol=1e-12)):
            yield it


def shown(value: Any) -> str:
    """A value on one line, cut short if it is long."""
    text = json.dumps(value, ensure_ascii=False, default=vars)
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}…"


def contrast(difference: Difference, first_place: str, second_place: str) -> str:
    """A difference in words, saying where each of its values was found."""
    key, first, second = difference
    if first is None and second is None:
        return f"{key} is null {first_place} or {second_place}, and missing from the other"
    if isinstance(first, str) and isinstance(second, str):
        # Long texts are shown from just before they part, or both would be cut alike.
        alike = takewhile(bool, map(str.__eq__, first, second))
        start = sum(alike) - _SHOWN_CHARACTERS // 4
        if start > _SHOWN_CHARACTERS // 2:
            first, second = f"…{first[start:]}", f"…{second[start:]}"
    return f"{key} is {shown(first)} {first_place}, but {shown(second)} {second_place}"


def _parts(value: Any) -> Mapping[str, Any] | None:
    if isinstance(value, list | tuple):
        return {str(index): part for index, part in enumerate(value)}
    return value if isinstance(value, dict) else None
