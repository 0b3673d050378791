import pytest

from tests.assessment.reserves import cut_down, holdings_text
from tests.report.chromium import browser, visit  # noqa: F401 (fixtures)


@pytest.fixture
def assess(command, save):
    """The cut-down command on a reserve, as JSON."""

    def assess(rows, *options):
        file = save(holdings_text(rows), "holdings.csv")
        with cut_down():
            return command(
                "assess", "--holdings", file, "--workers", 1, "--no-report", "--json", *options
            )

    return assess
