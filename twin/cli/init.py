"""The work of `twin init`: finding an issuer's files, and writing its first `twin.toml`.

The file has dotted keys and no table headers, so that a line means the same wherever it is pasted.
"""

import json
import os
import re
import shlex
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin.base.doubts import Doubt
from twin.base.errors import InputError
from twin.base.options import ISSUERS_FILE, SWITCH, Option
from twin.base.wording import counted, listed, money, printable
from twin.config.kinds import Kind
from twin.reading.flows.reader import read_flows
from twin.reading.holdings.reader import read_holdings
from twin.reading.holdings.records import Holdings
from twin.reading.holdings.terms import with_terms
from twin.reading.limits import read_limits
from twin.reading.values.options import FileOptions
from twin.runs.file_options import names_in_a_file
from twin.runs.options import AssessOptions, When

_NAMED_FOR = {
    "holdings": {"holding", "holdings", "positions", "portfolio"},
    "flows": {"flow", "flows", "mints", "redemptions"},
    "limits": {"limit", "limits"},
}
_TABLES = ".csv", ".tsv", ".json", ".jsonl", ".parquet", ".xlsx"
_USUAL_TERMS: dict[Kind, tuple[str, ...]] = {
    "deposit": ("pays = true", "settles = true", "insured = 250000"),
    "repo": ("cleared = true",),
    "fund": ("in_custody = true",),
}
_ON_TERMS = (
    "Your counterparties. Mints and payouts go through a bank that pays, and trades through the "
    "one that settles. insured is the most dollars that are insured at a bank. Repo that is "
    "cleared centrally, and a fund's shares that are in custody, are outside the cap on one "
    "counterparty. also_called lists the other names that your files have for one."
)
_WIDTH = 100
_OPENING = """\
# twin assess, advise, backtest, holdings and flows read this file when run in this folder.
# The command line wins, and paths are relative to this file.
# A line that begins with # does nothing. Remove the # only from a line that is true.

# The rules: occ, genius, nydfs, mica or mica-significant
# rules.preset = "occ"

# Your own dollars outside the reserve, which you would put in after a loss
# reserve.capital = 0
"""


@dataclass(frozen=True)
class Written:
    """What the new file names."""

    files: Mapping[str, str]
    counterparties: Sequence[str]
    doubts: Sequence[Doubt]

    @property
    def sentence(self) -> str:
        parties = counted(len(self.counterparties), "counterparty", "counterparties")
        return (
            f"Wrote {ISSUERS_FILE} for {listed(self.files.values())}, with {parties} and "
            f"{counted(len(self.doubts), 'doubt')} to settle. Read it, and remove the # from "
            "each line that is true."
        ) + "".join(
            f" No file of {role} was found by its name: add options.{role} to it."
            for role in ("holdings", "flows")
            if role not in self.files
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "file": ISSUERS_FILE,
            "options": dict(self.files),
            "counterparties": list(self.counterparties),
            "doubts": [doubt.to_json() for doubt in self.doubts],
        }


def write_issuers_file(
    given: Mapping[str, str | None], as_of: When | None, how: FileOptions
) -> Written:
    """Read the files, given or found by their names, and write `twin.toml` in this folder."""
    if os.path.lexists(ISSUERS_FILE):
        raise InputError(f"{ISSUERS_FILE} is here already: edit it, or move it to start again")
    files = _files(given)
    holdings, doubts = None, list[Doubt]()
    if "holdings" in files:
        holdings = with_terms(read_holdings(files["holdings"], as_of, how.holdings), {})
        doubts += holdings.doubts
    if "flows" in files:
        doubts += read_flows(files["flows"], how.flows).doubts
    if "limits" in files:
        limits = read_limits(files["limits"], how)
        doubts += limits.record.doubts
    lines = [_OPENING, *(f"options.{role} = {_quoted(name)}" for role, name in files.items())]
    lines += _option_lines(how.as_flags())
    settling = list(_doubt_lines(doubts))
    lines += settling
    lines += _counterparty_lines(holdings, settling) if holdings else ()
    try:
        content = "\n".join([*lines, ""]).encode()
    except UnicodeEncodeError:
        raise InputError("a file's name is not valid Unicode: rename it") from None
    with open(ISSUERS_FILE, "xb") as file:
        file.write(content)
    return Written(files, list(holdings.counterparties) if holdings else [], doubts)


