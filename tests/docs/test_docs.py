"""Runs the manual: `sh` blocks in order, after saving each block that begins `# name.ext`."""

import os
import re
import shutil
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from benchmarks.results.pages import rewrite
from benchmarks.results.scenario_keys import incident_keys, scenario_keys
from tests.docs.pages import blocks
from tests.docs.shell import TWIN_IN_THIS_PROCESS, run_script
from tests.places import PROJECT
from twin import Observation, Summary
from twin.control.issuer import Issuer

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name == "assessment.md"))
        for page in PAGES
        if any(kind == "sh" for kind, _ in blocks(page))
    ],
)
def test_the_examples_run(page, command, tmp_path, tmp_path_factory, monkeypatch):
    script = "\n".join(text for kind, text in blocks(page) if kind == "sh")
    for tool in ("jq", "sqlite3", "ssh-keygen"):
        if re.search(rf"\b{tool} ", script) and not shutil.which(tool):
            pytest.skip(f"{page.name} uses {tool}, which is not installed")
    shutil.copytree(PROJECT / "examples", tmp_path / "examples")
    for _, text in blocks(page):
        if named := re.match(r"# (\w[\w-]*\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    # The README's commands start as a reader's do. Other pages save the time that that takes.
    prelude = "" if page.name == "README.md" else TWIN_IN_THIS_PROCESS
    status, printed = run_script(prelude + script, command, tmp_path_factory.mktemp("shell"))
    assert status == 0, printed[-4000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_scenario_keys_are_those_of_the_models(tmp_path):
    copy = Path(shutil.copy(PROJECT / "docs/scenarios.md", tmp_path))
    rewrite([copy], {"scenario-keys": scenario_keys, "incident-keys": incident_keys})
    assert copy.read_text() == (PROJECT / "docs/scenarios.md").read_text()


@pytest.mark.parametrize(
    ("page", "kind"), [("policies", Observation), ("policies", Issuer), ("model", Summary)]
)
def test_every_field_is_described(page, kind):
    text = (PROJECT / f"docs/{page}.md").read_text()
    assert [f.name for f in fields(kind) if f"`{f.name}`" not in text and f.name[0] != "_"] == []
