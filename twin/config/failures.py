"""What is assumed of a counterparty's failure: how long it pays nothing, and what is then lost."""

from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

from twin.config.sections import Section, Share, key

BUCK = 0.995
"""The backing below which a money fund "breaks the buck"."""


def _as_pairs(given: Any) -> Any:
    if isinstance(given, tuple):
        return given
    if not isinstance(given, dict) or any(isinstance(it, bool) for it in given.values()):
        raise ValueError('give a table of shares by name, as in { "First Bank" = 0.05 }')
    return sorted(given.items())


_ByName = Annotated[
    tuple[tuple[str, Share], ...],
    BeforeValidator(_as_pairs),
    PlainSerializer(dict),
    WithJsonSchema({"type": "object", "additionalProperties": {"type": "number"}}),
]


class Failures(Section):
    days: float = key(7.0, "How long a failed counterparty pays nothing (assumed)", gt=0, le=90)
    bank_loss: Share = key(0.2, "The share of a failed bank's deposits that is lost (assumed)")
    loss_by_name: _ByName = key(
        (), 'Other shares, as in { "First Bank" = 0.05 }. A dealer or fund otherwise loses none'
    )

    def loss(self, name: str | None, *, is_bank: bool) -> float:
        """The share that is lost of a bank's deposits, or of what is with a dealer or fund."""
        return dict(self.loss_by_name).get(name or "", self.bank_loss if is_bank else 0.0)
