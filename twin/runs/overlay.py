"""What a command lays over a scenario: `--set`, `--holdings`, `--rates`, `--limits`, `--with`.

Every command that takes a scenario resolves it here, so those options mean the same in all of them.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from twin.base.doubts import Doubt
from twin.base.errors import InputError
from twin.base.options import each
from twin.base.wording import as_warning, money
from twin.config import loading
from twin.config.incidents import INCIDENTS
from twin.config.layers import Keys, layered, restarted, start_of, with_settings
from twin.config.loading import ScenarioSource, amend, checked, read_scenario
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy
from twin.ledger.manifest import InputFile, RunSpec
from twin.model.bills import THIRTEEN_WEEKS, Curve
from twin.model.yield_path import yield_path_of
from twin.reading.files.formats import Source
from twin.reading.holdings.records import COUNTED_TWICE, Holdings
from twin.reading.markets.curves import Curves, read_curves
from twin.reading.values.file_record import FileRecord
from twin.reading.values.options import FileOptions
from twin.runs.holdings_keys import holdings_keys, implied_yield, maturity_notes, stated_yield
from twin.runs.options import OverlayOptions, ReserveOptions
from twin.runs.rate_keys import (
    RATE_KEYS,
    DecisionSpan,
    from_the_close,
    rate_keys,
    rate_notes,
    rate_warnings,
)
from twin.runs.run_spec import run_spec

if TYPE_CHECKING:
    from twin.reading.limits import LimitsFile


Stresses = ScenarioSource | Sequence[ScenarioSource]
_BORROWED_YIELDS = (
    "The holdings give no yields, so the revenue is at the scenario's, which are made up. "
    "--rates gives real ones."
)
_NO_SUPPLY = (
    "No supply was given, so it is taken to be the holdings' total, {}. That leaves no surplus, "
    "and cannot tell the backing: pass {}."
)
_BORROWED_SUPPLY = (
    "The supply is the scenario's {}, and the backing rests on that. {} states your own."
)
_IN_A_LIST = re.compile(r"\.\d+(\.|$)")
_SAME_COIN = 0.1  # how far a borrowed supply may be from the holdings, and still be theirs


class Resolved(NamedTuple):
    """A scenario, with the remarks on how it was put together and the files that went into it."""

    scenario: Scenario
    notes: tuple[str, ...] = ()
    inputs: tuple[InputFile, ...] = ()
    knows_supply: bool = True
    """False where the supply was taken to be the holdings' total."""
    has_made_up_flows: bool = False
    doubts: tuple[Doubt, ...] = ()

    def spec(self, policy: LoadedPolicy, seed: int, path: int = 0) -> RunSpec:
        """The spec for a run of this scenario, with its notes and input files."""
        spec = run_spec(self.scenario, policy, seed, path)
        own: dict[str, Any] = {"inputs": self.inputs, "knows_supply": self.knows_supply}
        own |= {"has_made_up_flows": self.has_made_up_flows, "doubts": (*self.doubts, *spec.doubts)}
        return spec.model_copy(update=own | {"notes": (*self.notes, *spec.notes)})


