"""A stored run for a notebook: `twin.open_run`. It audits, and gives data frames."""

from datetime import timedelta
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from twin.audit.explain.explanation import Explanation, explain
from twin.audit.verify.run import verify
from twin.audit.verify.verdict import Verdict
from twin.base.display import Displayed, View
from twin.base.errors import InputError, TwinError, whole_number
from twin.ledger.storage import run_reader as stored
from twin.ledger.storage.stored_summary import summary_of
from twin.ledger.summary import Summary

if TYPE_CHECKING:
    import pandas


class Run(Displayed):
    """A stored run, to verify, explain or load as data frames.

    It holds no file open. What it gives is as stored: only `verify` says whether that is true.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def summary(self) -> Summary:
        manifest = stored.read_manifest(self._folder)
        if (summary := summary_of(manifest)) is None:
            raise TwinError(f"{self._folder} has no summary, as its status is {manifest.status}")
        return summary

    def verify(self, expect: str | None = None) -> Verdict:
        """Check that the run is unchanged and kept to its scenario.

        `expect` is the run's digest, as it was kept somewhere else.
        """
        return verify(self._folder, expect)

    def explain(self, id: int) -> Explanation:
        """Say why the decision with this id was made, and what came of it."""
        with stored.open_run(self._folder) as run:
            return explain(run, whole_number("id", id, 1, 2**31))

    def series(self, every: str | timedelta | None = None) -> "pandas.DataFrame":
        """The balances, the holdings, the peg and the flows: hourly, or as in `every="1D"`."""
        from twin.audit.export.frames import series_frame

        with stored.open_run(self._folder) as run:
            return series_frame(run, every)

    def flows(self) -> "pandas.DataFrame":
        """A row for each mint and redemption."""
        from twin.audit.export.frames import flows_frame

        with stored.open_run(self._folder) as run:
            return flows_frame(run)

    def decisions(self) -> "pandas.DataFrame":
        """A row for each review, by its id."""
        from twin.audit.export.frames import decisions_frame

        with stored.open_run(self._folder) as run:
            return decisions_frame(run)

    def _view(self) -> View:
        try:
            view = self.summary._view()
        except TwinError as error:
            return View(f"in {self._folder.name}", [str(error)])
        return view._replace(headline=f"in {self._folder.name}, {view.headline}")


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
