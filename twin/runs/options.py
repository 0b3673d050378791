"""The options of each command that is also a Python function, and the groups that they share.

Every start loads this module, so it imports what is slow only where a value needs it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY
from datetime import date, datetime, time
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.base.errors import InputError, suggest
from twin.base.options import (
    DOLLARS,
    FOLDER,
    INTEGER,
    SWITCH,
    Kind,
    Options,
    argument,
    choice,
    each,
    number,
    option,
    parse_dollars,
    require_number,
    several,
    whole,
)
from twin.base.units import EASTERN
from twin.reading.values.options import (
    FlowsFile,
    HoldingsFile,
    PricesFile,
    RatesFile,
    parse_date,
    parse_time,
)

if TYPE_CHECKING:
    from twin.calibration.fits import Seasonality, SizeLaw
    from twin.config.loading import ScenarioSource
    from twin.control.loading.loader import PolicySource
    from twin.ledger.storage.run_writer import Out
    from twin.reading.files.formats import Source

When = datetime | date | str
Pending = float | str | tuple[float | str, When | None]
"""Dollars or a share such as "12%", alone, as "AMOUNT@TIME", or paired with its time."""


# The kinds of value


def _file_word(source: Source) -> str:
    from twin.reading.files.formats import as_word

    return as_word(source)


def _scenario_word(source: ScenarioSource) -> str:
    from twin.config.loading import source_word

    return source_word(source)


def _check_time(flag: str, given: Any) -> datetime:
    if not isinstance(given, date | str):
        raise InputError(f"{flag}: {given!r} is not a date or a time")
    return parse_time(given)


def zoned_time(given: When) -> datetime:
    """A date or a time as a datetime. Refuses a time of day that has no zone."""
    from twin.reading.values.times import TimeReader, to_datetime

    moment = parse_time(given)
    text = given.isoformat() if isinstance(given, date) else given
    has_clock = ":" in text or moment.time() != time()
    if has_clock and to_datetime(TimeReader([text], EASTERN, None)(text)) != moment:
        local = moment.replace(tzinfo=EASTERN).isoformat()
        raise InputError(
            f"{text!r} has no time zone: write {local} for New York, or "
            f"{moment:%Y-%m-%dT%H:%M:%S}Z for UTC"
        )
    return moment


def _check_zoned(flag: str, given: Any) -> Any:
    if isinstance(given, datetime) or (isinstance(given, str) and ":" in given):
        try:
            zoned_time(given)
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
    return given


def _parse_date_or_time(text: str) -> date:
    return parse_time(text) if ":" in text else parse_date(text)


def _check_dollars(flag: str, given: Any, *, least: int) -> float:
    from twin.config.sections import MAX_USD

    if not least <= (usd := require_number(flag, given)) <= MAX_USD:
        raise InputError(f"{flag} must be from {least} to {MAX_USD:.0e} dollars, not {usd:g}")
    return usd


def _check_preset(flag: str, given: Any) -> str:
    from twin.config.rules import PRESETS

    if (preset := str(given).lower()) not in PRESETS:
        raise InputError(f"{flag}: no preset is named {preset!r}: {suggest(preset, PRESETS)}")
    return preset


def _parse_order(text: str) -> tuple[float, str]:
    try:
        usd, due = text.split("@")
        return parse_dollars(usd), due
    except ValueError:
        raise InputError(f"{text!r} is not like -5e6@2025-03-10T14:00Z") from None


def _gather_settings(texts: list[str]) -> dict[str, Any]:
    from twin.config.loading import parse_setting

    return dict(map(parse_setting, texts))


def _check_settings(_flag: str, settings: Any) -> Mapping[str, Any]:
    from twin.config.loading import as_settings

    return as_settings(settings)


def _setting_word(setting: tuple[str, Any]) -> str:
    from twin.base.command_lines import as_toml

    key, value = setting
    return f"{key}={as_toml(value)}"


def _gather_sweep(texts: list[str]) -> dict[str, list[Any]]:
    from twin.config.loading import parse_sweeps

    return parse_sweeps(texts)


def _check_sweep(_flag: str, sweep: Any) -> Any:
    def is_listed(values: object) -> bool:
        return isinstance(values, Collection) and not isinstance(values, str | Mapping)

    if not isinstance(sweep, Mapping) or not all(map(is_listed, sweep.values())):
        raise InputError(f"a sweep has a list for each key, as in {{'days': [7, 14]}}, not {sweep}")
    return sweep


def _sweep_word(swept: tuple[str, Sequence[Any]]) -> str:
    from twin.base.command_lines import as_toml

    key, values = swept
    return f"{key}={','.join(map(as_toml, values))}"


def _check_policies(_flag: str, policies: Any) -> Any:
    if not each(policies):
        raise InputError("the list of policies is empty")
    return policies


FILE = Kind("FILE", spell=_file_word)
SCENARIO = Kind("SCENARIO", spell=_scenario_word)
POLICY = Kind("POLICY")
"""It is recorded by the `reference` that loading it gives."""
TIME = Kind("TIME", parse_time, _check_time, datetime.isoformat)
_POLICIES = several(POLICY)._replace(check=_check_policies)
_DATE = Kind("DATE", _parse_date_or_time, spell=lambda given: parse_date(given).isoformat())
_ZONED_TIME = TIME._replace(
    parse=zoned_time, check=lambda flag, given: _check_time(flag, _check_zoned(flag, given))
)
_ZONED_DATE = _DATE._replace(
    parse=lambda text: zoned_time(text) if ":" in text else parse_date(text), check=_check_zoned
)
_SUPPLY = DOLLARS._replace(check=partial(_check_dollars, least=1))
_CAPITAL = DOLLARS._replace(check=partial(_check_dollars, least=0))
_RUNS = whole(1, 1_000_000)
_SETTINGS = Kind(
    "KEY=VALUE",
    check=_check_settings,
    spell=_setting_word,
    gather=_gather_settings,
    scatter=methodcaller("items"),
)
_SWEEP = Kind(
    "KEY=A,B,C",
    check=_check_sweep,
    spell=_sweep_word,
    gather=_gather_sweep,
    scatter=methodcaller("items"),
)

_A_SCENARIO = "a built-in name or a TOML file"
_A_POLICY = "a name, file.py:Class or package.module:Class, then any ,PARAMETER=VALUE"
_OR_THE_USUAL = "(default: ladder with holdings; guarded on your own flows; else window)"
_A_HISTORY = "mints and redemptions, in any layout that `twin flows` reads"


# The groups that commands share


class Period(Options, heading="reading the flows", kw_only=True):
    """The part of a history of flows to use."""

    since: When | None = option(TIME, "first date or time, in UTC", default=None, flag="--from")
    until: When | None = option(TIME, "first date or time left out", default=None, flag="--to")

    @property
    def period(self) -> tuple[datetime | None, datetime | None]:
        return as_moment(self.since), as_moment(self.until)


def as_moment(given: When | None) -> datetime | None:
    """A date, a time or its text as a datetime. It is taken as UTC unless it has an offset."""
    return None if given is None else parse_time(given)


class DatedHoldings(HoldingsFile, kw_only=True):
    """How to read a file of holdings, and for which day."""

    as_of: When | None = option(
        _DATE,
        "the date of the holdings, where the file has several or none",
        default=None,
    )


class ReserveOptions(DatedHoldings, RatesFile, kw_only=True):
    """The keys and the files that are laid over a scenario."""

    settings: Mapping[str, Any] | None = option(
        _SETTINGS,
        "override a scenario key, such as settlement.calendar=fedwire",
        default=None,
        flag="--set",
    )
    holdings: Source | None = option(FILE, "take the reserve from this file", default=None)
    rates: Source | Sequence[Source] | None = option(
        several(FILE), "a file of published yields", default=None
    )
    limits: Source | None = option(FILE, "your own amber and red limits", default=None)


class OverlayOptions(ReserveOptions, kw_only=True):
    """All that is laid over a scenario that is to be simulated."""

    stresses: ScenarioSource | Sequence[ScenarioSource] = option(
        several(SCENARIO), "add this scenario's incidents", default=(), flag="--with"
    )


class Regulated(Options, kw_only=True):
    """The rules that a reserve is held to, and what else stands behind it."""

    rules: str | None = option(
        Kind("PRESET", check=_check_preset),
        "occ, genius, nydfs, mica or mica-significant (default: the scenario's, or occ)",
        default=None,
    )
    capital: float | None = option(_CAPITAL, "your own money outside the reserve", default=None)


class Simulated(OverlayOptions, kw_only=True):
    """What every command that simulates takes."""

    progress: Callable[[float], None] | None = None
    """It is called with the share of the work that is done."""


class Seeded(Options, kw_only=True):
    """Where the random draws come from."""

    seed: int = option(INTEGER, "the seed of the random flows", default=0, recorded="always")


class Written(Options, kw_only=True):
    """Where the record goes."""

    out: Out = option(
        FOLDER, "where to write (default: under logs/)", default=None, recorded="never"
    )
    report: bool = option(SWITCH, "write report.html", default=True, recorded="never")


class OneRun(Simulated, Written, kw_only=True):
    """How a single run is played and recorded."""

    engine: str = option(
        choice("events", "fast"), "both give the same ledger", default="events", recorded="never"
    )
    case: str = option(Kind("NAME"), "rerun a case of a scorecard", default="")


class OnCores(Options, kw_only=True):
    """How many of this machine's cores share the work."""

    workers: int | None = option(
        INTEGER, "processes (default: all cores)", default=None, recorded="never"
    )