def _files(given: Mapping[str, str | None]) -> dict[str, str]:
    """The file for each role: the one given, or else the only one here that is named for it."""
    taken = {Path(name).resolve() for name in given.values() if name}
    tables = [
        path
        for path in sorted(Path().iterdir())
        if path.suffix.lower() in _TABLES and path.is_file() and path.resolve() not in taken
        if not path.name.startswith((".", "~$"))
    ]
    files = {}
    for role, words in _NAMED_FOR.items():
        named = [it.name for it in tables if words & set(re.findall("[a-z]+", it.stem.lower()))]
        if name := given[role]:
            files[role] = name
        elif len(named) > 1:
            raise InputError(f"the {role} may be {listed(named, 'or')}: say which, with --{role}")
        elif named and named[0] in files.values():
            other = next(it for it, name in files.items() if name == named[0])
            raise InputError(f"{named[0]} may be the {other} or the {role}: pass it as one of them")
        elif named:
            files[role] = named[0]
    if not files.keys() & {"holdings", "flows"}:
        raise InputError(
            "no file here is named like holdings.csv or flows.csv: pass --holdings FILE and "
            "--flows FILE"
        )
    return files


def _doubt_lines(doubts: Sequence[Doubt]) -> Iterator[str]:
    """Each doubt as a comment, above the commented lines that would settle it."""
    by_remedy: dict[str, list[Doubt]] = {}
    for doubt in doubts:
        by_remedy.setdefault(doubt.to_settle, []).append(doubt)
    for remedy, (first, *others) in by_remedy.items():
        more = f" The same line settles {len(others):,} more." if others else ""
        yield ""
        yield from _comment(f"In doubt: {first.text}{more}")
        lines = _option_lines(shlex.split(remedy)) if remedy.startswith("--") else [remedy]
        yield from (f"# {_escaped(line)}" for line in lines)


def _counterparty_lines(holdings: Holdings, settling: Sequence[str]) -> Iterator[str]:
    """Each counterparty, with the terms that suit what it holds and that no doubt has offered."""
    offered = {line.rpartition(" = ")[0] for line in settling}
    kinds = {(row.counterparty, row.kind) for row in holdings.rows}
    yield ""
    yield from _comment(_ON_TERMS)
    for name, cents in holdings.counterparties.items():
        yield ""
        yield from _comment(f"{money(cents / 100)} is with {name}")
        terms = [it for kind, own in _USUAL_TERMS.items() if (name, kind) in kinds for it in own]
        lines = [f"# counterparties.{_quoted(name)}.{term}" for term in terms]
        yield from (line for line in lines if line.rpartition(" = ")[0] not in offered)


def _option_lines(words: Sequence[str]) -> Iterator[str]:
    """The words of a command line, as lines of the file."""
    names, declared, rest = names_in_a_file(AssessOptions), AssessOptions.declared(), iter(words)
    for word in rest:
        name, is_joined, value = word.removeprefix("--").partition("=")
        option = declared[names[name][0]] if name in names else None
        if option and option.kind is SWITCH:
            yield f"options.{name} = true"
        elif name.endswith("skip-lines"):
            lines = value if is_joined else next(rest, "")
            yield from _comment(f"--{name} {lines} is not kept: the next export has other lines.")
        else:
            yield _option_line(name, option, value if is_joined else next(rest, ""))


def _option_line(name: str, option: Option | None, value: str) -> str:
    """An option that may be repeated has a line for each value, since TOML takes a key once."""
    if option and option.kind.gather:
        return f"options.{name}.{_quoted(value)} = true"
    return f"options.{name} = {_quoted(value)}"


def _comment(text: str) -> list[str]:
    one_line = " ".join(printable(text).split())
    return [f"# {line}" for line in textwrap.wrap(one_line, _WIDTH - 2, break_on_hyphens=False)]


def _quoted(text: str) -> str:
    return _escaped(json.dumps(text, ensure_ascii=False))


def _escaped(line: str) -> str:
    """A line of TOML with each unseen character, which can only be in a string, as its escape."""
    return "".join(it if it.isprintable() else f"\\U{ord(it):08x}" for it in line)
