"""Calls that append to one journal at once, or are killed at any step, lose and fork nothing."""

import errno
import multiprocessing
import os
import signal
from itertools import count

import pytest
from filelock import FileLock

import twin
from tests.audit.journals import FIRST, POSITION, advise, export_file, lines_of, rows_until
from twin.audit.records import open_record
from twin.verify.folder import verify

forked = multiprocessing.get_context("fork")


def test_calls_at_once_each_get_an_entry_of_their_own_in_one_chain(tmp_path):
    file, journal = export_file(tmp_path, rows_until(FIRST)), tmp_path / "journal"
    twin.advise(file, **POSITION)  # so that the children need not load the compiler
    start, digests = forked.Barrier(4), forked.SimpleQueue()

    def desk(number):
        start.wait()
        for call in range(3):
            position = POSITION | {"cash": 3 * number + call}
            digests.put(twin.advise(file, journal=journal, **position).digest)

    desks = [forked.Process(target=desk, args=(number,)) for number in range(4)]
    for process in desks:
        process.start()
    for process in desks:
        process.join()
    assert [process.exitcode for process in desks] == [0] * 4
    assert verify(journal).ok
    with open_record(journal) as record:
        assert sorted(given.position.cash for given in record.advice) == list(range(12))
        assert sorted(record.hashes) == sorted(digests.get() for _ in range(12))


def test_a_kill_at_any_write_leaves_the_entry_whole_or_absent_and_the_next_call_works(tmp_path):
    journal, outcomes = tmp_path / "journal", set()
    advise(tmp_path, 0)

    def killed_at(step):
        calls, fsync = count(1), os.fsync

        def dying(descriptor):
            if next(calls) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            fsync(descriptor)

        os.fsync = dying
        advise(tmp_path, step)

    for step in count(1):
        before, process = lines_of(journal), forked.Process(target=killed_at, args=(step,))
        process.start()
        process.join()
        after = lines_of(journal)
        assert (after[: len(before)], verify(journal).problems) == (before, ())
        if process.exitcode == 0:
            break
        outcomes.add((process.exitcode, len(after) - len(before)))
    assert outcomes == {(-signal.SIGKILL, 0), (-signal.SIGKILL, 1)}


def test_a_call_that_waits_too_long_for_its_turn_says_so(tmp_path, monkeypatch):
    advise(tmp_path, 0)
    monkeypatch.setattr("twin.advice.appending._LONGEST_WAIT_MINUTES", 0)
    held = FileLock(tmp_path / "journal/journal.lock")
    with held, pytest.raises(twin.TwinError, match="another call has held the journal"):
        advise(tmp_path, 1)
    assert advise(tmp_path, 1).decision.id == 2


def test_a_full_disk_gives_no_advice_and_harms_no_entry(tmp_path, monkeypatch):
    digest = advise(tmp_path, 0).digest

    def full(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    with pytest.raises(twin.TwinError, match="No space left"):
        advise(tmp_path, 1)
    monkeypatch.undo()
    assert verify(tmp_path / "journal", digest).ok
    assert advise(tmp_path, 1).decision.id == 2


def test_a_journal_that_was_made_private_stays_so(tmp_path):
    advise(tmp_path, 0)
    (tmp_path / "journal/journal.jsonl").chmod(0o600)
    advise(tmp_path, 1)
    assert (tmp_path / "journal/journal.jsonl").stat().st_mode & 0o777 == 0o600
