import csv
import json
import shutil
from pathlib import Path
from statistics import mean

import pytest

import twin
from tests.report.pages import FEW_FLOWS, page_of, words
from twin.base.errors import TwinError
from twin.base.wording import money
from twin.report.folder_report import write_report


def test_the_table_has_the_mean_of_the_paths_with_an_interval(sweep):
    with Path(sweep.study_dir, "paths.csv").open(encoding="utf-8") as file:
        paths = [row for row in csv.DictReader(file) if row["policy"] == "max-yield"]
    for rate, rows in (("0.01", paths[:3]), ("0.05", paths[3:])):
        revenue = money(mean(float(row["net_revenue_usd"]) for row in rows))
        assert f"max-yield {rate} {revenue} ± $" in words(page_of(sweep.study_dir))


def test_a_sweep_has_its_curves_and_bands(sweep):
    text = words(page_of(sweep.study_dir))
    assert "Net revenue by reserve.bill_rate" in text
    assert "Peak deviation by reserve.bill_rate" in text
    assert text.count("All paths 5% to 95% Median") == 2 * 4


def test_a_policy_that_lacks_the_swept_parameter_has_its_bands_once(tmp_path):
    options = {"runs": 1, "settings": {"days": 1} | FEW_FLOWS, "workers": 1, "out": tmp_path}
    twin.compare("calm", ["guarded", "max-yield"], sweep={"design_stress": [2, 3]}, **options)
    assert words(page_of(tmp_path)).count("All paths 5% to 95% Median") == 2 * (2 + 1)


def test_failed_paths_are_counted_and_not_ranked(sweep):
    text = words(page_of(sweep.study_dir))
    assert "6 of 18 runs failed" in text
    assert "failed on 3 paths: 0, 1, 2" in text
    assert "max-yield (reserve.bill_rate = 0.05) earned the most" in text


def test_the_worst_path_comes_with_its_command(sweep):
    paths = [path for cell in sweep.cells for path in cell.worst]
    worst = max(paths, key=lambda path: path.peak_deviation_bp)
    assert worst.command in words(page_of(sweep.study_dir))


def test_each_scenario_has_a_section_even_with_one_path(tmp_path):
    settings = {"days": 1} | FEW_FLOWS
    twin.compare(
        ["calm", "weekend-run"], "max-yield", runs=1, settings=settings, workers=1, out=tmp_path
    )
    source = page_of(tmp_path).read_text("utf-8")
    assert source.index("<h2>calm</h2>") < source.index("<h2>weekend-run</h2>")
    assert "nan" not in words(page_of(tmp_path)).split()


def test_an_unfinished_study_says_how_to_finish_it(sweep, tmp_path):
    copy = shutil.copytree(sweep.study_dir, tmp_path / "copy")
    stored = json.loads((copy / "study.json").read_text())
    (copy / "study.json").write_text(json.dumps(stored | {"cells": None}))
    with pytest.raises(TwinError, match="finish it with: twin compare calm"):
        write_report(copy)
