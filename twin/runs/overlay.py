"""What a command lays over a scenario: `--set`, `--holdings`, `--rates` and `--with`.

Every command that takes a scenario resolves it here, so those options mean the same in all of them.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from typing import Any, NamedTuple, Self

from twin.base.command_lines import set_options
from twin.base.errors import InputError
from twin.base.remarks import NO_SUPPLY, as_warning
from twin.base.wording import money
from twin.config.incidents import INCIDENTS
from twin.config.layers import Keys, layered, restarted, start_of, with_settings
from twin.config.loading import (
    ScenarioSource,
    amend,
    checked,
    read_scenario,
    source_name,
    source_word,
    users_own_keys,
    with_incidents,
)
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy
from twin.ledger.manifest import InputFile, RunSpec
from twin.model.bills import THIRTEEN_WEEKS
from twin.model.yield_path import yield_path_of
from twin.reading.files.formats import Source, as_list, as_word
from twin.reading.holdings.reader import Holdings, read_holdings
from twin.reading.markets.curves import Curves, read_curves
from twin.reading.values.file_record import FileRecord
from twin.reading.values.options import FileOptions, parse_date
from twin.runs.holdings_keys import holdings_keys, implied_yield, maturity_notes
from twin.runs.rate_keys import rate_notes, rate_warnings, with_rates
from twin.runs.run_spec import run_spec

Stresses = ScenarioSource | Sequence[ScenarioSource]
_RATE_KEYS = {"reserve.bill_rate", "reserve.yields", "reserve.rate_changes"}
_BORROWED_YIELDS = (
    "The holdings give no yields, so the revenue is at the scenario's, which are made up. "
    "--rates gives real ones."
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

    def spec(self, policy: LoadedPolicy, seed: int, path: int = 0) -> RunSpec:
        spec = run_spec(self.scenario, policy, seed, path)
        return spec.model_copy(update={"notes": (*self.notes, *spec.notes), "inputs": self.inputs})


@dataclass(frozen=True)
class Overlay:
    settings: Mapping[str, Any] = field(default_factory=dict)
    holdings: Holdings | None = None
    rates: Curves | None = None
    stresses: tuple[ScenarioSource, ...] = ()
    file_flags: tuple[str, ...] = ()

    @classmethod
    def read(
        cls,
        settings: Mapping[str, Any] | None,
        holdings: Source | None = None,
        as_of: date | str | None = None,
        rates: Source | Sequence[Source] | None = None,
        stresses: Stresses = (),
        how: FileOptions | None = None,
    ) -> Self:
        if settings is not None and not isinstance(settings, Mapping):
            raise InputError(f"settings must be a dict, such as {{'days': 7}}, not {settings!r}")
        if as_of is not None and holdings is None:
            raise InputError("--as-of is the date of --holdings: pass that file too")
        how, each = how or FileOptions.of(), as_list(rates)
        flags = [] if holdings is None else ["--holdings", as_word(holdings)]
        flags += [] if as_of is None else ["--as-of", parse_date(as_of).isoformat()]
        flags += [word for file in each for word in ("--rates", as_word(file))]
        return cls(
            settings or {},
            None if holdings is None else read_holdings(holdings, as_of, how.holdings),
            read_curves(each, how.rates) if each else None,
            tuple(stresses) if isinstance(stresses, list | tuple) else (stresses,),  # type: ignore[arg-type]
            (*flags, *how.as_flags()),
        )

    def flags(self) -> list[str]:
        lent = (word for source in self.stresses for word in ("--with", source_word(source)))
        return [*self.file_flags, *lent, *set_options(self.settings)]

    def also_setting(self, settings: Mapping[str, Any]) -> Self:
        return replace(self, settings={**self.settings, **settings})

    def has_holdings(self, source: ScenarioSource | None) -> bool:
        table = with_settings({} if source is None else read_scenario(source), self.settings)
        return bool(self.holdings or table.get("holdings"))

    def resolve(
        self, source: ScenarioSource, period: tuple[datetime, datetime] | None = None
    ) -> Resolved:
        """The rates are those known through `period`: by default, those known at the start."""
        table, where = read_scenario(source), source_name(source)
        own = users_own_keys(source) if self.holdings else {}
        if self.rates and self.settings.keys() & _RATE_KEYS:
            raise InputError("give the yield on bills once: with --rates or with --set, not both")
        rated = partial(with_rates, rates=self.rates, period=period)
        if self.holdings is None:
            resolved = Resolved(rated(checked(table, self.settings, where)))
        else:
            # An entry of a list may be the file's or a built-in scenario's, and so not in `own`.
            whole = {k: v for k, v in self.settings.items() if not _IN_A_LIST.search(str(k))}
            resolved = self._on_file(self.holdings, table, with_settings(own, whole), where)
            scenario = rated(resolved.scenario)
            scenario = self._priced(self.holdings, scenario, resolved.knows_supply)
            resolved = resolved._replace(scenario=scenario)
        scenario = with_incidents(resolved.scenario, self.stresses)
        every: list[tuple[str, Holdings | FileRecord]] = []
        every += [("holdings", self.holdings)] if self.holdings else []
        every += [("rates", file) for file in self.rates.files] if self.rates else []
        warnings = [f"{file.name}: {line}" for _, file in every for line in file.warnings]
        warnings += rate_warnings(scenario, self.rates, period) if self.rates else ()
        notes = [f"{file.name}: {' '.join(file.notes)}" for _, file in every if file.notes]
        notes += [
            *resolved.notes,
            *(rate_notes(scenario, self.rates, period) if self.rates else ()),
        ]
        inputs = tuple(
            InputFile.model_validate({"role": role, "name": file.name, "sha256": file.sha256})
            for role, file in every
        )
        remarks = *map(as_warning, warnings), *notes
        return Resolved(scenario, remarks, inputs, resolved.knows_supply)

    def _on_file(self, file: Holdings, table: Keys, own: Keys, where: str) -> Resolved:
        """What a built-in scenario says of its made-up coin gives way to the file. `own` stays."""
        fit, stated = own.get("fit", {}), own.get("reserve", {})
        is_told = "start" in self.settings or own.get("start") not in (None, _get(fit, "until"))
        start = checked({"start": own["start"]}, {}, where).start if is_told else file.as_of
        if start != start_of(table):
            kept = {name: table[name] for name in INCIDENTS if name in own and name in table}
            table = restarted(table, start) | kept
        reserve: Keys = {}
        notes = list(maturity_notes(file, start))
        holdings = holdings_keys(file, start)
        total = math.fsum(holding["amount"] for holding in holdings)
        borrowed = _get(table.get("reserve"), "supply") or Scenario().reserve.supply
        knows_supply = _get(stated, "supply") is not None
        if not knows_supply and abs(total / borrowed - 1) > _SAME_COIN:
            reserve["supply"] = round(total, 2)
            notes.append(as_warning(unknown_supply(total, "--set reserve.supply=USD")))
        elif not knows_supply:
            knows_supply = True
            notes.append(
                as_warning(
                    f"The supply is the scenario's {money(borrowed)}, and the backing rests on "
                    "that. --set reserve.supply=USD states your own."
                )
            )
        has_own_yields = any(_get(stated, key) is not None for key in ("bill_rate", "yields"))
        if not (self.rates or has_own_yields) and (rate := implied_yield(file)) is not None:
            reserve["yields"] = {THIRTEEN_WEEKS: rate}
            notes.append(
                f"The curve is flat at {rate:.2%}, the mean yield of the bills in {file.name}; "
                "--rates gives a real one."
            )
        elif not (self.rates or has_own_yields):
            notes.append(as_warning(_BORROWED_YIELDS))
        above: Keys = {"holdings": holdings, "reserve": reserve}
        if not own.get("description") and not any(table.get(name) for name in INCIDENTS):
            above |= {"description": f"The reserve in {file.name}"}
        scenario = checked(layered(table, above), self.settings, where)
        return Resolved(scenario, tuple(notes), knows_supply=knows_supply)

    def _priced(self, file: Holdings, scenario: Scenario, knows_supply: bool) -> Scenario:
        """Now that the curve is known, a face becomes a value, and a stated yield a spread."""
        holdings = holdings_keys(file, scenario.start, yield_path_of(scenario).opening)
        keys: dict[str, Any] = {"holdings": holdings}
        if not knows_supply:
            keys["reserve.supply"] = round(math.fsum(it["amount"] for it in holdings), 2)
        return amend(scenario, keys | {k: v for k, v in self.settings.items() if "holdings" in k})


def unknown_supply(total: float, remedy: str) -> str:
    return (
        f"{NO_SUPPLY}, so it is taken to be the holdings' total, {money(total)}. That "
        f"leaves no surplus, and cannot tell the backing: pass {remedy}."
    )


def _get(table: Any, key: str) -> Any:
    """The schema has yet to see these keys, so they may be anything."""
    return table.get(key) if isinstance(table, Mapping) else None
