"""A folder's page follows from its record, and from nothing else."""

import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import version

import pytest

from tests.places import STORED
from tests.report.pages import page_of
from twin.cli import main
from twin.report import folder_report
from twin.report.parts.page import generator

PAGES_ELSEWHERE = """
import sys
from pathlib import Path
from twin import open_run
from twin.report.show import show

show(open_run(sys.argv[1]).summary)

from twin.report.folder_report import page_of

for folder in sys.argv[1:]:
    Path(folder, "again.html").write_bytes(page_of(folder).encode())
sys.exit("numba" in sys.modules)
"""


def test_twin_report_writes_the_page_again(pages, tmp_path, capsys):
    copy = shutil.copytree(pages["backtest"].parent, tmp_path / "copy")
    page_of(copy).unlink()
    assert main(["report", str(copy), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"report": str(page_of(copy))}
    assert page_of(copy).read_bytes() == pages["backtest"].read_bytes()


def test_a_page_is_the_same_in_any_process_place_and_settings_with_no_compiler(pages, tmp_path):
    assessment = shutil.copytree(STORED / "assessment-1", tmp_path / "assessment")
    originals = [pages[kind] for kind in ("run", "real", "study", "journal")]
    originals.append(folder_report.write_report(assessment))
    copies = [f"copy {number}" for number in range(len(originals))]
    for page, copy in zip(originals, copies, strict=True):
        shutil.copytree(page.parent, tmp_path / copy, ignore=shutil.ignore_patterns(page.name))
    odd = os.environ | {"PYTHONHASHSEED": "7", "TZ": "Pacific/Auckland", "LC_ALL": "C"}
    command = [sys.executable, "-c", PAGES_ELSEWHERE, *copies]
    subprocess.run(command, cwd=tmp_path, env=odd, check=True)
    for page, copy in zip(originals, copies, strict=True):
        assert (tmp_path / copy / "again.html").read_bytes() == page.read_bytes(), page


@pytest.mark.parametrize("kind", ["run", "study", "journal", "calibration"])
def test_a_page_names_the_release_that_made_it(pages, kind):
    made_by = f"treasury-twin {version('treasury-twin')}"
    assert generator() == made_by
    head, _ = pages[kind].read_text("utf-8").split("</head>")
    assert f'<meta name="generator" content="{made_by}">' in head


def test_a_folder_with_no_results_is_bad_input(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "not the folder of a run, a study, an assessment or a journal" in capsys.readouterr().err
