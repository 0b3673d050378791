import json
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from twin.cli import main
from twin.reading.flows.reader import read_flows
from twin.reading.values.options import ReadOptions
from twin.runtime.process_state import collect_rarely

REAL_FILES = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
collect_rarely()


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


@pytest.fixture(scope="session")
def real_files() -> Path:
    if not REAL_FILES.is_dir():
        pytest.skip("other people's files are not part of the project; expected in ../shared/data")
    return REAL_FILES


@pytest.fixture
def save(tmp_path):
    def save(content: str | bytes, name: str = "flows.csv") -> Path:
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: read_flows(save(content), ReadOptions(**options))
