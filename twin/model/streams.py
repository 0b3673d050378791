"""The independent random streams of a path."""

from enum import IntEnum

import numpy as np

MAX_SEED = 2**63 - 1


class Stream(IntEnum):
    MINTS = 0
    REDEMPTIONS = 1
    PANIC = 2
    FACTORS = 3
    POLICY = 4


def generator(seed: int, path: int, stream: Stream) -> np.random.Generator:
    """Keyed, not summed: studies with neighbouring seeds share no path."""
    key = np.random.SeedSequence(seed, spawn_key=(path, int(stream)))
    return np.random.Generator(np.random.SFC64(key))
