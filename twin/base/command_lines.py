"""Writing down the command line that does a piece of work again."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import tomli_w


def run_command(
    source: str, policy: str, seed: int, path: int, options: Sequence[str], branches: str = ""
) -> str:
    """The `twin run` command line that repeats a run."""
    words = ["twin", "run", source, "--policy", policy, "--seed", str(seed)]
    words += ["--path", str(path)] if path else []
    return shlex.join([*words, *options, *(["--branches", branches] if branches else [])])


def as_toml(value: Any) -> str:
    """A value written as inline TOML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {as_toml(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    plain = value.item() if hasattr(value, "item") else value
    try:
        return tomli_w.dumps({"v": plain}).removeprefix("v = ").strip()
    except TypeError:
        return str(plain)
