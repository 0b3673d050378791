"""A stored run as pandas data frames. `twin.open_run` imports this when one is asked for."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from twin.audit.exporting import TABLES
from twin.base.errors import InputError, needs_extra
from twin.base.units import BASIS_POINT, MINUTE_US
from twin.ledger.storage.run_reader import StoredRun
from twin.ledger.storage.series import BalanceSeries, Values, backing, read_books, read_mix

with needs_extra("pandas", "a data frame"):
    import pandas


def flows_frame(run: StoredRun) -> pandas.DataFrame:
    flows = _exported(run, "flows").set_index("seq")
    unmet = (flows["requested_cents"] - flows["amount_cents"]) / 100
    return flows[["time", "kind", "amount_usd"]].assign(
        queued=flows["queued"].astype(bool), unmet_usd=unmet
    )


def decisions_frame(run: StoredRun) -> pandas.DataFrame:
    frame = _exported(run, "decisions").set_index("id")
    trades = [record.to_json()["trades"] for record in run.decisions]
    return frame.assign(trades=pandas.Series(trades, frame.index, dtype=object))


def series_frame(run: StoredRun, every: str | timedelta | None) -> pandas.DataFrame:
    """The balances, backing, flows and peg at regular times.

    A row has the levels at its time, and the flows and the peak since the row before.
    """
    scenario, books, marks = run.manifest.scenario, read_books(run), run.peg_marks
    if not len(marks):
        raise InputError(f"{run.folder} stopped before its first window, so it has no series")
    step_us = _step_us(every, round(scenario.peg.mark_minutes * MINUTE_US))
    times_us = np.arange(0, books.times_us[-1] + step_us, step_us)
    readings = books.times_us.searchsorted(times_us, side="right") - 1
    columns = {name: values[readings] for name, values in _levels(run, books)}
    for name, totals in (("minted_usd", books.minted), ("redeemed_usd", books.redeemed)):
        columns[name] = np.diff(totals[readings], prepend=0).round(2)
    marked = marks["time_us"].searchsorted(times_us, side="right")
    columns["deviation_bp"] = np.append(0, marks["deviation"])[marked] / BASIS_POINT
    columns["peak_deviation_bp"] = peaks = np.zeros(len(times_us))
    np.maximum.at(peaks, times_us.searchsorted(marks["time_us"]), marks["peak"] / BASIS_POINT)
    for name in ("need_usd", "cover_usd"):
        columns[name] = np.append(np.nan, marks[name])[marked]
    step = pandas.Timedelta(microseconds=step_us)
    clock = pandas.date_range(scenario.origin, periods=len(times_us), freq=step, name="time")
    return pandas.DataFrame(columns, clock)


def _levels(run: StoredRun, books: BalanceSeries) -> Iterator[tuple[str, Values]]:
    for name in ("cash", "bills", "supply", "unsettled", "frozen"):
        yield f"{name}_usd", getattr(books, name).round(2)
    mix = read_mix(run, books) if run.manifest.scenario.holdings else None
    if mix:
        for name, usd in (*mix.held.items(), ("bills", mix.bills)):
            yield f"held.{name}", usd.round(2)
        yield "owed_usd", mix.owed.round(2)
    yield "backing", backing(books, mix.unrealised if mix else 0.0)
    yield "book_backing", backing(books)


def _step_us(every: str | timedelta | None, mark_us: int) -> int:
    """The series' step, which must be a multiple of the time between the peg's marks.

    The books are read at the peg's marks, so a step between them would show stale figures.
    """
    if every is None:
        return mark_us
    try:
        step_us = pandas.Timedelta(every) / pandas.Timedelta(microseconds=1)
    except (TypeError, ValueError):
        step_us = 0
    if not step_us > 0 or step_us % mark_us:
        minutes = f"{mark_us / MINUTE_US:g}"
        raise InputError(
            f"every must be a multiple of this run's peg.mark_minutes, such as '{minutes}min', "
            f"not {every!r}"
        )
    return int(step_us)


def _exported(run: StoredRun, table: str) -> pandas.DataFrame:
    frame: Any = pandas.concat(map(pandas.DataFrame, TABLES[table](run)), ignore_index=True)
    times = {name: frame[name].dt.tz_localize("UTC") for name in frame.select_dtypes("datetime")}
    return pandas.DataFrame(frame.assign(**times))
