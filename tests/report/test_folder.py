import json
import shutil
import subprocess
import sys

import pytest

from tests.report.pages import page_of
from twin.cli import main


@pytest.mark.parametrize("kind", ["run", "backtest", "study"])
def test_twin_report_makes_the_same_page_from_a_copy_of_the_folder(pages, tmp_path, capsys, kind):
    copy = shutil.copytree(pages[kind].parent, tmp_path / "copy")
    page_of(copy).unlink()
    assert main(["report", str(copy), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"report": str(page_of(copy))}
    assert page_of(copy).read_bytes() == pages[kind].read_bytes()


def test_another_process_makes_the_same_page_without_the_compiler(stressed, tmp_path):
    copy = shutil.copytree(stressed.run_dir, tmp_path / "copy")
    page_of(copy).unlink()
    script = (
        "import sys; from twin.cli import main; "
        "sys.exit(main(['report', sys.argv[1]]) or 'numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, copy], check=True)
    assert page_of(copy).read_bytes() == page_of(stressed.run_dir).read_bytes()


def test_a_folder_with_no_results_is_bad_input(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "not the folder of a run, a study, an assessment or a journal" in capsys.readouterr().err
