"""`twin flows` and `twin calibrate`, from their arguments to their output."""

import csv
from decimal import Decimal

import pytest

from tests.places import EXAMPLES
from twin.config.loading import load_scenario

EXAMPLE = EXAMPLES / "flows.csv"


@pytest.fixture
def twin(command):
    """A command's JSON, and its text."""
    return lambda *words: (command(*words, "--json").json, command(*words).out)


def test_flows_gives_a_windows_totals_and_says_how_it_read_them(twin):
    with EXAMPLE.open(newline="") as file:
        march = [row for row in csv.DictReader(file) if row["time"].startswith("2024-03")]
    mints = [Decimal(row["amount"]) for row in march if row["kind"] == "mint"]
    document, text = twin("flows", EXAMPLE, "--from", "2024-03-01", "--to", "2024-04-01")
    assert (document["mints"], document["minted_usd"]) == (len(mints), float(sum(mints)))
    assert f"${sum(mints):,}" in text
    assert "a plain table" in text


def test_the_reading_options_reach_the_reader(twin, save):
    path = save("Wann;kind;amount\n01/02/2023 10:00;mint;1,250\nsoon;mint;1")
    options = "--time-column Wann --month-first --decimal-point --skip-bad-rows"
    document, text = twin("flows", path, *options.split(), "--time-zone", "Europe/Berlin")
    assert (document["first"], document["minted_usd"]) == ("2023-01-02T09:00:00+00:00", 1250)
    assert "Warning: Skipped line 3" in text


def test_calibrate_writes_the_fit_that_it_reports(twin, tmp_path):
    out = tmp_path / "coin.toml"
    document, text = twin("calibrate", EXAMPLE, "--seasonality", "weekly", "--out", out)
    fitted = load_scenario(out).redemptions
    assert fitted.decay == pytest.approx(document["redemptions"]["decay"], rel=1e-5)
    assert "SUPPLY IS ASSUMED" in text


@pytest.mark.parametrize(
    "content", ["time,kind,amount\n2023-03-10 10:00,mint,5", "date,mints,burns\n2023-03-10,5,"]
)
def test_calibrate_says_when_it_has_fitted_nothing(twin, save, tmp_path, content):
    document, text = twin("calibrate", save(content), "--out", tmp_path / "coin.toml")
    assert document["mints"]["status"] == document["redemptions"]["status"] == "too-few"
    assert "NOT FITTED" in text


@pytest.mark.parametrize(
    "verb",
    [
        "flows",
        "holdings",
        "calibrate",
        "run",
        "compare",
        "stress",
        "backtest",
        "advise",
        "assess",
        "tail",
    ],
)
def test_help_names_the_options_of_each_file(command, capsys, verb):
    with pytest.raises(SystemExit, match="0"):
        command(verb, "--help")
    text = capsys.readouterr().out
    assert "skip-bad-rows" in text
    assert "--rate-unit" in text or "--rates" not in text
