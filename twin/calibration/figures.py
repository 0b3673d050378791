"""A calibration's tables, in words and figures. The terminal, the page and a notebook show them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from twin.base.display import ViewTable
from twin.base.wording import money
from twin.calibration.fits import Arrivals, FlowFit, SideFit
from twin.calibration.reliability import figure, share_words
from twin.calibration.weekly import expected_week
from twin.calibration.worst import PERIODS, Worst

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_NOT_COUNTS = " The file has totals, so the rate and the mean size are not those of real flows."
_STATUS_WORDS = {
    "fitted": "maximum likelihood",
    "moments": "moments of daily totals",
    "no-clustering": "no branching found",
    "too-few": "NOT FITTED: too few",
    "unconverged": "NOT FITTED: no convergence",
}


class Tables(NamedTuple):
    """The four tables that describe a calibration."""

    worst: ViewTable
    sizes: ViewTable
    week: ViewTable
    estimates: ViewTable


def fit_tables(fit: FlowFit, worst: Mapping[int, Worst]) -> Tables:
    return Tables(_worst(fit, worst), _sizes(fit), _week(fit), _estimates(fit))


def _worst(fit: FlowFit, worst: Mapping[int, Worst]) -> ViewTable:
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
    return ViewTable(
        "The worst net outflows",
        ("", *(PERIODS[days].capitalize() for days in worst)),
        [(label, *(cells[label] for cells in columns)) for label in columns[0]],
        "Simulated is the median worst of histories as long as the real one, with no stress. A "
        "month is 30 days.",
    )


def _sizes(fit: FlowFit) -> ViewTable:
    labels = {"median": "median", "mean": "mean", "p99": "1 in 100 is above", "largest": "largest"}
    supply = fit.supply if fit.follows_supply else None

    def cells(side: SideFit, name: str) -> tuple[str, str]:
        usd: float = getattr(side.seen, name)
        if not side.count:
            return "", ""
        return money(usd), share_words(usd / supply) if supply else ""

    return _without_blanks(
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


def _week(fit: FlowFit) -> ViewTable:
    rows: list[tuple[str, ...]] = []
    for name, side in fit.sides.items():
        for source, hourly in (("real", side.week), ("twin", expected_week(side.arrivals))):
            daily = np.reshape(hourly, (7, 24)).sum(axis=1)
            if any(side.week):
                rows.append((f"{name}, {source}", *(f"{day:.0%}" for day in daily / daily.sum())))
    caption = f"Each UTC day's share of the week's {'flows' if fit.has_events else 'dollars'}."
    if fit.seasonality == "none":
        caption += " The twin's week is flat without --seasonality weekly."
    return ViewTable("The weekly profile", ("", *WEEKDAYS), rows, caption)


def _estimates(fit: FlowFit) -> ViewTable:
    mints, redemptions = (_describe(side, fit.has_events) for side in fit.sides.values())
    rows: list[tuple[str, ...]] = [(label, mints[label], redemptions[label]) for label in mints]
    caption = (
        "The baseline counts the flows that no other one caused. Branching is the number of "
        "further flows that each one causes, and decay is how fast that effect fades."
    )
    if not fit.has_events:
        caption += _NOT_COUNTS
    filled = [row for row in rows if any(row[1:])]
    return ViewTable("The estimates", ("", "Mints", "Redemptions"), filled, caption)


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


def _without_blanks(
    title: str, headings: tuple[str, ...], rows: list[tuple[str, ...]], caption: str
) -> ViewTable:
    """The table, less any column that is empty."""
    kept = [index for index in range(len(headings)) if any(row[index] for row in rows)]
    headings, *rows = (tuple(row[index] for index in kept) for row in (headings, *rows))
    return ViewTable(title, headings, rows, caption)
