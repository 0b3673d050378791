"""What a command lays over a scenario: `--set`, `--holdings`, `--rates`, `--limits`, `--with`.

Every command that takes a scenario resolves it here, so those options mean the same in all of them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, Self

from twin.base.errors import InputError
from twin.base.options import each
from twin.base.wording import as_warning
from twin.config import loading
from twin.config.counterparties import Terms
from twin.config.layers import Keys, key_parts, layered, value_in, with_settings
from twin.config.loading import ScenarioSource, amend, checked, read_scenario
from twin.config.scenario import Scenario
from twin.ledger.manifest import InputFile
from twin.reading.files.formats import Source
from twin.reading.holdings.records import Holdings
from twin.reading.markets.curves import Curves, read_curves
from twin.reading.values.file_record import FileRecord
from twin.reading.values.options import FileOptions
from twin.runs.holdings_keys import require_one_spelling
from twin.runs.holdings_scenario import scenario_for_holdings, supply_doubts
from twin.runs.options import (
    AdviseOptions,
    AssessOptions,
    BacktestOptions,
    OneRun,
    OverlayOptions,
    ReserveOptions,
)
from twin.runs.rate_keys import (
    RATE_KEYS,
    DecisionSpan,
    from_the_close,
    rate_doubts,
    rate_keys,
    rate_notes,
)
from twin.runs.run_spec import Resolved

if TYPE_CHECKING:
    from twin.reading.limits import LimitsFile


Stresses = ScenarioSource | Sequence[ScenarioSource]
_USUAL_COIN = "issuer"


@dataclass(frozen=True)
class Overlay:
    """The settings, holdings, rates, limits and stresses that a command applies to a scenario."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    holdings: Holdings | None = None
    """The file's, on the counterparties' `terms`."""
    rates: Curves | None = None
    stresses: tuple[ScenarioSource, ...] = ()
    limits: "LimitsFile | None" = None
    judges_backing: bool = False
    """If so, a file's holdings are never set against a built-in scenario's supply."""
    options: OverlayOptions = field(default_factory=OverlayOptions)
    """Those that it was read from."""
    holdings_as_read: Holdings | None = None
    terms: Mapping[str, Terms] | None = None
    has_history: bool = False
    """Whether it is for a backtest or for advice, whose flows are recorded ones."""
    lists_doubts: bool = False
    """Whether its command's result has a list of doubts, as a study's has not."""

    @classmethod
    def of(cls, options: ReserveOptions) -> Self:
        """The overlay that a command's options give."""
        own, how = OverlayOptions.of(options), FileOptions.of(options)
        overlay = cls.read(
            own.settings, own.holdings, own.as_of, own.rates, own.stresses, how, own.limits
        )
        overlay = replace(
            overlay,
            options=own,
            has_history=isinstance(options, AdviseOptions | BacktestOptions),
            lists_doubts=isinstance(options, OneRun | AssessOptions | AdviseOptions),
        )
        if isinstance(options, AdviseOptions):
            overlay = overlay._sized_for(options)
        return overlay._on_terms_of(getattr(options, "scenario", None))

    def _sized_for(self, advice: AdviseOptions) -> Self:
        """Size the limits and penalties for today's supply, if the user's scenario states none."""
        source = advice.scenario
        if source is None or advice.supply is None or loading.rests_on_built_in(source):
            return self
        if value_in(self._own_keys(source).get("reserve"), "supply") is not None:
            return self
        return self.also_setting({"reserve.supply": max(advice.supply, 1)})

    def _on_terms_of(self, source: ScenarioSource | None) -> Self:
        """A copy whose file of holdings has this scenario's terms laid over it."""
        if self.holdings_as_read is None:
            return self
        if (terms := loading.terms_of(source, self.settings)) == self.terms:
            return self

        from twin.reading.holdings.terms import with_terms

        return replace(self, holdings=with_terms(self.holdings_as_read, terms), terms=terms)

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
        """Read these files, and build the overlay. The terms come with a scenario, later."""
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

            own_limits = read_limits(limits, how)
        settling = OverlayOptions(accept=how.accept)
        lent: tuple[ScenarioSource, ...] = tuple(each(stresses))
        return cls(given, held, curves, lent, own_limits, options=settling, holdings_as_read=held)

    def flags(self) -> list[str]:
        """The command-line options that give this overlay."""
        return replace(self.options, settings=self.settings).as_flags()

    def also_setting(self, settings: Mapping[str, Any]) -> Self:
        return replace(self, settings={**self.settings, **settings})

    def has_holdings(self, source: ScenarioSource | None) -> bool:
        if self.holdings:
            return True
        table = {} if source is None else self._keys(source)
        return bool(with_settings(table, self.settings).get("holdings"))

    def _keys(self, source: ScenarioSource) -> Keys:
        """A scenario's keys. Where it describes no whole coin, the rest are the usual coin's."""
        table = read_scenario(source)
        is_partial = self.judges_backing and not table.keys() & {"holdings", "mints", "redemptions"}
        if not (is_partial or loading.OPTIONS in table):
            return table
        if self.has_history or loading.rests_on_built_in(source):
            return table
        usual = read_scenario(_USUAL_COIN)
        if "holdings" in table:  # so that no made-up surplus is added to the user's own
            del usual["reserve"]["surplus_bp"], usual["description"]
        if value_in(table.get("reserve"), "bill_rate") is not None:
            del usual["reserve"]["yields"]
        stated = {k: it for k, it in table.items() if k != "description" or it}
        return layered(usual, stated)

    def _own_keys(self, source: ScenarioSource) -> Keys:
        """What the user states, in their own files and in the settings."""
        # An entry of a list may be a file's or a built-in scenario's, and so not among these.
        whole = {k: v for k, v in self.settings.items() if not _is_in_a_list(k)}
        return with_settings(loading.users_own_keys(source), whole)

    def resolve(
        self, source: ScenarioSource, period: tuple[datetime, datetime] | None = None
    ) -> Resolved:
        """Load a scenario and apply the overlay to it.

        The rates are those known through `period`: by default, the first day's close.
        """
        return self._on_terms_of(source)._resolved(source, period)

    def _resolved(self, source: ScenarioSource, period: DecisionSpan) -> Resolved:
        table, own, where = self._keys(source), self._own_keys(source), loading.source_name(source)
        if self.rates and self.settings.keys() & RATE_KEYS:
            raise InputError("give the yield on bills once: with --rates or with --set, not both")
        if self.holdings:
            period = from_the_close(self.holdings.as_of, period)
            resolved = scenario_for_holdings(
                self.holdings,
                table,
                own,
                where,
                settings=self.settings,
                rates=self.rates,
                period=period,
                judges_backing=self.judges_backing,
            )
        else:
            listed = self._with_rates(checked(table, self.settings, where), period)
            is_users_own = self.judges_backing and own.get("holdings")
            doubts = supply_doubts(listed, own, self.settings, judges_backing=True)
            resolved = Resolved(listed, doubts=tuple(doubts) if is_users_own else ())
        scenario = self._with_limits(loading.with_incidents(resolved.scenario, self.stresses))
        require_one_spelling(scenario)
        every: list[tuple[str, Holdings | FileRecord]] = []
        every += [("holdings", self.holdings)] if self.holdings else []
        every += [("rates", file) for file in self.rates.files] if self.rates else []
        every += [("limits", self.limits.record)] if self.limits else []
        warnings = [f"{file.name}: {line}" for _, file in every for line in file.warnings]
        notes = [f"{file.name}: {' '.join(file.notes)}" for _, file in every if file.notes]
        notes += resolved.notes
        notes += rate_notes(scenario, self.rates, period) if self.rates else ()
        inputs = tuple(
            InputFile.model_validate({"role": role, "name": file.name, "sha256": file.sha256})
            for role, file in every
        )
        remarks = *map(as_warning, warnings), *notes
        is_users = bool(self.holdings or own.get("holdings"))
        is_made_up = is_users and value_in(own.get("mints"), "baseline") is None
        of_rates = rate_doubts(scenario, self.rates, period) if self.rates else ()
        return Resolved(
            scenario,
            remarks,
            inputs,
            resolved.knows_supply,
            is_made_up,
            doubts=tuple(doubt for _, file in every for doubt in file.doubts),
            accepted=tuple(each(self.options.accept)),
            has_history=self.has_history,
            lists_doubts=self.lists_doubts,
        ).doubting([*resolved.doubts, *of_rates])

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


def _is_in_a_list(dotted: str) -> bool:
    return any(part.isdecimal() for part in key_parts(dotted)[1:])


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
