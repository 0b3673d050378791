"""Runs the manual: `sh` blocks in order, after saving each block that begins `# name.ext`.

A `text` block is what the `sh` block before it prints, with `...` for what is left out.
"""

import os
import re
import shutil
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from benchmarks.results.pages import manual, rewrite
from benchmarks.results.scenario_keys import incident_keys, scenario_keys
from tests.docs.pages import blocks
from tests.docs.shell import TWIN_IN_THIS_PROCESS, run_script
from tests.places import PROJECT
from twin import Observation, Summary
from twin.control.issuer import Issuer

PAGES = manual()
REFERENCE = PROJECT / "docs" / "reference"
BLOCK_ENDS = "=== the block ends ==="
MAKE_WITH_NO_INSTALL = f"""
make() {{
    eval "$(command make -s -n -C '{PROJECT}' -o .venv/.runs BIN=bin "$@" | sed 's|^bin/||')"
}}
"""


def examples(page):
    """Each `sh` block, with what it is shown to print."""
    found = []
    for kind, text in blocks(page):
        if kind == "sh":
            found.append([text, ""])
        elif kind == "text":
            assert not found[-1][1], "an output must follow its own command"
            found[-1][1] = text
    return found


def is_shown_by(printed, shown):
    """Whether the parts between the dots are printed in that order, however the lines wrap."""
    parts = (r"\s+".join(map(re.escape, part.split())) for part in shown.split("..."))
    return bool(re.search(".*".join(parts), printed, re.DOTALL))


def test_an_output_with_another_figure_or_order_is_not_the_one_shown():
    assert is_shown_by("It earned\n$5M. Then more. Done", "It earned $5M.\n...\nDone")
    assert not is_shown_by("It earned $6M. Done", "It earned $5M.\n...\nDone")
    assert not is_shown_by("Done. It earned $5M.", "It earned $5M.\n...\nDone")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_the_examples_print_what_they_show(page, command, tmp_path, tmp_path_factory, monkeypatch):
    script = "".join(f"{text}echo '{BLOCK_ENDS}'\n" for text, _ in examples(page))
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
    prelude = MAKE_WITH_NO_INSTALL if page.name == "README.md" else TWIN_IN_THIS_PROCESS
    status, printed = run_script(prelude + script, command, tmp_path_factory.mktemp("shell"))
    assert status == 0, printed[-4000:]
    for (text, shown), output in zip(examples(page), printed.split(BLOCK_ENDS), strict=False):
        assert is_shown_by(output, shown), f"{text}printed:{output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_scenario_keys_are_those_of_the_models(tmp_path):
    copy = Path(shutil.copy(REFERENCE / "scenarios.md", tmp_path))
    rewrite([copy], {"scenario-keys": scenario_keys, "incident-keys": incident_keys})
    assert copy.read_text() == (REFERENCE / "scenarios.md").read_text()


@pytest.mark.parametrize(
    ("page", "kind"), [("policies", Observation), ("policies", Issuer), ("studies", Summary)]
)
def test_every_field_is_described(page, kind):
    text = (REFERENCE / f"{page}.md").read_text()
    assert [f.name for f in fields(kind) if f"`{f.name}`" not in text and f.name[0] != "_"] == []
