"""What a command lays over a scenario: `--set`, `--holdings`, `--rates`, `--limits`, `--with`.

Every command that takes a scenario resolves it here, so those options mean the same in all of them.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from twin.base.doubts import Doubt, accepted_by_code, is_accepted
from twin.base.errors import InputError
from twin.base.options import each
from twin.base.wording import as_warning, counted, money
from twin.config import loading
from twin.config.counterparties import Terms
from twin.config.incidents import INCIDENTS
from twin.config.layers import Keys, key_parts, layered, restarted, start_of, with_settings
from twin.config.loading import ScenarioSource, amend, checked, read_scenario
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy
from twin.ledger.manifest import InputFile, RunSpec
from twin.model.bills import THIRTEEN_WEEKS, Curve
from twin.model.yield_path import yield_path_of
from twin.reading.files.formats import Source
from twin.reading.holdings.records import Holdings
from twin.reading.holdings.vocabulary import COUNTED_TWICE
from twin.reading.markets.curves import Curves, read_curves
from twin.reading.values.file_record import FileRecord
from twin.reading.values.options import FileOptions
from twin.runs.holdings_keys import (
    holdings_keys,
    implied_yield,
    maturity_notes,
    require_one_spelling,
    stated_yield,
)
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
from twin.runs.run_spec import run_spec, scenario_doubts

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
_USUAL_COIN = "issuer"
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
    accepted: tuple[str, ...] = ()
    """What `--accept` was given. A doubt with one of these codes is settled."""
    has_history: bool = False
    """Whether the flows are recorded ones, and the dates theirs."""
    lists_doubts: bool = False
    """Whether the result has a list of doubts. If not, they are told among its warnings."""

    def doubting(self, doubts: Iterable[Doubt]) -> Self:
        """A copy that also has those of these doubts that were not accepted."""
        unsettled = (it for it in doubts if not is_accepted(it.code, self.accepted))
        return self._replace(doubts=(*self.doubts, *unsettled))

    def spec(self, policy: LoadedPolicy, seed: int, path: int = 0) -> RunSpec:
        """The spec for a run of this scenario, with its notes and input files."""
        spec = run_spec(self.scenario, policy, seed, path)
        own: dict[str, Any] = {"inputs": self.inputs, "knows_supply": self.knows_supply}
        doubts = self.doubting(scenario_doubts(self.scenario, self.has_history)).doubts
        own |= {"has_made_up_flows": self.has_made_up_flows, "doubts": doubts}
        told = [as_warning(f"{it.text} To settle it: {it.to_settle}") for it in doubts]
        notes = *([] if self.lists_doubts else told), *self.notes, *spec.notes
        return spec.model_copy(update=own | {"notes": notes})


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
        if _get(self._own_keys(source).get("reserve"), "supply") is not None:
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
        if _get(table.get("reserve"), "bill_rate") is not None:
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
            resolved = self._on_file(self.holdings, table, own, where, period)
        else:
            listed = self._with_rates(checked(table, self.settings, where), period)
            is_users_own = self.judges_backing and own.get("holdings")
            doubts = tuple(self._supply_doubts(listed, own)) if is_users_own else ()
            resolved = Resolved(listed, doubts=doubts)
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
        is_made_up = is_users and _get(own.get("mints"), "baseline") is None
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

    def _supply_doubts(self, scenario: Scenario, own: Keys) -> Iterator[Doubt]:
        """A doubt if the backing rests on a supply that the user did not state for this reserve.

        A fitted scenario's is that of the fit's last day.
        """
        is_stated = _get(own.get("reserve"), "supply") is not None
        is_a_fits = self.judges_backing and "fit" in own and "reserve.supply" not in self.settings
        are_amounts = any(it.amount is not None for it in scenario.holdings)
        if are_amounts and (is_a_fits or not is_stated):
            supply = scenario.reserve.supply
            option = "--supply " if self.judges_backing else "--set reserve.supply="
            yield Doubt(
                code="borrowed-supply",
                text=f"The supply is the scenario's {money(supply)}, and the backing rests on "
                "that: state your own.",
                to_settle=f"{option}{supply:.2f}".removesuffix(".00"),
            )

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
        yields, yield_notes, doubts = self._yields(file, stated, start, period)
        # The terms are in the file's rows already.
        table = {k: it for k, it in table.items() if k != loading.COUNTERPARTIES}
        settings = {k: it for k, it in self.settings.items() if not loading.is_term(k)}
        settings |= {f"reserve.{key}": it for key, it in yields.items()}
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
        else:
            knows_supply = True
        if not own.get("description") and not any(table.get(name) for name in INCIDENTS):
            above["description"] = f"The reserve in {file.name}"
        scenario = checked(layered(table, above), settings, where)
        doubts += self._supply_doubts(scenario, own) if knows_supply else ()
        return Resolved(scenario, (*notes, *yield_notes), (), knows_supply, doubts=tuple(doubts))

    def _yields(
        self, file: Holdings, stated: Any, start: date, period: DecisionSpan
    ) -> tuple[Keys, list[str], list[Doubt]]:
        """The keys for the curve, from the best source that there is, and what to say of it."""
        if self.rates:
            dates = [row.maturity for row in file.rows if row.kind == "bills" and row.maturity]
            return rate_keys(self.rates, start, period, dates), [], []
        if any(_get(stated, key) is not None for key in ("bill_rate", "yields")):
            return {}, [], []
        if (rate := implied_yield(file) or stated_yield(file)) is None:
            return {}, [as_warning(_BORROWED_YIELDS)], list(_unpriced(file))
        source = "bills" if file.by_kind["bills"] else "holdings"
        note = (
            f"The curve is flat at {rate:.2%}, the mean yield of the {source} in {file.name}; "
            "--rates gives a real one."
        )
        return {"yields": {THIRTEEN_WEEKS: rate}}, [note], []


def _unpriced(file: Holdings) -> Iterator[Doubt]:
    """A doubt about the bills that have only a face, where nothing gives a yield to price them."""
    if lots := [row for row in file.rows if row.kind == "bills" and row.value_cents is None]:
        face_usd = sum(row.cents for row in lots) / 100
        yield accepted_by_code(
            "made-up-yields",
            f"{file.name} gives only the face of {counted(len(lots), 'lot')} of bills, "
            f"{money(face_usd)}, so their value rests on made-up yields. --rates gives real ones.",
            usd=face_usd,
            file=file.name,
        )


def _is_in_a_list(dotted: str) -> bool:
    return any(part.isdecimal() for part in key_parts(dotted)[1:])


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
