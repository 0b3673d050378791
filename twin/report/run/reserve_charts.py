"""The charts and the table of a real reserve: its mix, its ladder and its backing."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from twin.base.units import DAY_US
from twin.base.wording import money
from twin.ledger.portfolio import Lot
from twin.ledger.storage.series import RUNGS_DAYS, Mix, backing
from twin.report.parts import chart, scales
from twin.report.parts.chart import Chart, Layer, Values
from twin.report.run.charts import Timeline

_RUNG_COLOURS = "#00432f", "#007554", "#2bb08a", "#8fd6c0", chart.ORANGE
_Part = tuple[str, str, Values]


@dataclass(frozen=True)
class ReserveCharts:
    """The charts and the table of holdings of a run on a real reserve."""

    timeline: Timeline
    mix: Mix

    def over_time(self) -> list[Chart]:
        """Chart the mix, the supply, any bill ladder and the backing through the run."""
        ladder = [self._ladder()] if self.mix.rungs.any() else []
        return [self._mix(), self._size(), *ladder, self._backing()]

    def lots(self) -> list[Chart]:
        """The ladder lot by lot, at the start and at the end, on the same scales."""
        last_day = int(self.timeline.books.times_us[-1] // DAY_US)
        ends = ("start", self.mix.first_lots, 0), ("end", self.mix.last_lots, last_day)
        every = [(lot.day - day, lot.face_cents / 100) for _, lots, day in ends for lot in lots]
        if not every:
            return []
        longest, largest = np.max(every, axis=0).tolist()
        across = scales.spanning(scales.days_left, 0, longest)
        up = scales.spanning(scales.dollars("US dollars of face value"), 0, largest)
        return [
            Chart(
                f"The ladder at the {end}{'' if lots else ': no bills'}",
                across,
                up,
                [_stems(lots, day)],
            )
            for end, lots, day in ends
        ]

    def rows(self) -> Iterator[tuple[str, ...]]:
        """Each holding's name and kind, and its dollars and share at the start and at the end."""
        books, mix = self.timeline.books, self.mix
        parts: list[_Part] = [(name, mix.terms[name].kind, usd) for name, usd in mix.held.items()]
        others = {"Bills": mix.bills, "Unsettled trades": books.unsettled, "Frozen": books.frozen}
        others["Owed beyond the deposits"] = 0.0 - mix.owed
        parts += [
            (name, "", usd) for name, usd in others.items() if abs(usd[[0, -1]]).max() >= 0.005
        ]
        total = np.sum([usd for _, _, usd in parts], axis=0)
        for name, kind, usd in [*parts, ("Total", "", total)]:
            cells = [
                (money(usd[end]), f"{usd[end] / total[end]:.1%}" if total[end] >= 0.005 else "")
                for end in (0, -1)
            ]
            yield name, kind, *cells[0], *cells[1]

    def _mix(self) -> Chart:
        books, mix = self.timeline.books, self.mix
        cash = books.cash + np.minimum(books.unsettled, 0)
        parts = [
            ("Deposits", chart.BLUE, np.maximum(cash, 0)),
            ("Due in", chart.GREY, np.maximum(books.unsettled, 0)),
            ("Frozen", chart.PURPLE, books.frozen),
            ("Funds", chart.ORANGE, mix.of_kind("fund")),
            ("Repo", chart.SKY, mix.of_kind("repo")),
            ("Bills", chart.GREEN, mix.bills),
        ]
        total = np.sum([usd for _, _, usd in parts], axis=0)
        scale = 100 / np.where(total >= 0.005, total, np.inf)
        layers = self._stacked([(name, colour, usd * scale) for name, colour, usd in parts])
        if (cash <= -0.005).any():
            owed = np.maximum(np.minimum(cash, 0) * scale, -100)
            layers.append(
                Layer("band", books.hours, owed, chart.VERMILION, "Owed beyond the deposits")
            )
        caption = (
            "At market value. Deposits are net of payouts due and of purchases not yet paid for. "
            "“Due in” has been sold or called, and is not yet cash."
        )
        return self.timeline.plot(
            "The mix", scales.percent("Share of the holdings", 1), caption, *layers
        )

    def _size(self) -> Chart:
        books = self.timeline.books
        supply = Layer("line", books.hours, books.supply, chart.INK)
        return self.timeline.plot("The supply", scales.dollars(), "", supply)

    def _ladder(self) -> Chart:
        between = (f"{since + 1} to {until}" for since, until in pairwise(RUNGS_DAYS))
        names = f"Up to {RUNGS_DAYS[0]} days", *between, f"Over {RUNGS_DAYS[-1]}"
        layers = self._stacked(list(zip(names, _RUNG_COLOURS, self.mix.rungs, strict=True)))
        caption = "The bills at book value, by the days that they have left."
        return self.timeline.plot("The ladder", scales.dollars(), caption, *layers)

    def _backing(self) -> Chart:
        timeline, books = self.timeline, self.timeline.books
        at_market = backing(books, self.mix.unrealised)
        layers = [
            Layer("line", books.hours, 100 * backing(books), chart.GREY, "At book"),
            Layer("line", books.hours, 100 * at_market, chart.BLUE, "At market"),
            Layer("dashed", (timeline.since, timeline.until), 100, chart.VERMILION, "One to one"),
        ]
        caption = (
            "The reserve, less payouts due, over the supply. Earnings raise it until they are paid "
            "out at a month's end. A frozen holding counts in full until it is written off."
        )
        scale = scales.percent("Reserve as a share of the supply", 0.1)
        return timeline.plot("Backing", scale, caption, *layers)

    def _stacked(self, parts: list[_Part]) -> list[Layer]:
        hours, layers = self.timeline.books.hours, []
        base = np.zeros(len(hours))
        for name, colour, values in parts:
            if values.max() > 1e-6:
                layers.append(Layer("band", hours, base + values, colour, name, base, opacity=0.8))
                base = base + values
        return layers


def _stems(lots: list[Lot], today: int) -> Layer:
    days, faces = [lot.day - today for lot in lots], [lot.face_cents / 100 for lot in lots]
    return Layer("stems", days, faces, chart.GREEN)
