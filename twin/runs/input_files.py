"""The recorded flows and prices behind a backtest or advice."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, time

import numpy as np

from twin.base.errors import InputError
from twin.ledger.manifest import InputFile
from twin.ledger.rows import PastFlowRows
from twin.reading.files.formats import Source
from twin.reading.flows.history import FlowHistory
from twin.reading.flows.reader import read_flows
from twin.reading.markets.prices import Prices, read_prices
from twin.reading.values.file_record import FileRecord
from twin.reading.values.options import FileOptions
from twin.reading.values.times import to_datetime

_EVEN_FLOWS = (
    "Spread totals hide the bursts within a day, so cash looks safer than it was, and a day's "
    "first hours show the policy the pace of the rest."
)


@dataclass(frozen=True)
class Sources:
    """A history of flows, which is never empty, and the coin's prices if they were given."""

    flows: FlowHistory
    prices: Prices | None

    @classmethod
    def read(cls, flows: Source, prices: Source | None, options: FileOptions) -> "Sources":
        history = read_flows(flows, options.flows)
        if not len(history.times_us):
            raise InputError(
                f"{history.name} has no mint and no redemption; twin flows shows what it has"
            )
        return cls(history, None if prices is None else read_prices(prices, options.prices))

    def files(self) -> list[tuple[str, FlowHistory | FileRecord]]:
        """Each file that was read, with its role."""
        return [("flows", self.flows), *([("prices", self.prices.record)] if self.prices else ())]

    @property
    def first_flow(self) -> datetime:
        return to_datetime(self.flows.times_us.item(0))

    @property
    def last_flow(self) -> datetime:
        return to_datetime(self.flows.times_us.item(-1))

    def flows_between(self, since: datetime | None, until: datetime | None) -> FlowHistory:
        """The flows in a period. Refuses a period that has none."""
        flows = self.flows.between(since, until)
        if not len(flows.times_us):
            raise InputError(
                f"{flows.name} has no flows in that period; it runs from "
                f"{self.first_flow.date()} to {self.last_flow.date()}"
            )
        return flows

    def ending(self, until: datetime | None) -> "Sources":
        """The same sources, with only the flows before `until`."""
        return replace(self, flows=self.flows_between(None, until))

    def remarks(self) -> list[str]:
        """How each file was read."""
        remarks = [f"{file.name}: {' '.join(file.notes)}" for _, file in self.files()]
        return remarks if self.flows.resolution == "events" else [*remarks, _EVEN_FLOWS]

    def warnings(self) -> list[str]:
        return [f"{f.name}: {warning}" for _, f in self.files() for warning in f.warnings]

    def inputs(self) -> list[InputFile]:
        return [
            InputFile.model_validate({"role": role, "name": file.name, "sha256": file.sha256})
            for role, file in self.files()
        ]

    def before(self, moment: datetime) -> PastFlowRows:
        """The flows before a moment, as rows of time, whether it is a redemption, and cents."""
        earlier = self.flows.between(None, moment)
        return np.column_stack((earlier.times_us, earlier.is_redemption, earlier.amount_cents))


def midnight_before(moment: datetime) -> datetime:
    return datetime.combine(moment.astimezone(UTC).date(), time(), UTC)
