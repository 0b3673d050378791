"""Clean installs of what is committed. Those that fetch the dependencies are among the slow."""

import json
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.places import PROJECT

SUPPLY = "--supply", "1e9", "--json"


def shell(*words, **options):
    return subprocess.run([*map(str, words)], check=True, stdout=subprocess.PIPE, **options).stdout


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_and_writes_nothing_into_its_package(tmp_path, source):
    scripts, requirement = tmp_path / "venv/bin", f"git+{PROJECT.as_uri()}"
    shell(sys.executable, "-m", "venv", scripts.parent)
    if source == "wheel":
        shell(scripts / "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, requirement)
        (requirement,) = tmp_path.glob("*.whl")
    shell(scripts / "pip", "install", requirement)
    (package,) = tmp_path.glob("venv/lib/*/site-packages/twin")
    shell("chmod", "-R", "a-w", package)
    before = files(package)  # permissions alone would not stop root
    try:
        run = shell(scripts / "twin", "run", "false-alarm", "--json", cwd=tmp_path)
        study = shell(scripts / "twin", "compare", "calm", "--runs", 2, "--json", cwd=tmp_path)
        desk = shutil.copytree(PROJECT / "examples", tmp_path / "desk")
        shell(scripts / "twin", "init", cwd=desk)
        assessment = shell(scripts / "twin", "assess", *SUPPLY, "--capital", "1e7", cwd=desk)
        advice = shell(scripts / "twin", "advise", *SUPPLY, "--at", "2024-06-28T12:45Z", cwd=desk)
    finally:
        shell("chmod", "-R", "u+w", package)
    assert json.loads(run)["decisions"] == 276
    assert [cell["runs"] for cell in json.loads(study)["cells"]] == [2] * 5
    assert json.loads(assessment)["grade"] == "sound"
    assert len(json.loads(advice)["cash_ladder"]) == 5
    assert len(list(tmp_path.glob("logs/*/report.html"))) == 2
    assert files(package) == before


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((PROJECT / "pyproject.toml").read_text())["tool"]["setuptools"]
    folders = (it.parent.relative_to(PROJECT) for it in (PROJECT / "twin").rglob("__init__.py"))
    assert {".".join(it.parts) for it in folders} <= set(listed["packages"])
