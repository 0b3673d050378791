"""Versions of other packages that are known not to work are kept out."""

import tomllib

from packaging.requirements import Requirement

from tests.places import PROJECT


def test_the_scipy_that_crashes_beside_highspy_is_excluded():
    listed = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["dependencies"]
    (scipy,) = (it for it in map(Requirement, listed) if it.name == "scipy")
    assert list(scipy.specifier.filter(["1.14.1", "1.15.0", "1.15.1"])) == ["1.14.1", "1.15.1"]
