"""Writing down the command line that does a piece of work again."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

_POLICY_FILE = re.compile(r"(.+?\.py)([:,].*)", re.DOTALL)
_QUOTED_FOLDERS = r"""(?<=['"])/[^'"\n]*/(?=[^'"/\n]+/?['"])"""  # these may have spaces
_BARE_FOLDERS = r"(?<![^\s(\[=])(/[^\s/]+)+/(?=\S)"
_FOLDERS = re.compile(f"{_QUOTED_FOLDERS}|{_BARE_FOLDERS}")


def run_command(
    source: str, policy: str, seed: int, path: int, options: Sequence[str], branches: str = ""
) -> str:
    """The `twin run` command line that repeats a run."""
    words = ["twin", "run", source, "--policy", policy, "--seed", str(seed)]
    words += ["--path", str(path)] if path else []
    return shlex.join([*words, *options, *(["--branches", branches] if branches else [])])


def for_handing_over(command: str) -> str:
    """A command line with no absolute path, which would tell of the machine that ran it.

    A file under the working folder is named from there, and any other by its name alone.
    """
    return shlex.join(map(_placeless, shlex.split(command)))


def _placeless(word: str) -> str:
    policy = _POLICY_FILE.fullmatch(word)
    file, rest = policy.groups() if policy else (word, "")
    if not (os.path.isabs(file) and os.path.exists(file)):
        return word
    folder, here = Path(file).parent.resolve(), Path.cwd()
    short = (folder.relative_to(here) if folder.is_relative_to(here) else Path()) / Path(file).name
    # A bare word could be taken for an option, or for the name of a built-in scenario.
    is_plain = short.suffix and not str(short).startswith("-")
    return f"{'' if is_plain else './'}{short}{rest}"


def without_folders(message: str) -> str:
    """A message in which each absolute path is cut to its last name."""
    return _FOLDERS.sub("", message)


def _as_key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def as_toml(value: Any) -> str:
    """A value written as inline TOML."""
    if isinstance(value, Mapping):
        pairs = (f"{_as_key(str(key))} = {as_toml(inner)}" for key, inner in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    plain = value.item() if hasattr(value, "item") else value
    try:
        return tomli_w.dumps({"v": plain}).removeprefix("v = ").strip()
    except TypeError:
        return str(plain)
