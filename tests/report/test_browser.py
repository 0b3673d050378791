"""The reports in Chromium. `visit` also fails on any console message or network request."""

import pytest

from tests.report.pages import MARKUP, page_of
from twin.audit.explain.explanation import explain
from twin.ledger.storage.run_reader import open_run
from twin.report.parts import scales
from twin.report.parts.chart import BLUE, Chart, Label, Layer
from twin.report.parts.document import Detail, Document
from twin.report.parts.page import page_html, write_page

PHONE = 360
# The lowest point of a chart's last line, read off its axis as a person would read it.
LOWEST_ON_AXIS = """figure => {
  const ticks = [...figure.querySelectorAll(".y")].map((tick) => [
    tick.getBoundingClientRect().top, Number(tick.textContent.replaceAll(",", "")),
  ]);
  const [[y0, v0], [y1, v1]] = [ticks[0], ticks.at(-1)];
  const line = [...figure.querySelectorAll("path")].at(-1), box = line.getBBox();
  const { y } = new DOMPoint(0, box.y + box.height).matrixTransform(line.getScreenCTM());
  return v0 + ((y - y0) * (v1 - v0)) / (y1 - y0);
}"""


def shown(page):
    ids = page.locator(".decision:visible summary > :first-child").all_inner_texts()
    return list(map(int, ids))


@pytest.mark.parametrize("kind", ["run", "real", "backtest", "study", "calibration", "journal"])
def test_a_report_draws_its_charts_and_fits_a_desk_and_a_phone(pages, visit, kind):
    page = visit(pages[kind])
    for width in (1200, PHONE):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (
            page.locator("figure:has(svg:visible path)").count()
            == page.locator("figure").count()
            >= (2 if kind == "journal" else 4)
        )


def test_a_line_stands_where_its_axis_says(stressed, visit):
    peg = visit(page_of(stressed.run_dir)).locator("#charts figure:has(h4:text-is('The peg'))")
    assert stressed.peak_deviation_bp > 100
    assert peg.evaluate(LOWEST_ON_AXIS) == pytest.approx(-stressed.peak_deviation_bp, rel=0.02)


@pytest.mark.parametrize("width", [1200, PHONE])
def test_a_long_name_at_either_end_of_a_chart_stays_on_the_picture(tmp_path, visit, width):
    tags = [Label(x, 1, "guarded,design_stress=6") for x in (0, 10)]
    points = Layer("marker", [0, 10], 1, BLUE)
    chart = Chart("", scales.numbers(""), scales.numbers(""), [points], tags=tags, compact=True)
    file = write_page(tmp_path / "page.html", page_html(Document("", [Detail([chart])])))
    page = visit(file, width)
    plot = page.locator(".plot").bounding_box()
    left, right = (tag.bounding_box() for tag in page.locator(".tag").all())
    assert plot["x"] <= left["x"]
    assert right["x"] + right["width"] <= plot["x"] + plot["width"]


def test_the_filter_narrows_by_kind_size_and_words(scripted, visit):
    page = visit(page_of(scripted.run_dir))
    assert shown(page) == list(range(1, 10))
    page.select_option("#kind", "buy")
    assert shown(page) == [1, 4, 7]
    page.select_option("#kind", "")
    page.fill("#least", "6")
    assert shown(page) == [2, 5, 8]
    page.fill("#least", "")
    page.fill("#words", "NOTHING 08-02")
    assert shown(page) == [6]
    assert page.inner_text("#count") == "1 of 9"


def test_a_row_opens_the_explanation_that_the_audit_gives(stressed, visit):
    with open_run(stressed.run_dir) as run:
        explanation = explain(run, 5)
    row = visit(page_of(stressed.run_dir)).locator("#decision-5")
    assert not row.locator("h4").is_visible()
    row.locator("summary").click()
    assert row.locator("h4:visible").inner_text() == explanation.headline
    lines = [line for section in explanation.sections for line in section.lines]
    assert row.locator("p:visible").all_inner_texts() == lines


def test_markup_in_a_reason_or_a_description_stays_text(scripted, visit):
    page = visit(page_of(scripted.run_dir))
    page.click("#decision-2 summary")
    assert page.inner_text("h1 + p") == MARKUP
    assert page.inner_text("#decision-2 summary > :last-child") == MARKUP
    assert MARKUP in page.inner_text("#decision-2 > div")
    assert page.locator("img, b").count() == 0


def test_markup_in_a_study_stays_text(sweep, visit):
    page = visit(page_of(sweep.study_dir))
    assert page.inner_text("section > p") == MARKUP
    assert MARKUP in page.inner_text("aside.bad")
    assert page.locator("img").count() == 0


def test_print_has_every_decision_and_no_controls(stressed, visit):
    page = visit(page_of(stressed.run_dir))
    is_cut_off = "box => box.scrollHeight > box.clientHeight"
    assert page.locator(".decisions").evaluate(is_cut_off)
    page.emulate_media(media="print")
    assert not page.locator(".decisions").evaluate(is_cut_off)
    assert not page.is_visible("#filter")
