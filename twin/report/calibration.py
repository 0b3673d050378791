"""The document of a calibration: its verdict, what a treasurer would check, then the statistics."""

from collections.abc import Iterator, Mapping
from shlex import quote

import numpy as np

from twin.base.units import HOUR_US, HOURS_PER_WEEK
from twin.base.wording import listed, money
from twin.calibration.fits import Activity, Arrivals, FlowFit, Rescaling, SideFit
from twin.calibration.reliability import figure, share_words
from twin.calibration.result import Calibration
from twin.calibration.weekly import expected_week
from twin.calibration.worst import PERIODS, Worst
from twin.report.parts import scales
from twin.report.parts.chart import BLUE, GREY, INK, VERMILION, Chart, Layer, Scale
from twin.report.parts.document import (
    Block,
    Detail,
    Document,
    Facts,
    Notes,
    Section,
    Table,
    Text,
    Verdict,
    code,
    warned,
    warnings,
)

_COLOURS = {"mints": BLUE, "redemptions": VERMILION}
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_NOT_COUNTS = " The file has totals, so the rate and the mean size are not those of real flows."
_STATUS_WORDS = {
    "fitted": "maximum likelihood",
    "moments": "moments of daily totals",
    "no-clustering": "no branching found",
    "too-few": "NOT FITTED: too few",
    "unconverged": "NOT FITTED: no convergence",
}


def calibration_document(calibration: Calibration) -> Document:
    """The document of a calibration, and where its files are."""

    def blocks() -> Iterator[Block]:
        yield from _blocks(calibration)
        if out := calibration.scenario_path:
            yield Text((f"Wrote {out}. Run it with: ", code(f"twin run {quote(str(out))}")))
        if calibration.report_path:
            yield Text(("Report: ", code(str(calibration.report_path))))

    fit = calibration.fit
    headline = f"of {fit.name!r:.60}, {fit.since.date()} to {fit.until.date()}: {calibration.grade}"
    cautions = *calibration.doubts, *calibration.warnings
    return Document("", blocks(), headline=warned(headline, cautions))


def calibration_page_document(calibration: Calibration) -> Document:
    title = f"The flow model fitted to {calibration.fit.name}"
    return Document(title, _blocks(calibration), "Calibration")


def _blocks(calibration: Calibration) -> Iterator[Block]:
    fit = calibration.fit
    sides = fit.sides.items()
    period = f"{fit.since:%Y-%m-%d %H:%M} to {fit.until:%Y-%m-%d %H:%M} UTC"
    baseline = "a weekly profile" if fit.seasonality == "weekly" else "a flat baseline"
    sizes = "as shares of the supply" if fit.follows_supply else "in dollars"
    yield Detail([Text(f"{period} · {baseline} · sizes {sizes}", "small")])
    yield Verdict(calibration.verdict, "plain" if calibration.grade == "good" else "bad")
    yield Notes(calibration.doubts, "Doubts, and what to do", "bad", "Doubt")
    yield warnings(calibration.warnings)
    yield _worst(fit, calibration.worst)
    yield _sizes(fit)
    yield _week_table(fit)
    yield Detail(_week(name, side, fit) for name, side in sides if side.count)
    yield _estimates(fit)
    activity = Detail(_activity(name, side.activity, fit) for name, side in sides)
    yield Section("Observed against fitted activity", [activity])
    yield Detail([Section("The residuals", _residual_plots(fit))])
    yield Detail(
        [Section("The file", [Facts([("Name", fit.name), ("SHA-256", code(fit.sha256))])])]
    )
    yield Notes(fit.notes, f"How {fit.name} was read and fitted")
    yield Notes(calibration.assumptions, "What the scenario assumes")


