import hashlib

import pytest

from tests.report.pages import words
from twin.base.errors import InputError
from twin.report.calibration_report import report_path


def test_the_page_has_the_estimates_both_kinds_of_chart_and_the_file(calibration_page, flows_file):
    text = words(calibration_page)
    assert "events 100 100" in text
    assert "mean size $1.00k $500" in text
    assert text.count("Real Twin") == 2
    assert text.count("Observed Fitted") == text.count("A perfect fit") == 2
    assert hashlib.sha256(flows_file.read_bytes()).hexdigest() in text


def test_the_page_opens_with_the_verdict_and_a_treasurers_checks(calibration_page):
    text = words(calibration_page)
    order = ["The fit is", "The worst net outflows", "The sizes of", "weekly profile", "estimates"]
    places = [text.index(each) for each in order]
    assert places == sorted(places)
    assert "largest $1.00k $500" in text


def test_the_report_goes_beside_the_scenario(tmp_path):
    assert report_path(None, tmp_path / "my.toml", tmp_path / "flows.csv") == tmp_path / "my.html"


def test_the_report_never_overwrites_the_flows(tmp_path):
    with pytest.raises(InputError, match="would overwrite"):
        report_path(tmp_path / "flows.csv", None, tmp_path / "flows.csv")


def test_only_a_calibrations_own_page_is_written_over(tmp_path, calibration_page):
    page, places = tmp_path / "fit.html", (tmp_path / "fit.toml", tmp_path / "flows.csv")
    own = calibration_page.read_text(encoding="utf-8")
    page.write_text(own, encoding="utf-8")
    assert report_path(None, *places) == page
    for content in ("<p>Mine</p>", own.replace("· Calibration", "· Run")):
        page.write_text(content, encoding="utf-8")
        for asked in (None, page):
            with pytest.raises(InputError, match="is kept"):
                report_path(asked, *places)
