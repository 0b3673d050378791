"""A doubt: something that could make an answer wrong, and that only the user can settle.

Each has the one line that settles it: an option if it begins with `--`, and otherwise a line of
`twin.toml`.
"""

import json
import math
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from twin.base.units import BASIS_POINT


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """One doubt. Its `text` is a whole sentence, and `usd` is the money that it bears on.

    With no `usd`, it bears on the whole answer. `line` and `name` say where it is in its `file`.
    """

    code: str
    text: str
    to_settle: str
    usd: float | None = None
    file: str | None = None
    line: int | None = None
    name: str | None = None

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))


def are_material(doubts: Iterable[Doubt], reserve_usd: float) -> bool:
    """Whether these doubts bear on over a basis point of the reserve, all together."""
    amounts = [math.inf if doubt.usd is None else abs(doubt.usd) for doubt in doubts]
    return math.fsum(amounts) > BASIS_POINT * reserve_usd


def to_accept(words: str) -> str:
    """The option which says that a remark, a name or a doubt's code does no harm."""
    words = " ".join(words.split())
    return (
        f"--accept={shlex.quote(words)}"
        if words.startswith("-")
        else f"--accept {shlex.quote(words)}"
    )


def accepted_by_code(
    code: str, text: str, usd: float | None = None, file: str | None = None
) -> Doubt:
    """A doubt that `--accept` settles, given its code."""
    return Doubt(code=code, text=text, to_settle=to_accept(code), usd=usd, file=file)


def to_ignore(column: str) -> str:
    """The option which says that a column tells nothing of its rows."""
    return f"--ignore-columns {shlex.quote(' '.join(column.split()))}"


def is_accepted(words: str, accepted: Iterable[str]) -> bool:
    """Whether the user gave these very words to `--accept`, in any case and spacing."""
    plain = words.casefold().split()
    return any(plain == text.casefold().split() for text in accepted)


def to_state(counterparty: str, term: str, value: object) -> str:
    """The line of `twin.toml` that states one of a counterparty's terms."""
    name, written = (json.dumps(it, ensure_ascii=False) for it in (counterparty, value))
    return f"counterparties.{name}.{term} = {written}"