def _residual_plots(fit: FlowFit) -> Iterator[Block]:
    sides = fit.sides.items()
    if plots := [_residuals(name, side.rescaling) for name, side in sides if side.rescaling]:
        yield Text(
            "On the fitted model's own clock, the waits between flows should be exponential with a "
            "mean of 1. Points that leave the diagonal of these Q-Q plots show where it misses."
        )
        yield Detail(plots, side_by_side=True)
    if untested := [name for name, side in sides if not side.rescaling]:
        yield Text(
            f"There is no Q-Q plot of {listed(untested, 'or')}: it needs the times of single "
            "flows, and enough of them."
        )


def _worst(fit: FlowFit, worst: Mapping[int, Worst]) -> Table:
    def column(each: Worst) -> dict[str, str]:
        low, high = figure(each, each.simulated_low), figure(each, each.simulated_high)
        cells = {"real, from": str(each.began or "none"), "real": money(each.real_usd)}
        if each.real_share is not None:
            cells["real, of the supply then"] = share_words(each.real_share)
        cells["simulated"] = figure(each, each.simulated)
        cells["simulated, 9 in 10 within"] = f"{low} to {high}"
        if each.in_shares and fit.supply:
            cells[f"simulated, at {money(fit.supply)}"] = money(each.simulated * fit.supply)
        return cells

    columns = [column(each) for each in worst.values()]
    return _table(
        "The worst net outflows",
        ("", *(PERIODS[days].capitalize() for days in worst)),
        [(label, *(cells[label] for cells in columns)) for label in columns[0]],
        "Simulated is the median worst of histories as long as the real one, with no stress. A "
        "month is 30 days.",
    )


def _sizes(fit: FlowFit) -> Table:
    labels = {"median": "median", "mean": "mean", "p99": "1 in 100 is above", "largest": "largest"}
    supply = fit.supply if fit.follows_supply else None

    def cells(side: SideFit, name: str) -> tuple[str, str]:
        usd: float = getattr(side.seen, name)
        if not side.count:
            return "", ""
        return money(usd), share_words(usd / supply) if supply else ""

    return _table(
        "The sizes of single flows" if fit.has_events else "The totals of days with flows",
        ("", "Mints", "Share", "Redemptions", "Share"),
        [
            (label, *cells(fit.mints, name), *cells(fit.redemptions, name))
            for name, label in labels.items()
        ],
        f"Each is a share of the supply of its time, shown in dollars at {money(supply)}."
        if supply
        else "In dollars as they were. The twin's sizes do not follow its supply.",
    )


def _week_table(fit: FlowFit) -> Table:
    rows: list[tuple[str, ...]] = []
    for name, side in fit.sides.items():
        for source, hourly in (("real", side.week), ("twin", expected_week(side.arrivals))):
            daily = np.reshape(hourly, (7, 24)).sum(axis=1)
            if any(side.week):
                rows.append((f"{name}, {source}", *(f"{day:.0%}" for day in daily / daily.sum())))
    caption = f"Each UTC day's share of the week's {'flows' if fit.has_events else 'dollars'}."
    if fit.seasonality == "none":
        caption += " The twin's week is flat without --seasonality weekly."
    return _table("The weekly profile", ("", *_WEEKDAYS), rows, caption)


def _estimates(fit: FlowFit) -> Table:
    mints, redemptions = (_describe(side, fit.has_events) for side in fit.sides.values())
    rows: list[tuple[str, ...]] = [(label, mints[label], redemptions[label]) for label in mints]
    caption = (
        "The baseline counts the flows that no other one caused. Branching is the number of "
        "further flows that each one causes, and decay is how fast that effect fades."
    )
    if not fit.has_events:
        caption += _NOT_COUNTS
    filled = [row for row in rows if any(row[1:])]
    return _table("The estimates", ("", "Mints", "Redemptions"), filled, caption)


