"""Opening a run or a journal for an auditor. A record that was edited is refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.advice.journal import Journal, is_journal
from twin.audit.phrases import one_line
from twin.audit.seals import check_seals, source_problem
from twin.ledger.storage.run_reader import DamagedRunError, StoredRun, open_run, require_run

RunOrJournal = StoredRun | Journal
"""Each has a `folder`, its `decisions`, and the `scenario_of` each by its number."""


@contextmanager
def open_record(folder: str | Path) -> Iterator[RunOrJournal]:
    """Open a folder as a run or as a journal, whichever it is, once its seals hold."""
    if is_journal(folder):
        journal = Journal.read(Path(folder))
        refuse_if_broken(journal.folder, journal_problems(journal))
        yield journal
    else:
        with open_sealed_run(folder) as run:
            yield run


@contextmanager
def open_sealed_run(folder: str | Path) -> Iterator[StoredRun]:
    """Open a run once its seals hold. One that is unfinished is read up to its last seal."""
    seals = check_seals(require_run(folder))
    refuse_if_broken(Path(folder), seals.problems)
    with open_run(folder, seals.last_seq) as run:
        yield run


def require_sealed(folder: Path) -> None:
    """Refuse the folder of a run or a journal, unless its seals hold."""
    with open_record(folder):
        pass


def journal_problems(journal: Journal) -> list[str]:
    """How a journal's lines, its files of flows and its kept policies fail their hashes."""
    problems = [journal.fault] if journal.fault else []
    try:
        _ = journal.flows
    except DamagedRunError as error:
        problems.append(str(error))
    sources = {given.source_folder: given.spec.source_files for given in journal.advice}
    for place, hashes in sources.items():
        if problem := source_problem(journal.folder, place, hashes):
            problems.append(problem)
    return problems


def refuse_if_broken(folder: Path, problems: list[str]) -> None:
    if problems:
        raise DamagedRunError(one_line(f"{folder} fails its seal. {problems[0]}"))
