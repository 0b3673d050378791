"""What an issuer states once about a bank, a dealer or a fund, whatever today's holdings are."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

from pydantic import Field, model_validator

from twin.config.kinds import KINDS, Kind
from twin.config.reserve import Deadline
from twin.config.scenario import not_held
from twin.config.sections import Amount, Section, key


class Terms(Section):
    """One table under `[counterparties]`. None leaves a matter to the holdings."""

    insured: Amount | None = key(None, "The most dollars of its deposits that are insured")
    in_custody: bool | None = key(None, "A fund: its shares are in custody, so outside the cap")
    cleared: bool | None = key(None, "Its repo is cleared centrally, so outside the cap")
    pays: bool | None = key(None, "A bank: mints arrive here, and payouts leave")
    settles: bool | None = key(None, "A bank: the cash of trades moves here")
    min_balance: Amount | None = key(None, "A bank: the least to keep there")
    deadline: Deadline | None = key(None, "Its own cut-off for wires, or for orders. Eastern time")
    accounts: tuple[str, ...] = key(
        (), "A bank: its accounts, as its statements name them", max_length=1000
    )
    also_called: tuple[str, ...] = key((), "Its other names in your files", max_length=100)

    def for_the_desk(self, kind: Kind) -> dict[str, Any]:
        """Those that no column of a file can state, as keys of a holding of this kind."""
        terms = {"pays", "settles", "min_balance", "deadline"}.intersection(KINDS[kind].keys)
        return self.model_dump(include=terms, exclude_none=True)

    def misfit(self, kinds: Collection[object]) -> str | None:
        """What is wrong, if a term is for none of the kinds that its counterparty holds."""
        for term in self.model_dump(exclude_none=True):
            suited = [kind for kind, row in KINDS.items() if term in row.keys]
            if suited and not any(kind in kinds for kind in suited):
                return f"holds no {suited[0]}, so {term} does not apply to it"
        return None


class Counterparties(Section):
    """The terms that a scenario file states. A run keeps only their effect on its holdings."""

    counterparties: dict[str, Terms] = Field(default={}, max_length=2000)

    @model_validator(mode="after")
    def _each_account_once(self) -> Self:
        uses = Counter(it for terms in self.counterparties.values() for it in terms.accounts)
        for number in (number for number, count in uses.items() if count > 1):
            raise ValueError(f"counterparties: the account {number} is listed twice")
        return self


def holdings_on_terms(
    holdings: Sequence[dict[str, Any]], terms: Mapping[str, Terms]
) -> list[dict[str, Any]]:
    """A scenario's own `[[holdings]]`, with the terms laid over them.

    Raises ValueError for a counterparty that is not held, or a term that does not fit it.
    """
    updated = [dict(holding) for holding in holdings]
    for name, stated in terms.items():
        names = name, *stated.also_called
        held = [it for it in updated if it.get("name") in names or it.get("group") in names]
        if not held:
            known = {str(it["name"]) for it in holdings if it.get("name")}
            raise ValueError(f"counterparties: {not_held(name, known)}")
        if misfit := stated.misfit([it.get("kind") for it in held]):
            raise ValueError(f'counterparties: "{name}" {misfit}')
        values = stated.model_dump(exclude={"also_called", "accounts"}, exclude_none=True)
        for holding in held:
            if holding.get("group", holding.get("name")) in stated.also_called:
                holding["group"] = name
            keys = next(
                (row.keys for kind, row in KINDS.items() if kind == holding.get("kind")), ()
            )
            holding |= {term: value for term, value in values.items() if term in keys}
            for term in ("insured", "min_balance"):  # each is the bank's, and not each account's
                if term in keys and term in values:
                    values[term] = 0.0
    return updated
