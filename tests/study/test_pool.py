"""Local workers follow the caller's directory, and their troubles never pass for bad input."""

import errno
import os
import subprocess
import sys
from collections.abc import Callable
from typing import NamedTuple

import pytest

from twin import InputError, TwinError
from twin.runtime.workers import open_workers

INTERRUPTS_ITS_GROUP = """
import os, signal, time
from twin.runtime.workers import start_early

signal.signal(signal.SIGINT, lambda *_: None)
start_early(2, "json")
for _ in range(20):
    os.killpg(0, signal.SIGINT)
    time.sleep(0.01)
print("ended")
"""


def on_two_workers(work):
    class Errand(NamedTuple):
        run: Callable[[], object]

    with open_workers(2, None) as pool:
        return list(pool([Errand(work)]))


def test_workers_follow_a_change_of_directory(tmp_path, monkeypatch):
    for folder in (tmp_path / "first", tmp_path / "second"):
        folder.mkdir()
        monkeypatch.chdir(folder)
        assert on_two_workers(os.getcwd) == [str(folder.resolve())]


def test_a_workers_full_disk_is_no_bad_input():
    def meet_a_full_disk():
        try:
            raise OSError(errno.ENOSPC, "No space left on device")
        except OSError as error:
            raise InputError(f"cannot make the folder: {error.strerror}") from None

    with pytest.raises(TwinError, match="No space left") as raised:
        on_two_workers(meet_a_full_disk)
    assert not isinstance(raised.value, InputError)


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="it needs a group of processes")
def test_ctrl_c_while_the_workers_start_prints_no_traceback():
    line = [sys.executable, "-c", INTERRUPTS_ITS_GROUP]
    done = subprocess.run(line, capture_output=True, text=True, start_new_session=True)
    assert (done.stdout, done.stderr) == ("ended\n", "")
