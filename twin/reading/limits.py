"""Reading an issuer's own limits from a file: a row each, of measure, name, amber and red.

A limit that is misread would pass a reserve that it should stop, so no unit is ever guessed, and no
row can be skipped.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import cast

from pydantic import ValidationError

from twin.base.doubts import Doubt, to_accept
from twin.base.errors import InputError, suggest
from twin.config.limits import LEAST_DOLLARS, Limit
from twin.config.rules import RULES, Rule
from twin.config.scenario import not_held
from twin.reading.files.cells import AmbiguousCellError, BadCellError, is_blank, quoted
from twin.reading.files.formats import Source, open_table
from twin.reading.files.table import Table
from twin.reading.holdings.names import name_key
from twin.reading.values.amounts import NumberReader
from twin.reading.values.columns import Places, find_columns, list_columns, recogniser, simplify
from twin.reading.values.file_record import FileRecord
from twin.reading.values.options import DEFAULT_OPTIONS, Settling
from twin.reading.values.remarks import (
    COMMON_WORDS,
    is_for_names,
    unknown_words,
    word_set,
    words_in,
)

_COLUMNS = {
    "measure": "measure rule metric",
    "name": "name counterparty counterpartyname",
    "amber": "amber amberlimit amberlevel warning warn earlywarning",
    "red": "red redlimit redlevel hardlimit limit",
}
_MEASURES: dict[str, Rule] = {
    simplify(word): rule for rule, row in RULES.items() for word in (rule, row.key, row.title)
}
_LEVEL = re.compile(
    r"(?P<number>.*?)\s*(?:(?P<percent>%)|(?P<days>(?:business )?days?)|"
    r"(?P<scale>k|mm?|million|bn?|billion))?",
    re.IGNORECASE | re.DOTALL,
)
_SCALES = {"k": 10**3, "m": 10**6, "b": 10**9}
_MOST_ROWS = 2000
_ORDINARY_WORDS = COMMON_WORDS.union(
    word_set(
        "board risk committee alco treasury treasurer cfo cro policy appetite statement minutes "
        "resolution section limit limits internal own hard soft early warning trigger level amber "
        "red minimum maximum min max floor cap ceiling least most set agreed adopted review "
        "active yes true current force reserve reserves assets supply share cash deposits bank "
        "banks dealer fund repo bills liquidity maturity average weighted wam counterparty "
        "concentration exposure single any one each name backing payout deadline business buffer "
        "operating percent general"
    )
)


class _BadLimitError(Exception):
    """Why a row is no limit."""


@dataclass(frozen=True)
class LimitsFile:
    """The limits in a file, each with its place there, such as "line 3"."""

    record: FileRecord
    limits: tuple[tuple[str, Limit], ...]

    def on(self, counterparties: Collection[str]) -> list[Limit]:
        """The limits, with each name spelled as the reserve has it. Any other is refused."""
        spellings = {name_key(name): name for name in sorted(counterparties)}
        found: dict[tuple[Rule, str | None], tuple[str, Limit]] = {}
        for place, limit in self.limits:
            name = limit.name
            if name and name not in counterparties and not (name := spellings.get(name_key(name))):
                problem = not_held(limit.name or "", counterparties)
                raise InputError(f"{self.record.name}, {place}: {problem}")
            if (limit.measure, name) in found:
                earlier, _ = found[limit.measure, name]
                raise InputError(f"{self.record.name}, {place}: it repeats {earlier}; keep one")
            found[limit.measure, name] = place, limit.model_copy(update={"name": name})
        return [limit for _, limit in found.values()]


def read_limits(source: Source, options: Settling = DEFAULT_OPTIONS) -> LimitsFile:
    """Read limits from a file or a data frame."""
    table = open_table(source, recogniser(_COLUMNS), None)
    places = find_columns(table, _COLUMNS, {})
    if "measure" not in places or not places.keys() & {"amber", "red"}:
        raise InputError(
            f"{table.name}: limits need the columns measure, name, amber and red, and it has "
            f"{list_columns(table.header)}"
        )
    unknown = [table.header[at] for at in table.unplaced(places) if _has_levels(table.sample(at))]
    if unknown and not places.keys() >= {"amber", "red"}:
        raise InputError(f"{table.name}: name the column {quoted(unknown[0])} amber or red")
    rows = [(line, cells) for line, cells in table.body if any(cell.strip() for cell in cells)]
    if not 0 < len(rows) <= _MOST_ROWS:
        raise InputError(f"{table.name}: it must have from 1 to {_MOST_ROWS:,} limits")
    for line, problem in table.faults:
        raise InputError(f"{table.name}, {table.unit} {line}: {problem}")
    cells_of = [(line, _by_role(cells, places)) for line, cells in rows]
    numbers = (_parts(it[level])["number"] for _, it in cells_of for level in ("amber", "red"))
    read, limits = NumberReader(numbers, None, table.commas_part), []
    for (line, cells), (_, whole) in zip(cells_of, rows, strict=True):
        try:
            if any(cell.strip() for cell in whole[len(table.header) :]):
                raise _BadLimitError(
                    "it has more cells than the header: put quotes round an amount"
                )
            limits.append((f"{table.unit} {line}", _limit(cells, read)))
        except _BadLimitError as problem:
            raise InputError(f"{table.name}, {table.unit} {line}: {problem}") from None
    doubts = () if options.accepts("remark") else tuple(_doubts(table, places, rows, options))
    return LimitsFile(FileRecord(table.name, table.sha256, (), (), doubts), tuple(limits))


def _doubts(
    table: Table, places: Places, rows: list[tuple[int, Sequence[str]]], options: Settling
) -> Iterator[Doubt]:
    """A doubt for each remark beside a limit that is not understood: it may change its meaning."""
    titles = {at: table.header[at] or f"{at + 1}" for at in table.unplaced(places)}
    read = [at for at, it in titles.items() if not (options.ignores(it) or _is_for_people(it))]
    asked = set()
    for line, cells in rows:
        known = _ORDINARY_WORDS.union(words_in(_by_role(cells, places)["name"]))
        remarks = [cells[at].strip() for at in read if at < len(cells)]
        for remark in (*remarks, table.comments.get(line, "")):
            is_settled = is_blank(remark) or remark in asked or options.accepts(remark)
            if not is_settled and unknown_words(remark, known):
                asked.add(remark)
                yield Doubt(
                    code="remark",
                    text=f"The limit at {table.unit} {line} says {quoted(remark)}, which is not "
                    "understood. It is applied as its levels are written.",
                    to_settle=to_accept(remark),
                    file=table.name,
                    line=line,
                    name=remark,
                )


def _is_for_people(title: str) -> bool:
    """Whether a column names who set a limit. A bank's name there would say whom it covers."""
    return is_for_names(title) and not {"bank", "entity", "institution", "party"} & {
        *words_in(title)
    }


