"""`make results`: the markers in the manual, and what is written between them."""

import pytest

from benchmarks.results.pages import manual, places, rewrite
from benchmarks.results.tables import all_tables, real_file
from twin import InputError

PAGE = "Before\n\n<!-- table: {} -->\n| Old |\n|---|\n<!-- end of table -->\n\nAfter\n"


def rates():
    return [("Tenor", "Yield, %"), ("Short", "4.1"), ("", "1,000.0")]


def borrowed():
    return [("Size",), (str(real_file("theirs.csv").stat().st_size),)]


def test_every_table_has_a_place_in_the_manual_and_every_marker_a_table():
    assert all(places(manual(), all_tables()).values())


def test_a_table_is_written_wherever_it_is_marked_and_a_second_time_changes_nothing(save, capsys):
    pages = [save(PAGE.format("rates"), name) for name in ("a.md", "b.md")]
    for _ in range(2):
        rewrite(pages, {"rates": rates})
    new = "| Tenor | Yield, % |\n|---|--:|\n| Short | 4.1 |\n| | 1,000.0 |"
    assert {p.read_text() for p in pages} == {PAGE.format("rates").replace("| Old |\n|---|", new)}
    assert capsys.readouterr().out == "rates: rewritten in a.md, b.md\nrates: unchanged\n"


def test_a_table_is_left_until_its_file_is_there(save, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("DATA", str(tmp_path))
    page, tables = save(PAGE.format("borrowed") + PAGE.format("rates"), "a.md"), {"rates": rates}
    rewrite([page], {"borrowed": borrowed} | tables)
    assert page.read_text().startswith(PAGE.format("borrowed"))
    assert "Short" in page.read_text()
    assert "theirs.csv is missing" in capsys.readouterr().out
    save("12345", "theirs.csv")
    rewrite([page], {"borrowed": borrowed, "rates": None}, only=["borrowed"])
    assert "| 5 |" in page.read_text()


@pytest.mark.parametrize(
    ("text", "only", "message"),
    [
        (PAGE.format("rate"), [], "did you mean rates"),
        (PAGE.format("rates"), ["rats"], "did you mean rates"),
        ("No marker\n", [], "no page has the line"),
        ("<!-- table: rates -->\nProse\n" + PAGE.format("rates"), [], "end of table"),
    ],
)
def test_a_wrong_name_or_marker_is_refused_and_nothing_is_lost(save, text, only, message):
    page = save(text, "a.md")
    with pytest.raises(InputError, match=message):
        rewrite([page], {"rates": rates}, only)
    assert page.read_text() == text
