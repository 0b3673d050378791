"""A file of limits is read exactly, or refused by line."""

import pytest

from twin.base.errors import InputError
from twin.config.loading import load_scenario
from twin.runs.overlay import Overlay

HEADER = "measure,name,amber,red\n"


@pytest.fixture
def limits(save):
    def limits(text, settings=None):
        scenario = Overlay.read(settings, limits=save(text, "l.csv")).resolve("issuer").scenario
        return [(it.measure, it.name, it.amber, it.red) for it in scenario.limits]

    return limits


@pytest.mark.parametrize(
    ("row", "limit"),
    [
        ("cash_share,,10%,7%", ("cash_share", None, 0.1, 0.07)),
        ("Share in cash,,0.1,", ("cash_share", None, 0.1, None)),
        ("backing,,100.2%,1.001", ("backing", None, 1.002, 1.001)),
        ("average_maturity,,25,30 days", ("average_maturity", None, 25, 30)),
        ('counterparty,First Bank,"$40,000,000",$50M', ("counterparty", "First Bank", 4e7, 5e7)),
        ('counterparty,"FIRST BANK, N.A.",,0', ("counterparty", "First Bank", None, 0)),
        ("counterparty,,,50000000", ("counterparty", None, None, 5e7)),
    ],
)
def test_a_row_is_read(limits, row, limit):
    assert limits(f"{HEADER}{row}\n") == [limit]


def test_a_european_spreadsheet_reads_the_same(limits):
    text = "Limits\r\nMeasure;Name;Amber;Red\r\n\r\ncash_share;;10,5%;7,5 %\r\n"
    assert limits(text) == [("cash_share", None, 0.105, 0.075)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("cash_share,,10,7", "has no unit: write 10%"),
        ("counterparty,First Bank,,1", "has no unit"),
        ("counterparty,Frist Bank,,5%", "did you mean First Bank"),
        ("cash_share,,5%,7%", "amber is below red"),
        ("counterparty,,35%,30%", "amber is above red"),
        ("counterparty,First Bank,5%,$50M", "both as shares, or both as dollars"),
        ("counterparty,First Bank,,$40", "too few dollars"),
        ("counterparty,First Bank,,$40,000,000", "more cells"),
        ("counterparty,First Bank,,€40M", "not in dollars"),
        ("cash_share,First Bank,,5%", "only a limit on a counterparty"),
        ("cash_shore,,,5%", "did you mean cash_share"),
        ("maturity,,,30%", "is in days"),
        ("cash_share,,,", "give amber, red or both"),
        ("maturity,,,60", "it repeats line 2"),
    ],
)
def test_a_bad_row_is_refused_by_line(limits, row, cause):
    with pytest.raises(InputError, match=f"l.csv, line 3: .*{cause}"):
        limits(f"{HEADER}maturity,,,90\n{row}\n")


def test_the_files_limits_join_the_scenarios_and_win(limits):
    own = [{"measure": "maturity", "red": 90}, {"measure": "cash_share", "red": 0.06}]
    found = limits(f"{HEADER}maturity,,,60\n", {"limits": own})
    assert found == [("maturity", None, None, 60), ("cash_share", None, None, 0.06)]


@pytest.mark.parametrize(
    "keys",
    [
        {"failures.loss_by_name": {"Frist Bank": 0.05}},
        {"limits": [{"measure": "counterparty", "name": "Frist Bank", "red": 0.05}]},
    ],
)
def test_a_scenarios_name_that_is_not_held_offers_the_nearest(keys):
    with pytest.raises(InputError, match="did you mean First Bank"):
        load_scenario("issuer", keys)
