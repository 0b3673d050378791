import shutil
from functools import cache, partial
from itertools import count

import pytest

import twin
from tests.audit.kinds_of_run import KINDS, REAL_RUNS, RUNS, SPARSE
from tests.places import EXAMPLES


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """The folder of a kind of run, made once. Tests that change one take a `copy_of` it."""

    @cache
    def stored(kind="plain"):
        out = tmp_path_factory.mktemp("runs") / kind
        options = {"engine": "fast", "out": out, "report": False}
        if kind == "backtest":
            twin.backtest(
                EXAMPLES / "flows.csv", 1e9, since="2024-02-01", until="2024-02-05", **options
            )
            return out
        policy, settings = RUNS[kind]
        options |= {"settings": SPARSE | settings, "seed": int(kind == "other-seed")}
        if kind in REAL_RUNS:
            twin.run("issuer", policy, **options | {"settings": settings})
        elif kind == "failed":
            with pytest.raises(twin.PolicyError):
                twin.run("calm", policy, **options)
        else:
            twin.run("calm", policy, **options)
        return out

    return stored


@pytest.fixture(scope="session")
def copy_of(stored, tmp_path_factory):
    home, numbers = tmp_path_factory.mktemp("copies"), count()
    return lambda kind="plain": shutil.copytree(stored(kind), home / str(next(numbers)))


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def audit(command):
    return partial(command, "audit")
