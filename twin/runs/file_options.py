"""The `[options]` of a scenario file such as `twin.toml`, laid under those of a call.

A value there is read as its word on a command line would be. Every start loads this module, so it
imports the reader of scenarios only when there is one to read.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from datetime import date
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from twin.base.errors import InputError, suggest
from twin.base.options import ISSUERS_FILE, REQUIRED, SWITCH, Option, Options, each
from twin.reading.values.options import FlowsFile
from twin.runs import options as commands

if TYPE_CHECKING:
    from pathlib import Path

    from twin.config.loading import StatedOption

_COMMANDS: tuple[type[Options], ...] = (
    commands.AssessOptions,
    commands.AdviseOptions,
    commands.BacktestOptions,
    commands.RunOptions,
    commands.CompareOptions,
    commands.StressOptions,
    commands.TailOptions,
    commands.CalibrateOptions,
)
_ADDED_UP = "accept", "ignore_columns"
_SAME_AS_KEY = {"rules": "rules.preset", "capital": "reserve.capital"}
_TEXT_OR_NUMBER = "LINES", "AMOUNT[@TIME]"
_REFUSED = {
    "scenario": 'to start from another scenario, write extends = "NAME" at the top',
    "scheduler": "a cluster can run code on this machine, so pass --scheduler yourself",
}


def with_file_options(command: type[Options], given: dict[str, Any]) -> dict[str, Any]:
    """The keywords of a call, over the options that its scenario states for this command.

    The call wins, but `accept` and `ignore_columns` add up, and settings merge key by key.
    """
    stated = dict(_keywords(command, _stated_options(given)))
    given = {name: it for name, it in given.items() if it is not None or name not in stated}
    keywords = stated | given
    for name in stated.keys() & given.keys() & {*_ADDED_UP}:
        keywords[name] = list(dict.fromkeys([*each(stated[name]), *each(given[name])]))
    if isinstance(settings := given.get("settings"), Mapping):
        keywords["settings"] = {**stated.get("settings", {}), **settings}
        for name, key in _SAME_AS_KEY.items():
            if key in settings and name not in given:
                keywords.pop(name, None)
    _require_all(command, keywords)
    return keywords


def _stated_options(given: Mapping[str, Any]) -> dict[str, StatedOption]:
    sources = each(given.get("scenario", given.get("scenarios")))
    if not sources:
        return {}

    from twin.config.loading import OPTIONS, read_scenario

    first, *others = (read_scenario(source).get(OPTIONS, {}) for source in sources)
    if any(other != first for other in others):
        raise InputError(
            "these scenarios differ in their [options], and a study has one set of options: have "
            "each extend the file that states them, or give them on the command line"
        )
    return dict(first)


def _require_all(command: type[Options], keywords: Mapping[str, Any]) -> None:
    declared = command.declared().items()
    missing = {name: it for name, it in declared if it.default is REQUIRED and name not in keywords}
    if missing:
        flags = ", ".join(it.flag for it in missing.values())
        hint = f"; or name the file as options.{_file_name(command)} in {ISSUERS_FILE}"
        raise InputError(
            f"the following arguments are required: {flags}{hint if 'file' in missing else ''}"
        )


def _file_name(command: type[Options]) -> str:
    """The option that fills a command's FILE."""
    return "flows" if issubclass(command, FlowsFile) else "holdings"


def names_in_a_file(command: type[Options]) -> dict[str, tuple[str, bool]]:
    """Each name that `[options]` may use, with its keyword and, of a switch, what true gives."""
    names = {}
    for keyword, option in command.declared().items():
        if keyword == "file":
            names[_file_name(command)] = keyword, True
        elif keyword == "statements" or not option.is_argument:
            flags = {True: option.flag}
            if option.kind is SWITCH:
                flags |= {value: flag for value, (flag, _) in option.switches().items()}
            names[keyword.replace("_", "-")] = keyword, True
            names |= {flag.removeprefix("--"): (keyword, value) for value, flag in flags.items()}
    return names


def _keywords(
    command: type[Options], stated: Mapping[str, StatedOption]
) -> Iterator[tuple[str, Any]]:
    """The stated options that this command has, as its keywords with their values."""
    names = names_in_a_file(command) if stated else {}
    given_as: dict[str, str] = {}
    for name, (value, where, folder) in stated.items():
        try:
            if name in _REFUSED:
                raise InputError(_REFUSED[name])
            if name not in names:
                _require_known(name)
                continue
            keyword, when_true = names[name]
            if (earlier := given_as.setdefault(keyword, name)) != name:
                raise InputError(f"it sets the same as options.{earlier}: keep one")
            option = command.declared()[keyword]
            if option.kind is SWITCH:
                yield keyword, _switch(value) == when_true
            else:
                yield keyword, _value(option, value, folder)
        except InputError as error:
            raise InputError(f"{where}: options.{name}: {error}") from None


def _require_known(name: str) -> None:
    known = {it for command in _COMMANDS for it in names_in_a_file(command)} - _REFUSED.keys()
    if name not in known:
        nearest = get_close_matches(name, known, n=1, cutoff=0.7)
        hint = f"did you mean {nearest[0]}?" if nearest else "a scenario's keys go above [options]"
        raise InputError(f"no command has that option: {hint}")


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"it is true or false, not {value!r}")
    return value


def _value(option: Option, written: Any, folder: Path) -> Any:
    kind = option.kind
    if kind.gather and isinstance(written, Mapping):
        if not all(isinstance(it, bool) for it in written.values()):
            raise InputError("give a list, with each value as the command line has it")
        written = [text for text, is_on in written.items() if is_on]
    words = [_word(option, it, folder) for it in each(written)]
    if kind.metavar == "LINES":
        words = [",".join(words)]
    if not kind.gather and len(words) != 1:
        raise InputError(f"it takes one value, not {len(words)}")
    try:
        values = [kind.parse(word) for word in words]
    except InputError:
        raise
    except ValueError:
        expected = "a whole number" if kind.parse is int else "a number"
        raise InputError(f"{written!r} is not {expected}") from None
    value = kind.gather(values) if kind.gather else values[0]
    option.checked(value)
    return value


def _word(option: Option, written: Any, folder: Path) -> str:
    """One value as a command line would give it, with a path made relative to the file's folder."""
    metavar = option.kind.metavar
    takes_text = option.kind.parse is str and metavar not in _TEXT_OR_NUMBER
    allowed = (str, os.PathLike) if takes_text else (str, int, float, date)
    if isinstance(written, bool) or not isinstance(written, allowed):
        raise InputError(f"{written!r:.60} is not a {metavar}: write it in quotes")
    word = written.isoformat() if isinstance(written, date) else str(written)
    if metavar == "POLICY":
        _require_built_in(word)
    return str(folder / os.path.expanduser(word)) if _is_path(metavar, word) else word


def _is_path(metavar: str, word: str) -> bool:
    from twin.config.loading import built_in_scenarios

    if metavar == "SCENARIO":
        return word not in built_in_scenarios()
    return metavar.startswith(("FILE", "DIR"))


def _require_built_in(policy: str) -> None:
    from twin.control.loading.lookup import BUILT_IN

    if (name := policy.partition(",")[0].strip()) not in BUILT_IN:
        raise InputError(
            "a file names no code to run, so pass a policy of your own with --policy. "
            f"Of those built in, {suggest(name, BUILT_IN)}"
        )
