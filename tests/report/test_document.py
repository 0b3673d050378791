"""One document, shown in the terminal, on a page and in a notebook."""

import re
import shutil
from dataclasses import replace
from importlib import import_module

import pytest

from tests.places import STORED
from tests.report.pages import MARKUP, text_of
from twin.assessment.folder import read_assessment
from twin.report.calibration import calibration_page_document
from twin.report.folder_report import page_of
from twin.report.parts import document as blocks
from twin.report.parts.document import Detail, Document, Section, Span, Table, Text
from twin.report.parts.notebook import notebook_html
from twin.report.parts.page import page_html
from twin.report.show import show

FEES = Table(("Bank", "Fee"), [("Oak", "$12"), ("Elm", "$7")], figures=(1,), title="Wire fees")


@pytest.fixture
def everywhere(capsys):
    """What is read of some blocks in the terminal, in a notebook and on a page."""

    def shown(*content):
        document = Document("Title", content)
        show(document)
        printed = " ".join(capsys.readouterr().out.split())
        return printed, text_of(notebook_html("", document)), text_of(page_html(document))

    return shown


@pytest.fixture
def result_and_page(request):
    """A result, and a function that makes its page."""
    if request.param == "assessment":
        return read_assessment(STORED / "assessment-1"), lambda: page_of(STORED / "assessment-1")
    result = request.getfixturevalue(request.param)
    if request.param == "calibration":
        return result, lambda: page_html(calibration_page_document(result))
    if request.param == "advice":
        return result, lambda: page_of(request.getfixturevalue("flows_file").with_name("desk"))
    return result, lambda: page_of(result.study_dir if request.param == "sweep" else result.run_dir)


@pytest.mark.parametrize(
    ("result_and_page", "module", "function"),
    [
        ("scripted", "run.document", "_blocks"),
        ("sweep", "study.document", "_blocks"),
        ("assessment", "assessment.document", "_blocks"),
        ("advice", "advice.morning", "_cash"),
        ("calibration", "calibration", "_blocks"),
    ],
    indirect=["result_and_page"],
)
def test_a_table_added_in_one_place_shows_in_the_terminal_the_notebook_and_the_page(
    result_and_page, module, function, monkeypatch, capsys
):
    result, page = result_and_page
    home = import_module(f"twin.report.{module}")
    as_it_was = getattr(home, function)
    monkeypatch.setattr(home, function, lambda *given: [*as_it_was(*given), FEES])
    show(result)
    printed = " ".join(capsys.readouterr().out.split())
    for text in (printed, text_of(result._repr_html_()), text_of(page())):
        assert re.search(r"Wire fees:? Bank Fee Oak \$12 Elm \$7", text)


def test_detail_is_on_the_page_alone(everywhere):
    name = Span("Oak Bank", brief="oak"), blocks.note("in Ohio")
    table = Table(("Bank", "Code", "Fee"), [(name, "0210", "$12")], detail=(1,))
    printed, notebook, page = everywhere(table, Section("More", [Detail([Text("Small print.")])]))
    assert printed == notebook == "Title Bank Fee oak $12"
    assert page.endswith("Bank Code Fee Oak Bank in Ohio 0210 $12 More Small print.")


def test_what_is_empty_is_shown_nowhere(everywhere):
    empty = Text(""), blocks.warnings([]), blocks.Facts([]), replace(FEES, rows=[])
    assert all(text.endswith("Title") for text in everywhere(Section("Nothing", empty)))


def test_a_users_text_stays_text_in_every_block(capsys):
    rude = f"{MARKUP}\x1b[2J\u202e"
    spans = Span(rude, "code"), Span(rude, "bad"), Span(rude, link=rude)
    content = [
        Text(spans),
        blocks.Verdict(rude, "bad", rude, rude),
        blocks.Notes([rude], rude),
        blocks.Facts([(rude, rude)]),
        Table((rude, rude), [(rude, spans)], title=rude, caption=rude),
    ]
    document = Document(rude, [Section(rude, content)], rude)
    show(document)
    pages = notebook_html("", document), page_html(document)
    assert not any("<img" in html for html in pages)
    assert not re.search("[\x1b\u202e]", capsys.readouterr().out + "".join(pages))


def test_a_terminal_wraps_a_sentence_but_not_a_command(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "20")
    words = "twin run calm --seed 1 --path 2"
    show(Document("", [Text(words), Text(blocks.code(words))]))
    assert capsys.readouterr().out == f"twin run calm --seed\n1 --path 2\n{words}\n"


def test_a_summary_whose_folder_has_gone_or_is_another_runs_shows_its_own_figures(
    scripted, backtest, tmp_path
):
    shutil.copytree(backtest.run_dir, tmp_path / "another")
    for folder in ("gone", "another"):
        text = text_of(replace(scripted, run_dir=str(tmp_path / folder))._repr_html_())
        assert "decisions 9 " in text
        assert "recorded flows" not in text
