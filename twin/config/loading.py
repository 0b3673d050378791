"""Finding a scenario, following its `extends`, applying overrides and validating it."""

import copy
import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError

from twin import migrations
from twin.base.errors import InputError, suggest
from twin.base.options import ISSUERS_FILE
from twin.base.text_files import decode, read_bytes
from twin.base.units import DAY_US
from twin.config.counterparties import Counterparties, Terms, holdings_on_terms
from twin.config.incidents import INCIDENTS
from twin.config.layers import QUOTED, Keys, key_parts, layered, restarted, with_settings
from twin.config.scenario import Scenario

MAX_SCENARIO_BYTES = 5_000_000
_MAX_PROBLEMS_SHOWN = 3
# What another code page, or damaged UTF-8, looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|Ã[\xa0-\xbf]")
_SETTING = re.compile(rf"((?:\.\s*{QUOTED}|[^=])*+)=(.*)", re.DOTALL)
OPTIONS, COUNTERPARTIES = "options", "counterparties"

ScenarioSource = str | Path | Mapping[str, Any]


class StatedOption(NamedTuple):
    """A value under `[options]`, with the file that states it and that file's folder."""

    value: Any
    where: str
    folder: Path


def built_in_scenarios() -> dict[str, Path]:
    folder = Path(str(files("twin.scenarios")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_scenario(source: ScenarioSource, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Load a built-in name, a TOML file or a dict, with `settings` by dotted key laid over it."""
    return checked(read_scenario(source), as_settings(settings), source_name(source))


def as_settings(settings: Mapping[str, Any] | None) -> Mapping[str, Any]:
    """A caller's overrides by dotted key, once they are known to be a dict."""
    if not isinstance(settings, Mapping | None):
        raise InputError(f"settings must be a dict, such as {{'days': 7}}, not {settings!r}")
    return settings or {}


def read_scenario(source: ScenarioSource, *, for_built_ins: Keys | None = None) -> Keys:
    """Read a scenario's keys, with those that it inherits, without checking them.

    `for_built_ins`, if given, stands in for the keys of each built-in scenario.
    """
    if isinstance(source, Mapping):
        return _extended(copy.deepcopy(dict(source)), "scenario", Path(), (), for_built_ins)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a name, a file or a dict, not {source!r:.60}")
    return _read(_locate(os.fspath(source), Path()), (), for_built_ins)


def users_own_keys(source: ScenarioSource) -> Keys:
    """The keys that a user's own files state, without those taken from built-in scenarios."""
    return read_scenario(source, for_built_ins={})


def rests_on_built_in(source: ScenarioSource) -> bool:
    """Whether a scenario is built in, or extends one that is."""
    return "is_built_in" in read_scenario(source, for_built_ins={"is_built_in": True})


def terms_of(
    source: ScenarioSource | None, settings: Mapping[str, Any] | None = None
) -> dict[str, Terms]:
    """Each counterparty's terms, as a scenario and the settings over it state them."""
    table = {} if source is None else read_scenario(source)
    own = {k: it for k, it in as_settings(settings).items() if is_term(k)}
    return _terms(with_settings(table, own), "--set" if source is None else source_name(source))


def is_term(dotted: str) -> bool:
    """Whether a dotted key is under `[counterparties]`."""
    return key_parts(dotted)[0] == COUNTERPARTIES


def _terms(table: Keys, where: str) -> dict[str, Terms]:
    if COUNTERPARTIES not in table:
        return {}
    try:
        return Counterparties.model_validate({COUNTERPARTIES: table[COUNTERPARTIES]}).counterparties
    except ValidationError as error:
        raise _refusal(where, error.errors()) from None


def source_name(source: ScenarioSource) -> str:
    return str(source.get("name", "scenario") if isinstance(source, Mapping) else source)


def source_word(source: ScenarioSource) -> str:
    """How a command line names a scenario. A dict is `<dict>`: its name may be another's too."""
    return "<dict>" if isinstance(source, Mapping) else str(source)


def amend(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """A copy of the scenario with these settings laid over it, checked again."""
    return checked(as_table(scenario), settings, scenario.name)


def as_table(scenario: Scenario) -> Keys:
    """The keys that a scenario was given, as plain data with no defaults filled in."""
    return scenario.model_dump(mode="json", exclude_unset=True)


def with_incidents(scenario: Scenario, lenders: Sequence[ScenarioSource]) -> Scenario:
    """The scenario with the others' incidents added, each as far from its start as it was."""
    for source in lenders:
        # Its incidents may name holdings that only the borrower has, so it is not checked alone.
        lent = restarted(read_scenario(source), scenario.start, scenario.days)
        own = as_table(scenario)
        lender, lists = str(lent.get("name", "scenario")), {}
        for name in (name for name in INCIDENTS if lent.get(name)):
            is_listed = isinstance(lent[name], list | tuple)
            lists[name] = [*own.get(name, ()), *lent[name]] if is_listed else lent[name]
        if not lists:
            raise InputError(f"--with {lender}: that scenario has no stress events to add")
        before = dict(scenario.incidents())
        name = f"{scenario.name}+{lender}"[:200]
        scenario = checked(own | lists | {"name": name}, {}, f"--with {lender}")
        for place, incident in scenario.incidents():
            day = incident.onset_us(scenario.origin) / DAY_US
            if place not in before and not 0 <= day < scenario.days:
                remedy = (
                    f"make it last at least {math.floor(day) + 1} days" if day > 0 else "move that"
                )
                raise InputError(
                    f"--with {lender}: one of its {place.partition('.')[0]} would begin on "
                    f"day {day:.1f}, outside this run of {scenario.days:g} days: {remedy}"
                )
    return scenario


def parse_setting(text: str) -> tuple[str, Any]:
    """Split a command line's `key=value` into the key and its parsed value."""
    setting = _SETTING.fullmatch(text)
    if not setting or not setting[1].strip():
        raise InputError(f"{text!r} is not KEY=VALUE, such as settlement.window_hours=4")
    return setting[1].strip(), parse_value(setting[2])


def parse_sweeps(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Parse each `key=a,b,c` of a command line into the key and its list of values."""
    sweeps: dict[str, list[Any]] = {}
    for text in texts:
        dotted, _, listed = (part.strip() for part in text.partition("="))
        if not dotted or not listed or dotted in sweeps:
            raise InputError(f"{text!r} is not KEY=A,B,C with a key that is swept only once")
        values = parse_value(f"[{listed}]")
        sweeps[dotted] = (
            values if isinstance(values, list) else [*map(parse_value, listed.split(","))]
        )
    return sweeps


def parse_value(text: str) -> Any:
    """A value as TOML reads it, or else as a bare word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _locate(name: str, beside: Path) -> Path:
    built_in = built_in_scenarios()
    if name in built_in:
        return built_in[name]
    path = beside / os.path.expanduser(name)
    if path.suffix or len(Path(name).parts) > 1 or path.is_file():
        return path
    raise InputError(f"no scenario is named {name!r}: {suggest(name, built_in)}")


def _read(path: Path, children: tuple[Path, ...], for_built_ins: Keys | None) -> Keys:
    if for_built_ins is not None and path in built_in_scenarios().values():
        return dict(for_built_ins)
    if path.resolve() in children:
        raise InputError(f"{path}: extends goes round in a circle")
    unstated: Keys = {OPTIONS: {}} if path.name == ISSUERS_FILE else {"name": path.stem}
    own = unstated | _parse(path)
    return _extended(own, str(path), path.parent, (*children, path.resolve()), for_built_ins)


def _extended(
    own: Keys, where: str, beside: Path, children: tuple[Path, ...], for_built_ins: Keys | None
) -> Keys:
    if OPTIONS in own:
        own[OPTIONS] = _options(own[OPTIONS], where, beside)
    parents = own.pop("extends", [])
    parents = [parents] if isinstance(parents, str | os.PathLike) else parents
    if not isinstance(parents, list | tuple) or not all(
        isinstance(parent, str | os.PathLike) for parent in parents
    ):
        raise InputError(f"{where}: extends must name a scenario or a file, or be a list of them")
    inherited: Keys = {}
    try:
        for parent in parents:
            later = _read(_locate(os.fspath(parent), beside), children, for_built_ins)
            if inherited and "start" in later:
                inherited = restarted(inherited, later["start"])
            inherited = layered(inherited, later)
    except InputError as error:
        raise InputError(f"{where}: extends: {error}") from None
    try:
        return layered(inherited, {"description": ""} | own)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _options(table: Any, where: str, folder: Path) -> dict[str, StatedOption]:
    """A file's `[options]`, each under its name with hyphens."""
    if not isinstance(table, Mapping):
        raise InputError(f'{where}: options is a table, as in options.flows = "flows.csv"')
    options = {}
    for written, value in table.items():
        if (name := str(written).replace("_", "-")) in options:
            raise InputError(f"{where}: options.{name} is given twice: keep one")
        options[name] = StatedOption(value, where, folder)
    return options


def _parse(path: Path) -> Keys:
    text, encoding = decode(read_bytes(path, MAX_SCENARIO_BYTES), str(path))
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a").replace("\N{NO-BREAK SPACE}", " ")
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if not table and path.name != ISSUERS_FILE:
        raise InputError(f'{path}: no keys in it; a scenario may be as short as extends = "calm"')
    if encoding == "cp1252" and _NOT_WESTERN.search(str(table)):
        raise InputError(f"{path}: its text is in an unknown code page; save it as UTF-8")
    return table


def checked(table: Keys, settings: Mapping[str, Any], where: str) -> Scenario:
    """Validate these keys and `settings` as a scenario. An error begins with `where`."""
    table = with_settings({k: it for k, it in table.items() if k != OPTIONS}, settings)
    if OPTIONS in table:
        raise InputError("--set is for a scenario's keys: give an option by its own name")
    if isinstance(version := table.get("format"), int) and version > migrations.FORMAT:
        raise InputError(f"{where}: format {version} is from a later release; upgrade to read it")
    terms, holdings = _terms(table, where), table.get("holdings")
    table.pop(COUNTERPARTIES, None)
    is_listed = isinstance(holdings, list | tuple) and all(isinstance(it, dict) for it in holdings)
    try:
        if terms and holdings and is_listed:
            table["holdings"] = holdings_on_terms(holdings, terms)
        return Scenario.model_validate(migrations.scenario_file(table))
    except ValidationError as error:
        raise _refusal(where, error.errors()) from None
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def refuse_unknown_keys(source: ScenarioSource) -> None:
    """Refuse a misspelt key in a scenario that is read only for its options and terms."""
    table, where = read_scenario(source), source_name(source)
    _terms(table, where)
    rest = {k: it for k, it in table.items() if k not in (OPTIONS, COUNTERPARTIES)}
    try:
        Scenario.model_validate(migrations.scenario_file(rest))
    except ValidationError as error:
        if unknown := [it for it in error.errors() if it["type"] == "extra_forbidden"]:
            raise _refusal(where, unknown) from None
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def _refusal(where: str, problems: Iterable[Mapping[str, Any]]) -> InputError:
    described = [_describe(problem) for problem in problems if _is_relevant(problem)]
    return InputError(f"{where}: " + "; ".join(described[:_MAX_PROBLEMS_SHOWN]))


def _is_relevant(problem: Mapping[str, Any]) -> bool:
    """Whether to report a validation error.

    A factor is a number or a table, and only the errors of the form that was written count.
    """
    location = problem["loc"]
    if "baseline_factor" not in location[:-1]:
        return True
    if "float" in location[location.index("baseline_factor") + 1]:
        return not isinstance(problem["input"], dict)
    return bool(problem["type"] != "model_type")


def _describe(problem: Mapping[str, Any]) -> str:
    location = list(problem["loc"])
    if "baseline_factor" in location[:-1]:
        del location[location.index("baseline_factor") + 1]
    if location[:1] == [COUNTERPARTIES] and location[1:]:
        location[1] = f'"{location[1]}"'
    dotted = ".".join(map(str, location))
    if problem["type"] == "extra_forbidden":
        return f"unknown key {dotted}: {_nearest_key(location)}"
    if problem["type"] == "missing":
        return f"{dotted} is required"
    if problem["type"] == "value_error":
        return f"{dotted}: {problem['ctx']['error']}".removeprefix(": ")
    message = problem["msg"].replace("Input should", "should").replace("tuple", "list")
    message = re.sub(r"valid dictionary( or instance of \w+)?", "table", message)
    return f"{dotted} {message}, not {problem['input']!r:.60}"


def _nearest_key(location: list[Any]) -> str:
    *parents, name = (part for part in location if isinstance(part, str))
    if parents[:1] == [COUNTERPARTIES]:
        return suggest(name, Terms.model_fields)
    keys = [*_all_keys(Scenario), ("extends",), (OPTIONS,), (COUNTERPARTIES,)]
    if elsewhere := [".".join(key) for key in keys if key[-1] == name]:
        if elsewhere == [name]:
            return f"{name} belongs at the top, above the first [table]"
        return f"did you mean {' or '.join(elsewhere)}?"
    return suggest(name, [key[-1] for key in keys if list(key[:-1]) == parents])


def _all_keys(model: type[BaseModel]) -> list[tuple[str, ...]]:
    keys: list[tuple[str, ...]] = []
    for name, field in model.model_fields.items():
        keys.append((name,))
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys += [(name, *inner) for inner in _all_keys(kind)]
    return keys