@dataclass(frozen=True)
class Overlay:
    """The settings, holdings, rates, limits and stresses that a command applies to a scenario."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    holdings: Holdings | None = None
    rates: Curves | None = None
    stresses: tuple[ScenarioSource, ...] = ()
    limits: "LimitsFile | None" = None
    judges_backing: bool = False
    """If so, a file's holdings are never set against a built-in scenario's supply."""
    options: OverlayOptions = field(default_factory=OverlayOptions)
    """Those that it was read from."""

    @classmethod
    def of(cls, options: ReserveOptions) -> Self:
        """The overlay that a command's options give."""
        own, how = OverlayOptions.of(options), FileOptions.of(options)
        overlay = cls.read(
            own.settings, own.holdings, own.as_of, own.rates, own.stresses, how, own.limits
        )
        return replace(overlay, options=own)

    @classmethod
    def read(
        cls,
        settings: Mapping[str, Any] | None,
        holdings: Source | None = None,
        as_of: date | str | None = None,
        rates: Source | Sequence[Source] | None = None,
        stresses: Stresses = (),
        how: FileOptions | None = None,
        limits: Source | None = None,
    ) -> Self:
        """Read these files, and build the overlay."""
        if as_of is not None and holdings is None:
            raise InputError("--as-of is the date of --holdings: pass that file too")
        how = how or FileOptions()
        held = own_limits = None
        given = loading.as_settings(settings)
        if holdings is not None:  # these readers are slow to load, and most runs need neither
            from twin.reading.holdings.reader import read_holdings

            held = read_holdings(holdings, as_of, how.holdings)
        curves = read_curves(rates, how.rates) if rates is not None and each(rates) else None
        if limits is not None:
            from twin.reading.limits import read_limits

            own_limits = read_limits(limits)
        return cls(given, held, curves, tuple(each(stresses)), own_limits)

    def flags(self) -> list[str]:
        """The command-line options that give this overlay."""
        return replace(self.options, settings=self.settings).as_flags()

    def also_setting(self, settings: Mapping[str, Any]) -> Self:
        return replace(self, settings={**self.settings, **settings})

    def has_holdings(self, source: ScenarioSource | None) -> bool:
        table = with_settings({} if source is None else read_scenario(source), self.settings)
        return bool(self.holdings or table.get("holdings"))

    def resolve(
        self, source: ScenarioSource, period: tuple[datetime, datetime] | None = None
    ) -> Resolved:
        """Load a scenario and apply the overlay to it.

        The rates are those known through `period`: by default, the first day's close.
        """
        table, where = read_scenario(source), loading.source_name(source)
        # An entry of a list may be the file's or a built-in scenario's, and so not in `own`.
        whole = {k: v for k, v in self.settings.items() if not _IN_A_LIST.search(str(k))}
        own = with_settings(loading.users_own_keys(source), whole)
        if self.rates and self.settings.keys() & RATE_KEYS:
            raise InputError("give the yield on bills once: with --rates or with --set, not both")
        if self.holdings:
            period = from_the_close(self.holdings.as_of, period)
            resolved = self._on_file(self.holdings, table, own, where, period)
        else:
            resolved = Resolved(self._with_rates(checked(table, self.settings, where), period))
        scenario = self._with_limits(loading.with_incidents(resolved.scenario, self.stresses))
        every: list[tuple[str, Holdings | FileRecord]] = []
        every += [("holdings", self.holdings)] if self.holdings else []
        every += [("rates", file) for file in self.rates.files] if self.rates else []
        every += [("limits", self.limits.record)] if self.limits else []
        warnings = [f"{file.name}: {line}" for _, file in every for line in file.warnings]
        warnings += rate_warnings(scenario, self.rates, period) if self.rates else ()
        notes = [f"{file.name}: {' '.join(file.notes)}" for _, file in every if file.notes]
        notes += resolved.notes
        notes += rate_notes(scenario, self.rates, period) if self.rates else ()
        inputs = tuple(
            InputFile.model_validate({"role": role, "name": file.name, "sha256": file.sha256})
            for role, file in every
        )
        remarks = *map(as_warning, warnings), *notes
        is_users = bool(self.holdings or own.get("holdings"))
        is_made_up = is_users and _get(own.get("mints"), "baseline") is None
        doubts = tuple(doubt for _, file in every for doubt in file.doubts)
        return Resolved(scenario, remarks, inputs, resolved.knows_supply, is_made_up, doubts)

    def _with_limits(self, scenario: Scenario) -> Scenario:
        """Add the file's limits. One on the same measure and name replaces the scenario's."""
        if self.limits is None:
            return scenario
        every = (*scenario.limits, *self.limits.on(scenario.counterparties))
        limits = {(it.measure, it.name): it for it in every}
        return scenario.model_copy(update={"limits": tuple(limits.values())})

    def _with_rates(self, scenario: Scenario, period: DecisionSpan) -> Scenario:
        if self.rates is None:
            return scenario
        dates = [it.maturity for it in scenario.holdings if it.maturity]
        keys = rate_keys(self.rates, scenario.start, period, dates if scenario.holdings else None)
        return amend(scenario, {"reserve": keys})

    def _on_file(
        self, file: Holdings, table: Keys, own: Keys, where: str, period: DecisionSpan
    ) -> Resolved:
        """The scenario with the file's reserve in place of a built-in one. `own` keys stay."""
        fit, stated = own.get("fit", {}), own.get("reserve", {})
        is_told = "start" in self.settings or own.get("start") not in (None, _get(fit, "until"))
        start = checked({"start": own["start"]}, {}, where).start if is_told else file.as_of
        if start != start_of(table):
            kept = {name: table[name] for name in INCIDENTS if name in own and name in table}
            table = restarted(table, start) | kept
        notes = list(maturity_notes(file, start))
        yields, yield_notes = self._yields(file, stated, start, period)
        settings = {**self.settings, **{f"reserve.{key}": it for key, it in yields.items()}}
        of_reserve = {k: v for k, v in settings.items() if str(k).startswith("reserve")}
        curve = _opening_curve(with_settings(table, of_reserve), where)
        above: Keys = {"holdings": holdings_keys(file, start, curve)}
        # What is set aside was meant to back coins too, so it counts toward a guess at the supply.
        aside = [it.usd for it in file.set_aside if it.why != COUNTED_TWICE]
        total = round(math.fsum([*(it["amount"] for it in above["holdings"]), *aside]), 2)
        borrowed = _get(table.get("reserve"), "supply") or Scenario().reserve.supply
        knows_supply = _get(stated, "supply") is not None
        option = "--supply USD" if self.judges_backing else "--set reserve.supply=USD"
        if not knows_supply and (self.judges_backing or abs(total / borrowed - 1) > _SAME_COIN):
            above["reserve"] = {"supply": total}
            whole = f"{money(total)} with what is set aside" if aside else money(total)
            notes.append(as_warning(_NO_SUPPLY.format(whole, option)))
        elif not knows_supply or (self.judges_backing and "reserve.supply" not in self.settings):
            knows_supply, borrowed = True, _get(stated, "supply") or borrowed
            notes.append(as_warning(_BORROWED_SUPPLY.format(money(borrowed), option)))
        if not own.get("description") and not any(table.get(name) for name in INCIDENTS):
            above["description"] = f"The reserve in {file.name}"
        scenario = checked(layered(table, above), settings, where)
        return Resolved(scenario, (*notes, *yield_notes), knows_supply=knows_supply)

    def _yields(
        self, file: Holdings, stated: Any, start: date, period: DecisionSpan
    ) -> tuple[Keys, list[str]]:
        """The keys for the curve, from the best source that there is, and a remark on it."""
        if self.rates:
            dates = [row.maturity for row in file.rows if row.kind == "bills" and row.maturity]
            return rate_keys(self.rates, start, period, dates), []
        if any(_get(stated, key) is not None for key in ("bill_rate", "yields")):
            return {}, []
        if (rate := implied_yield(file) or stated_yield(file)) is None:
            return {}, [as_warning(_BORROWED_YIELDS)]
        source = "bills" if file.by_kind["bills"] else "holdings"
        return {"yields": {THIRTEEN_WEEKS: rate}}, [
            f"The curve is flat at {rate:.2%}, the mean yield of the {source} in {file.name}; "
            "--rates gives a real one."
        ]


def _opening_curve(table: Keys, where: str) -> Curve:
    """The curve that a scenario's keys give at its start, before the rest of them are known."""
    reserve = table.get("reserve", {})
    if isinstance(reserve, Mapping):
        reserve = {k: v for k, v in reserve.items() if f"reserve.{k}" in RATE_KEYS}
    return yield_path_of(checked({"reserve": reserve}, {}, where)).opening


def _get(table: Any, key: str) -> Any:
    """Look a key up in a table that has not been validated, and so may not be a table."""
    return table.get(key) if isinstance(table, Mapping) else None


def stating(
    overlay: Overlay, supply: float | None, preset: str | None, capital: float | None
) -> Overlay:
    """Add the keys of `--supply`, `--rules` and `--capital` to the overlay."""
    for flag, key, value in (
        ("supply", "reserve.supply", supply),
        ("rules", "rules.preset", preset),
        ("capital", "reserve.capital", capital),
    ):
        if value is not None:
            if key in overlay.settings:
                raise InputError(f"give the {flag} once: with --{flag} or with --set, not both")
            overlay = overlay.also_setting({key: value})
    return overlay
