"""Appending advice to a journal, so that two calls at once, or a kill, lose and fork nothing.

Calls take turns under a lock that dies with its process. An entry's files are on the disk before
its line, and the line arrives by replacing the whole log, so a reader never meets half of one.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from dateutil.relativedelta import relativedelta

from twin.advice.journal import AdviceGiven, Journal, is_journal
from twin.advice.kept_flows import FLOWS_FOLDER
from twin.base.durable import is_clutter, sync, write_atomically, write_files
from twin.base.errors import InputError, TwinError
from twin.control.loading.loader import LoadedPolicy
from twin.ledger.manifest import JOURNAL, POLICY_FOLDER
from twin.ledger.storage.audit_log import sealed_line
from twin.ledger.storage.run_reader import DamagedRunError

_LOCK = "journal.lock"
_OWN = (JOURNAL, f"{JOURNAL}.draft", _LOCK, FLOWS_FOLDER, POLICY_FOLDER)
_LONGEST_WAIT_MINUTES = 10


@contextmanager
def locked(folder: str | Path) -> Iterator[Journal]:
    """Lock and yield the folder's journal, or a new one.

    Other writers wait until the block ends.
    """
    folder = Path(folder)
    with ExitStack() as stack:
        with _writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            _require_room(folder)
            stack.enter_context(_turn_at(folder))
            sync(folder.absolute().parent)
        journal = Journal.read(folder, only_last=True) if is_journal(folder) else Journal(folder)
        try:
            if journal.fault:
                raise DamagedRunError(journal.fault)
            _ = journal.flows
        except DamagedRunError as error:
            raise DamagedRunError(
                f"nothing is added to {folder}, which is damaged: {error}. Restore it from a copy, "
                "or keep it as it is and pass a new --journal"
            ) from None
        yield journal


def next_number(journal: Journal, at: datetime) -> int:
    """The number of the next entry. Refuses a time before that of the last entry."""
    if journal.last_time and at < journal.last_time:
        last, this = (time.astimezone(UTC).isoformat() for time in (journal.last_time, at))
        raise InputError(
            f"the last entry of {journal.folder} is for {last}, and this one, for {this}, would "
            "come before it: pass a later --at, or leave out --journal to look at the past"
        )
    return len(journal.hashes) + 1


def refuse_far_future(at: datetime, last_flow: datetime) -> None:
    """Refuse a time over a year past both the last flow and the clock.

    It is likely a slip, and its entry would keep every earlier one out of the journal for good.
    """
    if at > max(last_flow, datetime.now(UTC)) + relativedelta(years=1):
        raise InputError(
            f"{at.date()} is over a year past both today and the last flow, of {last_flow.date()}, "
            "and a journal takes no entry before its last: correct --at or --to, or leave out "
            "--journal to look that far ahead"
        )


def append(
    journal: Journal, given: AdviceGiven, policy: LoadedPolicy, files: dict[str, bytes]
) -> str:
    """Seal an entry, with its `files` of new flows. Returns the new digest, once it is on disk."""
    code = policy.code
    given = given.model_copy(update={"spec": given.spec.keeping(code.texts, code.imported)})
    fields = given.model_dump(mode="json", exclude={"events"}) | {"events": given.events}
    line, digest = sealed_line(fields, journal.digest)
    files = files | {f"{given.source_folder}/{name}": text for name, text in code.texts.items()}
    folder = journal.folder
    with _writing(folder):
        new_files = {name: it for name, it in files.items() if not (folder / name).exists()}
        write_files(folder, new_files)
        ending = b"" if journal.text[-1:] in (b"", b"\n") else b"\n"
        write_atomically(folder / JOURNAL, journal.text + ending + line.encode() + b"\n")
    return digest


def _require_room(folder: Path) -> None:
    others = [it for it in folder.iterdir() if it.name not in _OWN and not it.name.startswith(".")]
    if not all(map(is_clutter, others)) and not is_journal(folder):
        raise InputError(
            f"{folder} is not a journal, and has other files: pass a new or empty --journal"
        )


def _turn_at(folder: Path) -> AbstractContextManager[object]:
    """Wait for the journal's lock, which is then held until the returned context ends."""
    import filelock  # advice with no journal starts without it

    try:
        return filelock.FileLock(folder / _LOCK).acquire(timeout=60 * _LONGEST_WAIT_MINUTES)
    except filelock.Timeout:
        raise TwinError(
            f"another call has held the journal for {_LONGEST_WAIT_MINUTES} minutes: end it, and "
            "retry"
        ) from None


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TwinError(
            f"cannot write to {folder}: {error.strerror or error}. No advice was recorded: mend "
            "that, or pass another --journal"
        ) from None