class ManyPaths(Seeded, OnCores, Simulated, kw_only=True):
    """What every study takes."""

    scheduler: str | None = option(
        Kind("ADDR"), "run on this Dask cluster", default=None, recorded="never"
    )


# The commands


class RunOptions(Seeded, OneRun, command="run"):
    """The options of `twin run`."""

    scenario: ScenarioSource = argument(SCENARIO, _A_SCENARIO)
    policy: PolicySource | None = option(POLICY, f"{_A_POLICY} {_OR_THE_USUAL}", default=None)
    _: KW_ONLY
    path: int = option(INTEGER, "rerun this path of a study with that seed", default=0)
    branches: str = option(Kind("LIST"), "rerun a path that twin tail found", default="")


class BacktestOptions(OneRun, Period, FlowsFile, PricesFile, command="backtest"):
    """The options of `twin backtest`."""

    file: Source = argument(FILE, _A_HISTORY)
    supply: float = option(_SUPPLY, "coins at the start")
    policy: PolicySource | None = option(POLICY, f"{_A_POLICY} {_OR_THE_USUAL}", default=None)
    _: KW_ONLY
    scenario: ScenarioSource | None = option(
        SCENARIO, "a fitted scenario, limits, or incidents", default=None
    )
    prices: Source | None = option(FILE, "recorded prices, to set beside the peg", default=None)