def _describe(side: SideFit, has_events: bool) -> dict[str, str]:
    fit, sizes = side.arrivals, side.sizes
    return {
        "fit": _STATUS_WORDS[fit.status],
        "events" if has_events else "days with flows": f"{side.count:,}",
        "baseline, an hour": _estimate(fit, "baseline"),
        "branching": _estimate(fit, "branching"),
        "decay, an hour": _estimate(fit, "decay") if fit.branching else "",
        "log-likelihood": _two_places(fit.log_likelihood),
        "gain over Poisson": _two_places(fit.gain_over_poisson),
        "time-rescaling test, p": f"{side.rescaling.ks_pvalue:.2g}" if side.rescaling else "",
        "sizes": sizes.law + ("" if sizes.sigma is None else f", sigma {sizes.sigma:.2f}"),
        "mean size": money(sizes.mean) if side.count else "",
    }


def _estimate(fit: Arrivals, name: str) -> str:
    error = fit.standard_errors.get(name)
    return f"{getattr(fit, name):.4g}" + ("" if error is None else f" (s.e. {error:.2g})")


def _two_places(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"


def _table(
    title: str, headings: tuple[str, ...], rows: list[tuple[str, ...]], caption: str
) -> Table:
    """A table of figures, less any column that is empty."""
    kept = [index for index in range(len(headings)) if any(row[index] for row in rows)]
    headings, *rows = (tuple(row[index] for index in kept) for row in (headings, *rows))
    return Table(headings, rows, figures=range(1, len(kept)), title=title, caption=caption)


def _week(name: str, side: SideFit, fit: FlowFit) -> Chart:
    step = 1 if fit.has_events else 24
    edges = np.arange(0, HOURS_PER_WEEK + 1, step).repeat(2)[1:-1]
    real, twin = (
        np.reshape(hourly, (-1, step)).mean(axis=1).repeat(2)
        for hourly in (side.week, expected_week(side.arrivals))
    )
    days = [(24.0 * index + 12, day) for index, day in enumerate(_WEEKDAYS)]
    return Chart(
        name.capitalize(),
        Scale("Days of the week, UTC", 0, HOURS_PER_WEEK, days),
        scales.numbers("Times the week's mean pace"),
        [
            Layer("band", edges, real, _COLOURS[name], "Real", opacity=0.4),
            Layer("line", edges, twin, INK, "Twin"),
        ],
    )


def _activity(side: str, activity: Activity, fit: FlowFit) -> Chart:
    hours = (np.array(activity.edges_us) - activity.edges_us[0]) / HOUR_US
    lengths = np.diff(hours)
    unit, unit_hours = ("an hour", 1) if lengths[0] <= 1 else ("a day", 24)
    # As rates, so that a last period which is cut short does not look like a lull.
    observed, fitted = (
        (np.array(totals) / lengths * unit_hours).repeat(2)
        for totals in (activity.observed, activity.fitted)
    )
    if activity.unit == "events":
        up = scales.numbers(f"Events {unit}")
        caption = (
            "The fitted line is what the model expects of each period, given the flows so far."
        )
    else:
        up = scales.dollars(f"US dollars {unit}")
        caption = "The file has totals, so the fitted line is only their mean."
        if fit.follows_supply and fit.supply:
            caption += f" Both are scaled to a supply of {money(fit.supply)}."
    steps = hours.repeat(2)[1:-1]
    layers = [
        Layer("band", steps, observed, _COLOURS[side], "Observed", opacity=0.4),
        Layer("line", steps, fitted, INK, "Fitted"),
    ]
    time = scales.dates(fit.since, hours[-1])
    return Chart(side.capitalize(), time, up, layers, caption=caption)


def _residuals(side: str, test: Rescaling) -> Chart:
    diagonal = 0, max(test.expected_quantiles)
    return Chart(
        side.capitalize(),
        scales.numbers("Expected quantile, in mean waits"),
        scales.numbers("Observed quantile, in mean waits"),
        [
            Layer("dashed", diagonal, diagonal, GREY, "A perfect fit"),
            Layer(
                "dots", test.expected_quantiles, test.observed_quantiles, _COLOURS[side], "Waits"
            ),
        ],
        caption=f"Kolmogorov–Smirnov distance {test.ks_distance:.3f}, p = {test.ks_pvalue:.2g}.",
        compact=True,
    )
