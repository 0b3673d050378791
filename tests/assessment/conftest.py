import pytest

from tests.assessment.reserves import cut_down, for_the_grade, holdings_text
from tests.report.chromium import browser, visit  # noqa: F401 (fixtures)


@pytest.fixture
def assess(command, save):
    """The cut-down command on a reserve, as JSON. Unless `whole`, it is only for the grade."""

    def assess(rows, *options, with_cures=False, whole=False):
        file = save(holdings_text(rows), "holdings.csv")
        with cut_down() if whole else for_the_grade(with_cures=with_cures):
            return command(
                "assess", "--holdings", file, "--workers", 1, "--no-report", "--json", *options
            )

    return assess
