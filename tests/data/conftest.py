from pathlib import Path

import pytest

from twin.data.flows import read_flows
from twin.data.options import ReadOptions

REAL_FILES = Path(__file__).parents[3] / "shared" / "data"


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
