"""What a journal's folder may hold, who may read it, and which times it takes."""

import os
from datetime import UTC, datetime, timedelta

import pytest

from tests.audit.journals import FIRST, advise, lines_of, rows_until
from twin import InputError


def test_a_journal_begins_beside_a_file_managers_files(tmp_path):
    (tmp_path / "journal").mkdir()
    (tmp_path / "journal" / "desktop.ini").touch()
    assert advise(tmp_path, 0).decision.id == 1


def test_appending_keeps_the_group_and_the_mode(tmp_path):
    groups = {4321} if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
    if not groups:
        pytest.skip("the user has one group only")
    advise(tmp_path, 0)
    log, group = tmp_path / "journal" / "journal.jsonl", groups.pop()
    os.chown(log, -1, group)
    log.chmod(0o640)
    advise(tmp_path, 1)
    assert (log.stat().st_gid, log.stat().st_mode & 0o777) == (group, 0o640)


def test_a_time_over_a_year_ahead_is_not_sealed(tmp_path):
    today, rows = (datetime.now(UTC) - FIRST).days, rows_until(FIRST)
    advise(tmp_path, 0)
    with pytest.raises(InputError, match="over a year past both"):
        advise(tmp_path, today + 370, rows)
    advise(tmp_path, today + 360, rows)
    assert len(lines_of(tmp_path / "journal")) == 2


def test_a_time_near_the_last_flow_is_sealed_however_far_ahead(tmp_path):
    days = (datetime.now(UTC) - FIRST).days + 800
    rows = [(time + timedelta(days=days), *rest) for time, *rest in rows_until(FIRST)]
    assert advise(tmp_path, days, rows).digest
