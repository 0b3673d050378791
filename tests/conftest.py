import json
from typing import NamedTuple

import pytest
from hypothesis import settings

from twin.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `twin` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        capsys.readouterr()
        return Finished(main([str(word) for word in words]), *capsys.readouterr())

    return command
