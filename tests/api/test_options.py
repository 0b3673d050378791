"""An option is declared once, and the command and the function both follow that declaration."""

import inspect
import pickle
import shlex
from collections.abc import Sequence
from dataclasses import KW_ONLY, FrozenInstanceError
from datetime import date

import numpy as np
import pytest

import twin
from twin.base.options import (
    SWITCH,
    Kind,
    Options,
    argument,
    option,
    several,
    takes,
    whole,
)
from twin.cli import build_parser
from twin.cli.parser import Command, Parser, keywords_of
from twin.reading.values.options import FileOptions
from twin.runs.options import AssessOptions, BacktestOptions, CompareOptions, RunOptions


class Shared(Options, kw_only=True):
    remarks: Sequence[str] = option(several(Kind("TEXT")), "a remark", default=(), flag="--remark")


class CountOptions(Shared, command="count"):
    desk: str = argument(Kind("DESK"), "whose vault")
    _: KW_ONLY
    most_bars: int = option(whole(1, 9), "stop at 100% of these", default=3)
    weigh: bool = option(SWITCH, "weigh each bar", default=True)
    clerks: int = option(whole(1, 9), "how many count", default=1, recorded="never")


@takes(CountOptions)
def count(options: CountOptions) -> CountOptions:
    """Count the vault."""
    return options


def parser():
    return Parser("twin count", Command(count, "north"))


def test_one_declaration_gives_the_keyword_the_flag_and_the_stored_command():
    line = "north --most-bars 5 --no-weigh --remark 'a b' --remark c"
    typed = count(**keywords_of(parser().parse_args(shlex.split(f"{line} --clerks 2"))))
    called = count("north", most_bars=5, weigh=False, remarks=["a b", "c"], clerks=2)
    assert vars(typed) == vars(called)
    assert called.command_line() == f"twin count {line}"
    assert count("north", most_bars=3).command_line() == "twin count north"


def test_one_declaration_gives_both_kinds_of_help(capsys):
    with pytest.raises(SystemExit):
        parser().parse_args(["--help"])
    shown = " ".join(capsys.readouterr().out.split())
    assert "--most-bars N stop at 100% of these (default: 3)" in shown
    assert "--no-weigh do not weigh each bar" in shown
    assert "most_bars: stop at 100% of these (default: 3)" in count.__doc__
    assert "(desk: str, *, most_bars: int = 3," in str(inspect.signature(count))


def test_a_value_is_checked_once_and_for_all():
    with pytest.raises(twin.InputError, match="--most-bars must be a whole number from 1 to 9"):
        count("north", most_bars=10)
    options = count("north", most_bars=np.int64(4))
    assert type(options.most_bars) is int
    with pytest.raises(FrozenInstanceError):
        options.most_bars = 10


def test_a_command_line_gives_only_the_options_that_it_names():
    assert keywords_of(build_parser().parse_args(["assess", "--strict"])) == {"strict": True}


@pytest.mark.parametrize(
    ("name", "by_place"),
    [
        ("run", ["scenario", "policy"]),
        ("backtest", ["file", "supply", "policy"]),
        ("compare", ["scenarios", "policies"]),
        ("stress", ["scenario", "policies"]),
        ("tail", ["scenario", "policy"]),
        ("assess", ["scenario", "policy"]),
        ("advise", ["file"]),
        ("calibrate", ["file"]),
    ],
)
def test_each_function_keeps_its_positional_order(name, by_place):
    function = getattr(twin, name)
    parameters = inspect.signature(function).parameters.values()
    assert [it.name for it in parameters if it.kind != it.KEYWORD_ONLY] == by_place
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize(("keyword", "nearest"), [("sead", "seed"), ("rate_sheet", "rates_sheet")])
def test_an_unknown_keyword_is_refused_with_the_nearest_name(keyword, nearest):
    with pytest.raises(TypeError, match=f"'{keyword}': did you mean {nearest}"):
        twin.run("calm", **{keyword: 1})


@pytest.mark.parametrize(
    ("options", "line"),
    [
        (
            RunOptions("calm", path=2, settings={"days": 1.5}, stresses="week-30", out="here"),
            "run calm --path 2 --seed 0 --with week-30 --set days=1.5",
        ),
        (
            BacktestOptions(
                "f", 5, since=date(2024, 1, 2), skip_lines=[3, 5], rates_day_first=False
            ),
            "backtest f --supply 5.0 --from 2024-01-02T00:00:00+00:00 "
            "--skip-lines 3,5 --rates-month-first",
        ),
        (
            CompareOptions(["calm", "issuer"], "guarded", sweep={"days": [1, 2]}, workers=1),
            "compare calm issuer --policy guarded --runs 100 --sweep days=1,2 --seed 0",
        ),
        (
            AssessOptions(rules="OCC", strict=True, decimals=-6, rates=["a", "b"]),
            "assess issuer --policy keep-mix --strict --rules occ --rates a --rates b "
            "--decimals -6",
        ),
    ],
    ids=["run", "backtest", "compare", "assess"],
)
def test_a_stored_command_reads_back_as_itself(options, line):
    assert options.command_line() == f"twin {line}"
    again = type(options)(**keywords_of(build_parser().parse_args(shlex.split(line))))
    assert again.command_line() == f"twin {line}"


def test_a_series_follows_the_flows_zone_unless_it_has_its_own_and_the_holdings_never_do():
    files = FileOptions(time_zone="Asia/Tokyo", skip_bad_rows=True, prices_time_zone="UTC")
    assert (files.rates.time_zone, files.prices.time_zone) == ("Asia/Tokyo", "UTC")
    assert (files.rates.skip_bad_rows, files.holdings.skip_bad_rows) == (True, False)
