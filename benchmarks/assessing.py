"""The whole command `twin assess`, with its report, against the whole of one run."""

from functools import partial
from pathlib import Path

from benchmarks.measure import command, seconds_for, show

_EXAMPLES = Path(__file__).parents[1] / "examples"
_FILES = "--holdings", str(_EXAMPLES / "holdings.csv"), "--flows", str(_EXAMPLES / "flows.csv")


def main() -> None:
    assess = partial(command, "assess", *_FILES, "--supply", "1e9")
    run, every_core, one_worker = seconds_for(
        partial(command, "run", "false-alarm"), assess, partial(assess, "--workers", "1"), rounds=3
    )
    show("The command twin run false-alarm", f"{run:.1f} s")
    show("make assess against that", f"{every_core / run:.1f}×", "at most 12")
    show("The same on one worker", f"{one_worker / run:.1f}×")
