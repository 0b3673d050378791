"""What is assumed of a counterparty's failure: how long it pays nothing, and what is then lost."""

from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

from twin.config.sections import Section, Share, key

BUCK = 0.995
"""The backing below which a money fund "breaks the buck"."""


def uninsured(deposit: float, insured: float) -> float:
    """The part of a deposit that its bank's failure puts at risk, in the unit of these two."""
    return max(deposit - insured, 0)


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
    bank_loss: Share = key(0.2, "The share of uninsured deposits lost in a failure (assumed)")
    loss_by_name: _ByName = key(
        (), 'Other shares, as in { "First Bank" = 0.05 }. A dealer or fund otherwise loses none'
    )

    def loss(self, name: str | None, *, is_bank: bool) -> float:
        """The share that is lost of uninsured deposits, or of what is with a dealer or fund."""
        return dict(self.loss_by_name).get(name or "", self.bank_loss if is_bank else 0.0)

    def bank_loss_usd(self, name: str | None, deposit_usd: float, insured_usd: float) -> float:
        """What this bank's failure takes from a deposit. The insured part loses nothing."""
        return self.loss(name, is_bank=True) * uninsured(deposit_usd, insured_usd)
