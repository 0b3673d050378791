"""Every command on a small and a large input: as a process, and in a Python that has run it."""

import io
import subprocess
import sys
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.counterparties import write_holdings
from benchmarks.measure import EXAMPLES, seconds_for
from benchmarks.reading import write_flows
from twin.cli import main as twin

_BARE_START = "-c", "import numba, numpy, pydantic, simpy"
_RESERVE = "--supply 1e9 --holdings"
_MORNING = "--at 2024-06-28T12:45Z"
_TAIL = "tail calm --policy max-yield --set days=10 --above-bp 60 --paths 2000"
_RECORDS = "run issuer --out small", "run false-alarm --out large"
_COMMANDS = {
    "`run`": {
        "`issuer`": "run issuer",
        "`false-alarm`": "run false-alarm",
    },
    "`compare`": {
        "10 paths of `issuer`": "compare issuer --policy ladder --runs 10",
        "100 of `false-alarm`": "compare false-alarm --policy window --runs 100",
    },
    "`stress`": {"`single-shock`": "stress single-shock --policy window"},
    "`tail`": {"2,000 paths of 10 days": _TAIL},
    "`assess`": {
        "6 counterparties": f"assess --flows flows.csv {_RESERVE} holdings.csv",
        "60": f"assess --flows flows.csv {_RESERVE} holdings-60.csv",
    },
    "`advise`": {
        "6 counterparties": f"advise flows.csv {_MORNING} {_RESERVE} holdings.csv",
        "600": f"advise flows.csv {_MORNING} {_RESERVE} holdings-600.csv",
    },
    "`holdings`": {"19 rows": "holdings holdings.csv", "613": "holdings holdings-600.csv"},
    "`flows`": {"2,173 rows": "flows flows.csv", "500,000": "flows many.csv"},
    "`calibrate`": {"2,173 rows": "calibrate flows.csv", "500,000": "calibrate many.csv"},
    "`backtest`": {
        "2,173 rows": "backtest flows.csv --supply 1.1e9",
        "500,000": "backtest many.csv --supply 1e10",
    },
    "`audit verify`": {"`issuer`": "audit verify small", "`false-alarm`": "audit verify large"},
    "`audit explain`": {
        "`issuer`": "audit explain small 100",
        "`false-alarm`": "audit explain large 100",
    },
}


def rows() -> Iterator[tuple[str, ...]]:
    yield "Command", "Input", "As a command, s", "In bare starts", "Once loaded, s"
    with TemporaryDirectory() as folder, chdir(folder):
        _write_inputs(Path(folder))
        for name, inputs in _COMMANDS.items():
            for place, (given, line) in enumerate(inputs.items()):
                words = line.split()
                start, cold, warm = seconds_for(
                    partial(_python, *_BARE_START),
                    partial(_python, "-m", "twin", *words),
                    partial(_in_this_process, words),
                    rounds=3,
                )
                figures = f"{cold:.1f}", f"{cold / start:.1f}", f"{warm:.2f}"
                yield "" if place else name, given, *figures


def _write_inputs(folder: Path) -> None:
    for name in ("flows.csv", "holdings.csv"):
        (folder / name).write_bytes((EXAMPLES / name).read_bytes())
    for names in (60, 600):
        write_holdings(folder, names)
    write_flows(folder / "many.csv", 500_000)
    for line in _RECORDS:
        _in_this_process(line.split())


def _python(*words: str) -> None:
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True)
    _require_an_answer(done.returncode, done.stderr)


def _in_this_process(words: list[str]) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(errors := io.StringIO()):
        status = twin(words)
    _require_an_answer(status, errors.getvalue())


def _require_an_answer(status: int, errors: str) -> None:
    """Status 1 with no error is a finding, such as a fragile reserve."""
    if status > 1 or (status and errors):
        sys.exit(errors)


def main() -> None:
    for name, given, *figures in rows():
        print(f"  {name:<16}{given:<24}".replace("`", " "), *(f"{it:>16}" for it in figures))
