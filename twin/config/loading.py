"""Finding a scenario, following its `extends`, applying overrides and validating it."""

import copy
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from twin.config.errors import InputError, suggest
from twin.config.scenario import Scenario
from twin.config.text import decode, read_bytes

MAX_SCENARIO_BYTES = 5_000_000
_MAX_PROBLEMS_SHOWN = 3
# What another code page, or damaged UTF-8, looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|Ã[\xa0-\xbf]")

Table = dict[str, Any]
ScenarioSource = str | Path


def built_in_scenarios() -> dict[str, Path]:
    folder = Path(str(files("twin.scenarios")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_scenario(source: ScenarioSource, settings: Mapping[str, Any] | None = None) -> Scenario:
    """A built-in name or a TOML file, with `settings` by dotted key laid over it."""
    return _validate(_read(_locate(str(source), Path()), ()), settings or {}, str(source))


def amend(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    return _validate(scenario.model_dump(mode="json", exclude_unset=True), settings, scenario.name)


def parse_setting(text: str) -> tuple[str, Any]:
    """`key=value` from a command line."""
    dotted, equals, value = text.partition("=")
    if not equals or not dotted.strip():
        raise InputError(f"{text!r} is not KEY=VALUE, such as settlement.window_hours=4")
    return dotted.strip(), parse_value(value)


def parse_sweeps(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Each `key=a,b,c` from a command line."""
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


def _read(path: Path, children: tuple[Path, ...]) -> Table:
    if path.resolve() in children:
        raise InputError(f"{path}: extends goes round in a circle")
    own = {"name": path.stem, "description": ""} | _parse(path)
    parent = own.pop("extends", None)
    if parent is None:
        return own
    if not isinstance(parent, str):
        raise InputError(f"{path}: extends must be the name of one scenario or file")
    try:
        inherited = _read(_locate(parent, path.parent), (*children, path.resolve()))
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    return _merge(inherited, own)


def _parse(path: Path) -> Table:
    text, encoding = decode(read_bytes(path, MAX_SCENARIO_BYTES), str(path))
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a").replace("\N{NO-BREAK SPACE}", " ")
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if not table:
        raise InputError(f'{path}: no keys in it; a scenario may be as short as extends = "calm"')
    if encoding == "cp1252" and _NOT_WESTERN.search(str(table)):
        raise InputError(f"{path}: its text is in an unknown code page; save it as UTF-8")
    return table


def _merge(inherited: Table, own: Table) -> Table:
    """Tables merge key by key; anything else, lists included, is replaced."""
    merged = dict(inherited)
    for name, value in own.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(name), dict)
        merged[name] = _merge(merged[name], value) if both_tables else value
    return merged


def _override(table: Table, dotted: str, value: Any) -> None:
    *parents, last = dotted.split(".")
    node: Any = table
    for part in parents:
        place = _place(node, part, dotted)
        node = node[place] if isinstance(node, list) else node.setdefault(place, {})
    place = _place(node, last, dotted)
    node[place] = value if isinstance(node, list) else _merge(node, {last: value})[last]


def _place(node: Any, part: str, dotted: str) -> Any:
    """The index into a list, or the key into a table."""
    if isinstance(node, list) and part.isdecimal() and int(part) < len(node):
        return int(part)
    if isinstance(node, list) or part.isdecimal():
        size = len(node) if isinstance(node, list) else 0
        raise InputError(f"{dotted}: that list has {size} entries, numbered from 0")
    if not isinstance(node, dict):
        raise InputError(f"{dotted}: the key before {part} is a value, not a table")
    return part


def _validate(table: Table, settings: Mapping[str, Any], where: str) -> Scenario:
    if not isinstance(settings, Mapping):
        raise InputError(f"settings must be a dict, such as {{'days': 7}}, not {settings!r}")
    for dotted, value in settings.items():
        _override(table, str(dotted), copy.deepcopy(value))
    if isinstance(version := table.get("format"), int) and version > 1:
        raise InputError(f"{where}: format {version} is from a later release; upgrade to read it")
    try:
        return Scenario.model_validate(table)
    except ValidationError as error:
        problems = [_describe(problem) for problem in error.errors() if _is_relevant(problem)]
        raise InputError(f"{where}: " + "; ".join(problems[:_MAX_PROBLEMS_SHOWN])) from None


def _is_relevant(problem: Mapping[str, Any]) -> bool:
    """A factor is a number or a table: report only on the form that was written."""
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
    dotted = ".".join(map(str, location))
    if problem["type"] == "extra_forbidden":
        return f"unknown key {dotted}: {_nearest_key(location)}"
    if problem["type"] == "missing":
        return f"{dotted} is required"
    if problem["type"] == "value_error":
        return f"{dotted}: {problem['ctx']['error']}".removeprefix(": ")
    message = problem["msg"].replace("Input should", "should").replace("tuple", "list")
    message = re.sub(r"valid dictionary or instance of \w+", "table", message)
    return f"{dotted} {message}, not {problem['input']!r:.60}"


def _nearest_key(location: list[Any]) -> str:
    *parents, name = (part for part in location if isinstance(part, str))
    keys = [*_all_keys(Scenario), ("extends",)]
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
