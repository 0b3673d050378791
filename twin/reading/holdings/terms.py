"""Laying the issuer's terms over a file's holdings, and what is then in doubt of its names."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from twin.base.doubts import Doubt, is_accepted, to_accept, to_state
from twin.base.errors import InputError, suggest
from twin.base.units import to_cents
from twin.base.wording import listed, money
from twin.reading.files.cells import quoted
from twin.reading.holdings.names import firm_in, look_alikes, name_key
from twin.reading.holdings.records import HoldingRow, Holdings
from twin.reading.holdings.understanding import is_a_bank

if TYPE_CHECKING:  # pydantic is slow to load, and a file alone needs none of it
    from twin.config.counterparties import Terms

_Rows = Sequence[HoldingRow]


def with_terms(holdings: Holdings, terms: Mapping[str, "Terms"]) -> Holdings:
    """Join names, apply each counterparty's terms to its rows, and add the doubts about names.

    A counterparty that is not held is an error, which offers the nearest. So is a term for a kind
    of holding that it does not have.
    """
    holdings = _with_overdrawn_banks(holdings, terms)
    renamed = _stated_names(holdings, terms)
    by_name = defaultdict(list)
    for row in holdings.rows:
        name = renamed.get(row.counterparty or "", row.counterparty)
        by_name[name].append(replace(row, counterparty=name))
    for name, stated in terms.items():
        if misfit := stated.misfit({row.kind for row in by_name[name]}):
            raise InputError(f"counterparties: {quoted(name)} {misfit}")
    held = {name: list(_under(terms.get(name or ""), rows)) for name, rows in by_name.items()}
    doubts, doubted = list(holdings.doubts), set[int]()
    for code, rows, told, to_settle in _questions(held, terms, holdings.accepted):
        if cents := sum(row.cents for row in rows):
            doubted.update(row.line for row in rows)
            doubts.append(
                Doubt(
                    code=code,
                    text=f"{holdings.name}, line {rows[0].line}: {money(cents / 100)} {told}.",
                    to_settle=to_settle,
                    usd=cents / 100,
                    file=holdings.name,
                    line=rows[0].line,
                    name=rows[0].counterparty,
                )
            )
    every = sorted((row for rows in held.values() for row in rows), key=lambda row: row.line)
    marked = (replace(row, is_in_doubt=True) if row.line in doubted else row for row in every)
    return replace(holdings, rows=tuple(marked), doubts=tuple(doubts), terms=terms)


def _with_overdrawn_banks(holdings: Holdings, terms: Mapping[str, "Terms"]) -> Holdings:
    """An overdraft is read as cash that is owed. A stated bank that has one is still held, at 0."""
    owed = [row for row in holdings.rows if row.kind == "unsettled" and row.cents < 0]
    empty = (
        replace(row, kind="deposit", counterparty=name, value_cents=0, maturity=None)
        for row in owed
        for name in terms
        if name in row.description and name not in holdings.counterparties
    )
    return replace(holdings, rows=(*holdings.rows, *empty))


def _stated_names(holdings: Holdings, terms: Mapping[str, "Terms"]) -> dict[str, str]:
    """For each name in the file that has terms, the name under which they are stated."""
    in_file = {name_key(name): name for name in holdings.counterparties}
    renamed: dict[str, str] = {}
    for name, stated in terms.items():
        spellings = (form for it in (name, *stated.also_called) for form in (it, firm_in(it).name))
        own = {in_file[key] for form in spellings if form and (key := name_key(form)) in in_file}
        if not own:
            raise InputError(
                f"counterparties: {holdings.name} holds nothing with {quoted(name)}: "
                f"{suggest(name, holdings.counterparties)}"
            )
        if taken := own & renamed.keys():
            first = renamed[min(taken)]
            raise InputError(f"counterparties: {quoted(first)} and {quoted(name)} are one name")
        renamed |= dict.fromkeys(own, name)
    return renamed


def _under(terms: "Terms | None", rows: _Rows) -> Iterator[HoldingRow]:
    """One counterparty's rows with its terms, which win over their columns.

    Insurance is for each depositor at a bank, and not for each account.
    """
    insured = max(row.insured_cents for row in rows)
    if terms and terms.insured is not None:
        insured = to_cents(terms.insured)
    for row in rows:
        if row.kind == "deposit":
            row = replace(row, insured_cents=min(insured, row.cents))
            insured -= row.insured_cents
        elif row.kind == "repo" and terms and terms.cleared is not None:
            row = replace(row, cleared=terms.cleared and not row.is_bilateral)
        elif row.kind == "fund" and terms and terms.in_custody is not None:
            row = replace(row, in_custody=terms.in_custody)
        yield row


def _questions(
    held: Mapping[str | None, _Rows], terms: Mapping[str, "Terms"], accepted: Sequence[str]
) -> Iterator[tuple[str, _Rows, str, str]]:
    """Yield each doubt's code, its rows, its words and the line that settles it."""
    for name, rows in held.items():
        swept = [row for row in rows if row.unstated == "insured"]
        if name is None:
            told = "may be an insured sweep, and counts as uninsured. Name it, to state its cover"
            for row in (it for it in swept if not is_accepted(it.description, accepted)):
                yield "insured", [row], told, to_accept(row.description)
            continue
        stated, shown = terms.get(name), quoted(name)
        insured = stated.insured if stated else None
        names = name, *(stated.also_called if stated else ())
        cash = [row for row in rows if row.kind == "deposit" and row.insured_cents < row.cents]
        if swept and insured is None:
            usd = round(sum(row.cents for row in swept) / 100)
            told = f"with {shown} may be an insured sweep. Say how much is insured, if only 0"
            yield "insured", swept, told, to_state(name, "insured", usd)
        elif not (swept or any(map(is_a_bank, names)) or is_accepted(name, accepted)):
            yield "no-bank", cash, f"is cash with {shown}, which may be no bank", to_accept(name)
        if not stated or stated.cleared is None:
            hinted = [row for row in rows if row.unstated == "cleared" and not row.cleared]
            told = f"of repo with {shown} counts toward the cap, unless it is cleared centrally"
            yield "cleared", hinted, told, to_state(name, "cleared", True)
    firms = (name for name, rows in held.items() if name and rows[0].kind != "fund")
    for group in look_alikes(firms):
        unsettled = [name for name in group if not is_accepted(name, accepted)]
        unsettled.sort(key=lambda name: sum(row.cents for row in held[name]))
        if len(unsettled) > 1:
            *smaller, largest = unsettled
            told = (
                f"is with {listed(map(quoted, smaller))}, which may fail together with "
                f"{quoted(largest)}. If they are apart, pass {' '.join(map(to_accept, smaller))}"
            )
            rows = [row for name in smaller for row in held[name]]
            others = [*(terms[largest].also_called if largest in terms else ()), *smaller]
            yield "look-alike", rows, told, to_state(largest, "also_called", others)
