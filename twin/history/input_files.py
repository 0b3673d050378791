"""The files behind a backtest or a piece of advice, and what the filter makes of them."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from pathlib import Path

from twin.config.errors import InputError
from twin.config.scenario import Scenario
from twin.config.units import microseconds_between
from twin.ledger.events import FilterPrimed
from twin.model.filter import primed_sums
from twin.reading.flow_history import FlowHistory
from twin.reading.flows import read_flows
from twin.reading.options import ReadOptions
from twin.reading.series import Series, read_prices, read_rates
from twin.reading.times import to_datetime, to_microseconds

_EVEN_FLOWS = (
    "Spread totals hide the bursts within a day, so cash looks safer than it was, and a day's "
    "first hours show the policy the pace of the rest."
)


@dataclass(frozen=True)
class Sources:
    """`flows` is never empty."""

    flows: FlowHistory
    rates: Series | None
    prices: Series | None

    @classmethod
    def read(
        cls,
        flows: str | Path,
        rates: str | Path | None,
        prices: str | Path | None,
        options: ReadOptions,
    ) -> "Sources":
        history = read_flows(Path(flows), options)
        if not len(history.times_us):
            raise InputError(f"{flows} has no mint and no redemption; twin flows shows what it has")
        return cls(
            history,
            None if rates is None else read_rates(Path(rates), options),
            None if prices is None else read_prices(Path(prices), options),
        )

    @property
    def first_flow(self) -> datetime:
        return to_datetime(self.flows.times_us.item(0))

    @property
    def last_flow(self) -> datetime:
        return to_datetime(self.flows.times_us.item(-1))

    def flows_between(self, since: datetime | None, until: datetime | None) -> FlowHistory:
        """Refuses a period with no flows."""
        flows = self.flows.between(since, until)
        if not len(flows.times_us):
            raise InputError(
                f"{flows.name} has no flows in that period; it runs from "
                f"{self.first_flow.date()} to {self.last_flow.date()}"
            )
        return flows

    def ending(self, until: datetime | None) -> "Sources":
        return replace(self, flows=self.flows_between(None, until))

    def remarks(self) -> list[str]:
        """How each file was read."""
        files = (file for file in (self.flows, self.rates, self.prices) if file)
        remarks = [f"{file.name}: {' '.join(file.notes)}" for file in files]
        return remarks if self.flows.resolution == "events" else [*remarks, _EVEN_FLOWS]

    def warnings(self) -> list[str]:
        files = (file for file in (self.flows, self.rates, self.prices) if file)
        return [f"{file.name}: {warning}" for file in files for warning in file.warnings]

    def primed_filter(self, scenario: Scenario, until: datetime) -> FilterPrimed | None:
        """The filter after every flow before `until`, wherever the scenario starts."""
        earlier = self.flows.between(None, until)
        if not len(earlier.times_us):
            return None
        since_us = min(microseconds_between(scenario.origin, midnight_before(self.first_flow)), 0)
        times_us = earlier.times_us - to_microseconds(scenario.origin)
        return FilterPrimed(
            *primed_sums(scenario, since_us, times_us, earlier.is_redemption, earlier.amount_cents)
        )


def midnight_before(moment: datetime) -> datetime:
    return datetime.combine(moment.astimezone(UTC).date(), time(), UTC)