def _has_levels(cells: Collection[str]) -> bool:
    return any(re.fullmatch(r"\$?[\d.,]+ ?%?", cell.strip()) for cell in cells)


def _by_role(cells: Sequence[str], places: Places) -> dict[str, str]:
    filled = {role: cells[at] for role, at in places.items() if at < len(cells)}
    return {role: "" if is_blank(filled.get(role, "")) else filled[role] for role in _COLUMNS}


def _parts(cell: str) -> re.Match[str]:
    return cast("re.Match[str]", _LEVEL.fullmatch(cell.strip()))


def _limit(cells: dict[str, str], read: NumberReader) -> Limit:
    if not (measure := _MEASURES.get(simplify(cells["measure"]))):
        raise _BadLimitError(
            f"{quoted(cells['measure'])} is no measure: {suggest(cells['measure'], RULES)}"
        )
    levels = {key: _level(cells[key], measure, read) for key in ("amber", "red") if cells[key]}
    try:
        return Limit(measure=measure, name=" ".join(cells["name"].split()) or None, **levels)
    except ValidationError as error:
        problem = error.errors()[0]
        raise _BadLimitError(problem.get("ctx", {}).get("error") or problem["msg"]) from None


def _level(cell: str, measure: Rule, read: NumberReader) -> float:
    """A level as a share, as days or as dollars. A bare number that could be two is refused."""
    parts, in_days = _parts(cell), RULES[measure].unit.endswith("days")
    try:
        number = read(parts["number"])
    except (BadCellError, AmbiguousCellError) as error:
        raise _BadLimitError(f"{quoted(cell)} {error}".partition("; pass")[0]) from None
    is_dollars = bool(parts["scale"] or re.search(r"\$|usd", cell, re.IGNORECASE))
    if number < 0 or read.other_currencies:
        raise _BadLimitError(f"{quoted(cell)} is negative, or not in dollars")
    if in_days:
        if parts["percent"] or is_dollars:
            raise _BadLimitError(f"{measure} is in days, and {quoted(cell)} is not")
        return float(number)
    if parts["days"] or (is_dollars and measure != "counterparty"):
        raise _BadLimitError(f"{measure} is a share, and {quoted(cell)} is not")
    if parts["percent"]:
        if number > 100 and measure != "backing":
            raise _BadLimitError(f"{quoted(cell)} is more than the whole reserve")
        return float(number / 100)
    number *= _SCALES[parts["scale"][0].lower()] if parts["scale"] else 1
    if is_dollars and 0 < number < LEAST_DOLLARS:
        raise _BadLimitError(f"{quoted(cell)} is too few dollars to be meant: write them in full")
    is_plain = number < 1 or (measure == "backing" and number < 2)
    if not (is_plain or (measure == "counterparty" and number >= LEAST_DOLLARS)):
        dollars = ", or dollars in full" if measure == "counterparty" else ""
        raise _BadLimitError(f"{quoted(cell)} has no unit: write {number}%{dollars}")
    return float(number)
