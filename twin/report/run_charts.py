"""The charts of one run, all on one time axis."""

from dataclasses import dataclass

import numpy as np

from twin.audit.evidence import plan_figures
from twin.config.units import BASIS_POINT
from twin.config.wording import basis_points
from twin.ledger.stored import StoredRun
from twin.report import scales
from twin.report.books import FRESH_HOURS, Books, estimated_need
from twin.report.chart import BLUE, GREEN, GREY, INK, VERMILION, Chart, Kind, Layer, Values, draw
from twin.report.decision_rows import LAPSED

_MOST_FLOW_PERIODS = 300
_FLOW_PERIOD_HOURS = (1, 2, 4, 8, 24, 48, 168, 336)


@dataclass(frozen=True)
class Timeline:
    run: StoredRun
    books: Books
    time: scales.Scale
    shades: list[Layer]

    def charts(self) -> list[Chart]:
        charts = self._flows(), self._cash(), self._reserve(), self._peg(), self._orders()
        return [*charts, *self._switching()]

    def _draw(self, title: str, y: scales.Fitted, caption: str, *layers: Layer) -> Chart:
        return draw(title, self.time, y, [*self.shades, *layers], caption=caption)

    def _seen(self, name: str) -> Values:
        return np.array([record.observation[name] for record in self.run.decisions])

    @property
    def _reviews(self) -> Values:
        return np.array([record.reviewed_at for record in self.run.decisions])

    def _flows(self) -> Chart:
        books, span = self.books, self.time.high
        period = next(hours for hours in _FLOW_PERIOD_HOURS if span / hours <= _MOST_FLOW_PERIODS)
        hours = np.append(0, books.hours)
        ends = hours.searchsorted([*np.arange(period, span, period), span], side="right") - 1
        edges = np.append(0, np.unique(ends[hours[ends] > 0]))
        layers = []
        for side, totals, colour, sign in (
            ("mint", books.minted, BLUE, 1),
            ("redemption", books.redeemed, VERMILION, -1),
        ):
            rates = np.diff(np.append(0, totals)[edges]) / np.diff(hours[edges])
            steps = hours[edges].repeat(2)[1:-1], sign * rates.repeat(2)
            filtered = sign * self._seen(f"{side}_intensity") * self._seen(f"{side}_size")
            layers += [
                Layer("band", *steps, colour, f"{side.capitalize()}s", opacity=0.3),
                Layer("thin", self._reviews, filtered, colour, "Filtered"),
            ]
        caption = (
            f"Mints are above zero and redemptions below, averaged over about {period} "
            f"hour{'s' * (period > 1)}. The lines are the filtered intensities at each review, "
            "times the mean sizes."
        )
        return self._draw("Flows", scales.dollars("US dollars an hour"), caption, *layers)

    def _cash(self) -> Chart:
        books, horizon = self.books, self.run.manifest.scenario.peg.horizon_hours
        need = estimated_need(self.run, books)
        return self._draw(
            "Cash against the cash needed",
            scales.dollars(),
            "Cash is what can be used, less what is owed. The need is the net outflow for "
            f"{horizon:g} hours, or until the next open cut-off if that is later. It is an "
            f"estimate: the desk's for {FRESH_HOURS} hours from a review, and after that from the "
            f"flows of the last {FRESH_HOURS} hours.",
            Layer("band", books.hours, need, VERMILION, "Cash needed", opacity=0.7),
            Layer("line", books.hours, books.cash, BLUE, "Cash"),
        )

    def _reserve(self) -> Chart:
        books = self.books
        return self._draw(
            "Bills and supply",
            scales.dollars(),
            "A trade counts in the bills once it has settled.",
            Layer("band", books.hours, books.bills, GREEN, "Bills", opacity=0.35),
            Layer("line", books.hours, books.supply, INK, "Supply"),
        )

    def _peg(self) -> Chart:
        manifest, marks, hours = self.run.manifest, self.run.peg_marks, self.books.hours
        peaks = marks["peak"] / BASIS_POINT
        layers = [Layer("line", hours, -marks["deviation"] / BASIS_POINT, BLUE, "Modelled price")]
        caption = f"At its furthest the modelled price was {basis_points(peaks.max())} from par."
        if not manifest.scenario.fees.max:  # with a fee, a peak may lie on either side of par
            layers.insert(
                0, Layer("band", hours, -peaks, BLUE, "Lowest between marks", opacity=0.25)
            )
        if manifest.prices:
            times, prices = np.array(manifest.prices).T
            kind: Kind = "thin" if len(times) > 1 else "dots"
            layers.append(
                Layer(kind, times, (prices - 1) / BASIS_POINT, VERMILION, "Recorded price")
            )
            caption += (
                f" The recorded price is the lowest of each hour, and was ${prices.min():.4f} at "
                "its lowest. It plays no part in the run."
            )
        return self._draw("The peg", scales.numbers("Basis points from par"), caption, *layers)

    def _orders(self) -> Chart:
        decisions = self.run.decisions
        cutoffs = np.array([record.cutoff_at for record in decisions])
        orders = np.array([record.executed_usd for record in decisions])
        lapsed = [record.cutoff_at for record in decisions if record.state in LAPSED]
        return self._draw(
            "Orders",
            scales.dollars(),
            "As executed at each cut-off, after the desk's limits.",
            Layer("stems", cutoffs[orders > 0], orders[orders > 0], BLUE, "Bills bought"),
            Layer("stems", cutoffs[orders < 0], orders[orders < 0], VERMILION, "Bills sold"),
            Layer("dots", lapsed, np.zeros(len(lapsed)), INK, "Missed, rejected or failed"),
        )

    def _switching(self) -> list[Chart]:
        """Only a policy that plans has a switching value."""
        scenario = self.run.manifest.scenario
        plans = [plan_figures(record.evidence, scenario) for record in self.run.decisions]
        if not any(plans):
            return []
        values = np.array([plan.get("switching", np.nan) for plan in plans]) / BASIS_POINT
        zone = scenario.trading.half_spread / BASIS_POINT
        linear = max(zone, 0.01)
        chart = self._draw(
            "The switching value against its dead zone",
            scales.decades("Basis points", linear),
            "What a dollar is worth as cash, less what it is worth in bills. Inside the dead zone "
            f"of ±{zone:g} bp no trade repays its spread. The scale is logarithmic beyond "
            f"±{linear:g} bp.",
            Layer("band", (0, self.time.high), zone, GREY, "Dead zone", base=-zone, opacity=0.22),
            *(
                Layer("dots", self._reviews[chosen], values[chosen], colour, label)
                for chosen, colour, label in (
                    (values > zone, VERMILION, "Above: sell"),
                    (abs(values) <= zone, INK, "Inside: hold"),
                    (values < -zone, BLUE, "Below: buy"),
                )
            ),
        )
        return [chart]
