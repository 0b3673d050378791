"""The charts of any run, all on one time axis. `reserve_charts.py` adds a real reserve's."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from twin.audit.explain.evidence import plan_figures
from twin.base.units import BASIS_POINT, HOUR_US
from twin.base.wording import AT_PAR_BP, basis_points, clock_time, money
from twin.ledger.events import CashFrozen
from twin.ledger.storage.run_reader import StoredRun
from twin.ledger.storage.series import BalanceSeries, unmet_redemptions_usd
from twin.report.parts import chart, scales
from twin.report.parts.chart import Chart, Fitted, Layer, LayerKind, Values
from twin.report.parts.periods import Episode, shading
from twin.report.run.decisions import LAPSED, sold_usd

_MOST_FLOW_PERIODS = 300
_FLOW_PERIODS = {
    1: "an hour",
    4: "4 hours",
    8: "8 hours",
    24: "a day",
    48: "2 days",
    168: "a week",
    336: "2 weeks",
}
_CLOSE_UP_HOURS = 96
"""On each side of the peg's worst moment."""
_LINEAR_DEAD_ZONES = 5


@dataclass(frozen=True)
class Timeline:
    """A run's charts on one time axis, from the hour `since` to the hour `until`."""

    run: StoredRun
    books: BalanceSeries
    periods: list[Episode]
    since: float
    until: float

    @classmethod
    def whole(cls, run: StoredRun, books: BalanceSeries, periods: list[Episode]) -> Self:
        """Return the timeline of the whole record, extended to its last review's cut-off."""
        until = max([books.hours[-1], *(record.cutoff_at for record in run.decisions[-1:])])
        until = until or run.manifest.scenario.end_us / HOUR_US
        return cls(run, books, periods, 0.0, float(until))

    @property
    def shades(self) -> list[Layer]:
        return shading([p for p in self.periods if p.since < self.until and p.until > self.since])

    def charts(self) -> list[Chart]:
        reserve = [] if self.run.manifest.scenario.holdings else [self._reserve()]
        return [
            self._flows(),
            self._cash(),
            *reserve,
            self._peg(),
            *self._orders(),
            *self._switching(),
        ]

    def close_ups(self) -> list[Chart]:
        """Chart the days around the peg's worst moment, if a long run left par."""
        hour, peak_bp = self._worst
        if peak_bp < AT_PAR_BP or self.until < 6 * _CLOSE_UP_HOURS:
            return []
        since, until = max(int(hour) - _CLOSE_UP_HOURS, 0), min(hour + _CLOSE_UP_HOURS, self.until)
        near = replace(self, since=since, until=until)
        charts = near._flows(), near._cash(), near._peg(), *near._orders()
        return [replace(each, caption="") for each in charts]

    def plot(self, title: str, y: Fitted, caption: str, *layers: Layer) -> Chart:
        """Chart layers on this time axis, with the stresses and closures shaded."""
        time = scales.dates(self.run.manifest.scenario.origin, self.until, since=self.since)
        return Chart(title, time, y, [*self.shades, *map(self._in_view, layers)], caption=caption)

    def _in_view(self, layer: Layer) -> Layer:
        x, y, base = np.broadcast_arrays(layer.x, layer.y, layer.base)
        shown = (self.since <= x) & (x <= self.until)
        return layer._replace(
            x=x[shown], y=y[shown], base=base[shown] if np.ndim(layer.base) else layer.base
        )

    def _when(self, hour: float) -> str:
        return f"{clock_time(self.run.manifest.scenario.origin, hour)} UTC"

    def _seen(self, name: str) -> Values:
        return np.array([record.observation[name] for record in self.run.decisions])

    @property
    def _reviews(self) -> Values:
        return np.array([record.reviewed_at for record in self.run.decisions])

    @property
    def _worst(self) -> tuple[float, float]:
        """The hour of the first mark with the largest peak, and that peak in basis points."""
        mark = self.run.peg_marks[self.run.peg_marks["peak"].argmax()]
        return mark["time_us"] / HOUR_US, mark["peak"] / BASIS_POINT

    def _flows(self) -> Chart:
        books, span, reviews = self.books, self.until - self.since, self._reviews
        scenario = self.run.manifest.scenario
        shortest = max(span / _MOST_FLOW_PERIODS, scenario.peg.mark_minutes / 60)
        period = next(hours for hours in _FLOW_PERIODS if hours >= shortest)
        hours = np.append(0, books.hours)
        wanted = [*np.arange(self.since, self.until, period), self.until]
        ends = hours.searchsorted(wanted, side="right") - 1
        edges = np.unique(np.where(hours[ends] > 0, ends, 0))
        # Nothing is filtered over a weekend, and a line across it would look like a slow filter.
        usual = max(24, scenario.settlement.window_hours)
        gaps = np.flatnonzero(np.diff(reviews) > usual + 1) + 1
        broken = np.insert(reviews, gaps, reviews[gaps])
        layers = []
        for side, totals, colour, sign in (
            ("mint", books.minted, chart.BLUE, 1),
            ("redemption", books.redeemed, chart.VERMILION, -1),
        ):
            rates = np.diff(np.append(0, totals)[edges]) / np.diff(hours[edges])
            steps = hours[edges].repeat(2)[1:-1], sign * rates.repeat(2)
            filtered = sign * self._seen(f"{side}_intensity") * self._seen(f"{side}_size")
            layers += [
                Layer("band", *steps, colour, f"{side.capitalize()}s", opacity=0.3),
                Layer("thin", broken, np.insert(filtered, gaps, np.nan), colour, "Filtered"),
            ]
        caption = (
            "Mints are above zero and redemptions below, averaged over about "
            f"{_FLOW_PERIODS[period]}. The lines are what the desk made of them at each review: "
            "the filtered intensities, times the mean sizes."
        )
        if unmet := unmet_redemptions_usd(self.run, books):
            caption += (
                f" The supply ran out, so a further {money(unmet)} of demand found no coins to "
                "redeem. That is in the filtered intensity, and not in the flows."
            )
        return self.plot("Flows", scales.dollars("US dollars an hour"), caption, *layers)

    def _cash(self) -> Chart:
        books, marks, scenario = self.books, self.run.peg_marks, self.run.manifest.scenario
        caption = "Cash is what can be used less what is owed, so it can be negative."
        frozen = [e.event.amount_cents for e in self.run.entries if isinstance(e.event, CashFrozen)]
        if frozen:
            caption += f" Frozen cash, {money(sum(frozen) / 100)} in all, is left out while frozen."
        cash = Layer("line", books.hours, books.cash, chart.BLUE, "Cash")
        if np.isnan(marks["need_usd"]).all():
            caption += " This run did not record the cash needed."
            return self.plot("Cash", scales.dollars(), caption, cash)
        hours = marks["time_us"] / HOUR_US
        layers = [
            Layer("band", hours, marks["need_usd"], chart.VERMILION, "Cash needed", opacity=0.7)
        ]
        caption += (
            " The need is the market's own: the net outflow that it expects in "
            f"{scenario.peg.horizon_hours:g} hours, or by the next open cut-off if that is later."
        )
        if scenario.holdings:
            layers.append(Layer("line", hours, marks["cover_usd"], chart.GREEN, "Cover"))
            caption += (
                " Cover adds what could be cash by the next business day's close with no further "
                "sale of bills."
            )
        caption += (
            f" The price falls when the need passes the {'cover' if scenario.holdings else 'cash'}."
        )
        return self.plot("Cash against the cash needed", scales.dollars(), caption, *layers, cash)

    def _reserve(self) -> Chart:
        books = self.books
        return self.plot(
            "Bills and supply",
            scales.dollars(),
            "A trade counts in the bills once it has settled.",
            Layer("band", books.hours, books.bills, chart.GREEN, "Bills", opacity=0.35),
            Layer("line", books.hours, books.supply, chart.INK, "Supply"),
        )

    def _peg(self) -> Chart:
        manifest, marks, (hour, peak_bp) = self.run.manifest, self.run.peg_marks, self._worst
        hours = marks["time_us"] / HOUR_US
        layers = [
            Layer("line", hours, -marks["deviation"] / BASIS_POINT, chart.BLUE, "Modelled price")
        ]
        caption = "The modelled price stayed at par."
        if peak_bp >= AT_PAR_BP:
            caption = (
                f"At its furthest, around {self._when(hour)}, the modelled price was "
                f"{basis_points(peak_bp)} from par."
            )
            if manifest.scenario.holdings or manifest.scenario.freezes:
                caption += (
                    " Besides a lack of cash, it prices any loss that the market expects, such "
                    "as on frozen money."
                )
        if not manifest.scenario.fees.max:  # with a fee, a peak may lie on either side of par
            lowest = -marks["peak"] / BASIS_POINT
            layers.insert(0, Layer("band", hours, lowest, chart.BLUE, opacity=0.25))
        if manifest.prices:
            times, prices = np.array(manifest.prices).T
            kind: LayerKind = "line" if len(times) > 1 else "dots"
            layers.append(
                Layer(kind, times, (prices - 1) / BASIS_POINT, chart.VERMILION, "Recorded price")
            )
            caption += " The recorded price is the file's lowest in each hour."
        return self.plot("The peg", scales.from_par, caption, *layers)

    def _orders(self) -> list[Chart]:
        """Chart the executed and lapsed orders. The list is empty if there were none."""
        decisions = [d for d in self.run.decisions if self.since <= d.cutoff_at <= self.until]
        cutoffs = np.array([record.cutoff_at for record in decisions])
        sold = np.array([sold_usd(record) for record in decisions])
        bought = np.round(sold + [record.executed_usd for record in decisions], 2)
        lapsed = [record.cutoff_at for record in decisions if record.state in LAPSED]
        if not (sold.any() or bought.any() or lapsed):
            return []
        names = "Bills bought", "Bills sold"
        if self.run.manifest.scenario.holdings:
            names = "Bought or placed", "Sold or called"
        orders = self.plot(
            "Orders",
            scales.dollars(),
            "As executed at each cut-off, after the desk's limits.",
            Layer("stems", cutoffs[bought > 0], bought[bought > 0], chart.BLUE, names[0]),
            Layer("stems", cutoffs[sold > 0], -sold[sold > 0], chart.VERMILION, names[1]),
            Layer("dots", lapsed, np.zeros(len(lapsed)), chart.INK, "Missed, rejected or failed"),
        )
        return [orders]

    def _switching(self) -> list[Chart]:
        """Chart the switching value against its dead zone, if the policy has one."""
        scenario = self.run.manifest.scenario
        plans = [plan_figures(record.evidence, scenario) for record in self.run.decisions]
        if not any(plans):
            return []
        values = np.array([plan.get("switching", np.nan) for plan in plans]) / BASIS_POINT
        zone = scenario.trading.half_spread / BASIS_POINT
        caption = (
            "What a dollar is worth as cash, less what it is worth in bills. Inside the dead zone "
            f"of ±{zone:g} bp no trade repays its spread."
        )
        scale = scales.numbers("Basis points")
        if np.nanmax(abs(values)) > _LINEAR_DEAD_ZONES * (linear := max(zone, 0.01)):
            scale = scales.decades("Basis points", linear)
            caption += f" The scale is logarithmic beyond ±{linear:g} bp."
        span = self.since, self.until
        switching = self.plot(
            "The switching value against its dead zone",
            scale,
            caption,
            Layer("band", span, zone, chart.GREY, "Dead zone", base=-zone, opacity=0.22),
            *(
                Layer("dots", self._reviews[chosen], values[chosen], colour, label)
                for chosen, colour, label in (
                    (values > zone, chart.VERMILION, "Above: sell"),
                    (abs(values) <= zone, chart.INK, "Inside: hold"),
                    (values < -zone, chart.BLUE, "Below: buy"),
                )
            ),
        )
        return [switching]
