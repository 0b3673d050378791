"""A stored run for a notebook: `twin.open_run`. It audits, and gives data frames."""

from datetime import timedelta
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from twin.audit.explain.explanation import Explanation, explain
from twin.audit.records import open_sealed_run
from twin.base.display import Displayed
from twin.base.errors import InputError, TwinError, whole_number
from twin.ledger.storage import run_reader as stored
from twin.ledger.storage.run_reader import summary_of
from twin.ledger.summary import Summary

if TYPE_CHECKING:
    import pandas

    from twin.verify.verdict import Verdict


class Run(Displayed):
    """A stored run, to verify, explain or load as data frames.

    It holds no file open, and gives nothing of a run whose seals are broken.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @cached_property
    def summary(self) -> Summary:
        with open_sealed_run(self.folder) as run:
            manifest = run.manifest
        if (summary := summary_of(manifest)) is None:
            raise TwinError(f"{self.folder} has no summary, as its status is {manifest.status}")
        return summary

    def verify(self, expect: str | None = None, *, rerun: bool = True) -> "Verdict":
        """Check the run's seals and its page, and play it again unless `rerun` is off.

        `expect` is the run's digest, as it was kept somewhere else.
        """
        from twin.verify.folder import verify

        return verify(self.folder, expect, rerun=rerun)

    def explain(self, id: int) -> Explanation:
        """Say why the decision with this id was made, and what came of it."""
        with open_sealed_run(self.folder) as run:
            return explain(run, whole_number("id", id, 1, 2**31))

    def series(self, every: str | timedelta | None = None) -> "pandas.DataFrame":
        """The balances, the holdings, the peg and the flows: hourly, or as in `every="1D"`."""
        from twin.audit.frames import series_frame

        with open_sealed_run(self.folder) as run:
            return series_frame(run, every)

    def flows(self) -> "pandas.DataFrame":
        """A row for each mint and redemption."""
        from twin.audit.frames import flows_frame

        with open_sealed_run(self.folder) as run:
            return flows_frame(run)

    def decisions(self) -> "pandas.DataFrame":
        """A row for each review, by its id."""
        from twin.audit.frames import decisions_frame

        with open_sealed_run(self.folder) as run:
            return decisions_frame(run)


def open_run(folder: str | PathLike[str] | Summary) -> Run:
    """Open the run in a folder, or the one that gave this summary.

    A damaged run opens too, so that `verify` can say what is wrong.
    """
    if isinstance(folder, Summary):
        if not folder.run_dir:
            raise InputError("this run kept no folder: run it again without out=False")
        folder = folder.run_dir
    if not isinstance(folder, str | PathLike):
        raise InputError(f"open_run takes a run's folder, not {type(folder).__name__}")
    return Run(stored.require_run(Path(folder)).absolute())
