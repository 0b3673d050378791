"""What a subject's module writes its tables with: the register, the files, and plain figures.

A unit goes in a column's heading, so a cell holds one number and nothing else.
"""

import os
import pkgutil
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import loky

from twin.study.results import Statistic

PROJECT = Path(__file__).parents[2]
Rows = Iterable[Sequence[str]]
"""A table: its headings, and then each of its rows."""

_TABLES: dict[str, Callable[[], Rows]] = {}


class MissingFileError(Exception):
    """A table needs a file of other people's, which the project does not ship."""


def table(name: str) -> Callable[[Callable[[], Rows]], Callable[[], Rows]]:
    """Registers a function as the source of the table with that marker."""

    def register(rows: Callable[[], Rows]) -> Callable[[], Rows]:
        if _TABLES.setdefault(name, rows) is not rows:
            raise ValueError(f"two tables are named {name}")
        return rows

    return register


def all_tables() -> dict[str, Callable[[], Rows]]:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if module.name != "__main__":
            import_module(f"{__package__}.{module.name}")
    return _TABLES


def real_file(name: str) -> Path:
    """Other people's data, from the folder that `DATA` names, or else from `../shared/data`."""
    path = Path(os.environ.get("DATA") or PROJECT.parent / "shared" / "data", name)
    if not path.is_file():
        raise MissingFileError(f"{path} is missing (DATA=FOLDER says where such files are)")
    return path


def scratch() -> Path:
    """A new, empty folder for a run. It is removed when the command ends."""
    return Path(mkdtemp(dir=_scratch_root().name))


@cache
def _scratch_root() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="twin-results-")


def every_core() -> Executor:
    """For a table of many runs or fits that is not a study."""
    return loky.get_reusable_executor(env={"OPENBLAS_NUM_THREADS": "1"})


def number(value: float, places: int = 1) -> str:
    return f"{round(value, places) + 0.0:,.{places}f}"


def millions(usd: float, places: int = 1) -> str:
    return number(usd / 1e6, places)


def percent(share: float, places: int = 1) -> str:
    return number(100 * share, places)


def bp(deviation_bp: float) -> str:
    """Whole basis points, with a decimal below 10."""
    return number(deviation_bp, 1 if 0.05 <= abs(deviation_bp) < 9.95 else 0)


def mean_millions(statistic: Statistic) -> str:
    """A mean, with its 95% interval."""
    return f"{millions(statistic.mean)} ± {millions(statistic.ci95[1] - statistic.mean)}"