class CompareOptions(Regulated, ManyPaths, Written, Period, FlowsFile, command="compare"):
    """The options of `twin compare`."""

    scenarios: ScenarioSource | Sequence[ScenarioSource] = argument(
        several(SCENARIO), "built-in names or TOML files", default=()
    )
    policies: PolicySource | Sequence[PolicySource] | None = option(
        _POLICIES, _A_POLICY, default=None, flag="--policy"
    )
    _: KW_ONLY
    runs: int = option(_RUNS, "paths", default=100, recorded="always")
    sweep: Mapping[str, Sequence[Any]] | None = option(
        _SWEEP, "try each value of a scenario key or a policy parameter", default=None
    )
    scorecard: bool = option(
        SWITCH, "rank them, through every stress and failure", default=False, flag="--stresses"
    )
    flows: Source | None = option(FILE, "compare them on these recorded flows", default=None)
    supply: float | None = option(_SUPPLY, "coins at the start", default=None)


class StressOptions(ManyPaths, command="stress"):
    """The options of `twin stress`."""

    scenario: ScenarioSource = argument(SCENARIO, _A_SCENARIO)
    policies: PolicySource | Sequence[PolicySource] | None = option(
        _POLICIES, _A_POLICY, default=None, flag="--policy"
    )
    _: KW_ONLY
    runs: int = option(_RUNS, "paths", default=20, recorded="always")
    tolerance_bp: float = option(number("B"), "the peak deviation allowed", default=10.0)
    share: float = option(number("S"), "the share of paths that must hold", default=0.95)
    max_factor: float = option(number("F"), "the top of the search", default=16.0)


class TailOptions(ManyPaths, command="tail"):
    """The options of `twin tail`."""

    scenario: ScenarioSource = argument(SCENARIO, _A_SCENARIO)
    policy: PolicySource | None = option(POLICY, f"{_A_POLICY} {_OR_THE_USUAL}", default=None)
    _: KW_ONLY
    above_bp: float | None = option(
        number("B"), "the event is that the peak deviation passes this", default=None
    )
    out_of_cash: bool = option(SWITCH, "or that the lowest cash is below zero", default=False)
    paths: int | None = option(
        INTEGER,
        "run at most so many (default: 5,000 to 50,000, the fewer the longer they are)",
        default=None,
    )

    def __post_init__(self) -> None:
        if self.above_bp is None and not self.out_of_cash:
            raise InputError("one event is required: --above-bp or --out-of-cash")
        if self.above_bp is not None and self.out_of_cash:
            raise InputError("--above-bp is not allowed with --out-of-cash: name one event")


