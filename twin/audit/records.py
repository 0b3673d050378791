"""The two things that the audit commands read: a run's folder, and a journal of advice."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.ledger.storage.journal_entries import Journal, is_journal
from twin.ledger.storage.run_reader import DamagedRunError, StoredRun, open_run

RunOrJournal = StoredRun | Journal
"""Each has a `folder`, its `decisions`, and the `scenario_of` each by its number."""


@contextmanager
def open_record(folder: str | Path) -> Iterator[RunOrJournal]:
    """Open a folder as a run or as a journal, whichever it is. Refuses a damaged journal."""
    if not is_journal(folder):
        with open_run(folder) as run:
            yield run
        return
    journal = Journal.read(Path(folder))
    if journal.fault:
        raise DamagedRunError(journal.fault)
    yield journal
