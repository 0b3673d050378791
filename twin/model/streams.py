"""The random streams of a run: one for each source of chance, all independent.

A seed and a path decide them. A run may also branch: from that minute on its streams take a new
key, so that two runs can share a past and have different futures. `twin tail` finds such runs.
"""

import re
from collections.abc import Iterator
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pydantic import NonNegativeInt

from twin.base.errors import InputError
from twin.base.units import MINUTE_US

MAX_SEED = 2**63 - 1
_PAIR = "[0-9]{1,9}:[0-9]{1,9}"


class Stream(IntEnum):
    """The sources of chance in a run, each with a generator of its own."""

    MINTS = 0
    REDEMPTIONS = 1
    PANIC = 2
    FACTORS = 3
    POLICY = 4
    SPLITTING = 5
    ONSETS = 6


class Branch(NamedTuple):
    """A minute of the run from which its random streams take a new key."""

    minute: NonNegativeInt
    key: NonNegativeInt

    @property
    def time_us(self) -> int:
        return self.minute * MINUTE_US


Branches = tuple[Branch, ...]


def generator(
    seed: int, path: int, stream: Stream, branch: Branch | None = None
) -> np.random.Generator:
    """The random generator of one stream of one path.

    The seed and the path are keys, not a sum, so studies with neighbouring seeds share no path.
    """
    key = np.random.SeedSequence(seed, spawn_key=(path, int(stream), *(branch or ())))
    return np.random.Generator(np.random.SFC64(key))


def successors(
    seed: int, path: int, stream: Stream, branches: Branches
) -> Iterator[tuple[int, np.random.Generator]]:
    """For each branch, its time and the generator that takes over then."""
    return ((branch.time_us, generator(seed, path, stream, branch)) for branch in branches)


def branches_text(branches: Branches) -> str:
    """Branches as a command line gives them: MINUTE:KEY,MINUTE:KEY."""
    return ",".join(f"{minute}:{key}" for minute, key in branches)


def parse_branches(text: str, end_us: int) -> Branches:
    """Read branches from MINUTE:KEY,... and check that they fit a run that ends at `end_us`."""
    if text == "":
        return ()
    if not isinstance(text, str) or not re.fullmatch(f"{_PAIR}(,{_PAIR})*", text):
        raise InputError(f"branches are MINUTE:KEY,... as twin tail prints them, not {text!r:.80}")
    branches = tuple(Branch(*map(int, pair.split(":"))) for pair in text.split(","))
    if any(later.minute <= earlier.minute for earlier, later in pairwise(branches)):
        raise InputError("each branch must be at a later minute than the one before it")
    if branches[-1].time_us >= end_us:
        raise InputError(f"the branch at minute {branches[-1].minute} is past the end of the run")
    return branches