class AssessOptions(Regulated, Simulated, OnCores, Written, Period, FlowsFile, command="assess"):
    """The options of `twin assess`."""

    scenario: ScenarioSource = argument(SCENARIO, _A_SCENARIO, default="issuer")
    policy: PolicySource = option(POLICY, _A_POLICY, default="keep-mix", recorded="always")
    _: KW_ONLY
    out: str | Path | None = option(
        FOLDER, "where to write (default: under logs/)", default=None, recorded="never"
    )
    flows: Source | None = option(
        FILE, "your mints and redemptions, up to the holdings' date", default=None
    )
    supply: float | None = option(_SUPPLY, "the coins outstanding on that date", default=None)
    previous: str | Path | None = option(
        FOLDER, "an earlier assessment, to set beside this one", default=None
    )
    strict: bool = option(SWITCH, "also exit with 1 for an amber limit", default=False)


class AdviseOptions(Regulated, ReserveOptions, Period, FlowsFile, command="advise"):
    """The options of `twin advise`."""

    file: Source = argument(FILE, _A_HISTORY)
    _: KW_ONLY
    supply: float | None = option(DOLLARS, "coins today; a journal can work it out", default=None)
    cash: float | None = option(
        DOLLARS, "cash that can be used, less payouts and credit owed; or --holdings", default=None
    )
    bills: float | None = option(
        DOLLARS, "bills held, counting unsettled orders as done; or --holdings", default=None
    )
    at: When | None = option(
        _ZONED_TIME, "the time of the review, with its zone (default: --to, or now)", default=None
    )
    since: When | None = option(_ZONED_TIME, "first date or time", default=None, flag="--from")
    until: When | None = option(
        _ZONED_TIME, "first date or time left out", default=None, flag="--to"
    )
    as_of: When | None = option(
        _ZONED_DATE, "the date of the holdings, or their time with its zone", default=None
    )
    deviation_bp: float = option(number("B"), "how far below par the coin is", default=0.0)
    fee: float = option(number("FEE"), "the fee in force: 0.001 is 0.1%", default=0.0)
    unsettled: Sequence[tuple[float, When]] = option(
        several(Kind("USD@TIME", _parse_order)),
        "an order whose cash has yet to move, and when it will; a sale is negative",
        default=(),
    )
    pending: Pending | Sequence[Pending] = option(
        several(Kind("AMOUNT[@TIME]")),
        "a redemption that is owed and not in the file: dollars or 12%, and when it is due",
        default=(),
    )
    scenario: ScenarioSource | None = option(
        SCENARIO, "a fitted scenario, limits, or incidents", default=None
    )
    policy: PolicySource | None = option(POLICY, f"{_A_POLICY} {_OR_THE_USUAL}", default=None)
    journal: str | Path | None = option(
        FOLDER, "also seal the advice in this journal, for `twin audit`", default=None
    )
    statements: Source | Sequence[Source] | None = option(
        several(FILE), "a bank's statement, or a folder of them", default=None
    )
    fills: Source | Sequence[Source] | None = option(
        several(FILE), "earlier tickets, marked with what was done", default=None
    )
    tickets: str | Path | None = option(FILE, "also write the tickets to this CSV", default=None)
    strict: bool = option(SWITCH, "also exit with 1 for an amber limit", default=False)


class CalibrateOptions(Period, FlowsFile, command="calibrate"):
    """The options of `twin calibrate`."""

    file: Source = argument(FILE, _A_HISTORY)
    _: KW_ONLY
    supply: float | None = option(
        _SUPPLY, "the supply at the end of the fitted period, where --out starts", default=None
    )
    dollars: bool = option(
        SWITCH, "fit sizes in dollars, not as shares of the supply", default=False
    )
    seasonality: Seasonality = option(
        choice("none", "weekly"), "the rhythm of the baseline", default="none"
    )
    sizes: SizeLaw | None = option(
        choice("exponential", "lognormal", "observed"),
        "the law of the sizes (default: observed for shares, else the one that suits them)",
        default=None,
    )
    out: str | Path | None = option(
        FILE._replace(metavar="FILE.toml"), "write a scenario with the fitted flows", default=None
    )
    report: bool | str | Path = option(
        FILE._replace(metavar="FILE.html"), "the report (default: beside --out)", default=True
    )
