import pytest

from twin.base.wording import basis_points, money, printable, spreadsheet_text


@pytest.mark.parametrize(
    ("usd", "text"),
    [(1.234e9, "$1.23bn"), (297.94e6, "$297.9M"), (-45e3, "-$45.0k"), (999.97e6, "$1.00bn")],
)
def test_money_keeps_three_or_four_figures(usd, text):
    assert money(usd) == text


def test_a_large_deviation_reads_as_a_percentage():
    assert [basis_points(bp) for bp in (0, 43.21, 4500)] == ["0 bp", "43.2 bp", "45.0%"]


def test_a_terminal_is_given_no_escape_code():
    assert printable("a\x1b[2Jb") == r"a\x1b[2Jb"


def test_a_spreadsheet_is_given_no_formula():
    assert spreadsheet_text("=SUM(A1)") == "'=SUM(A1)"
