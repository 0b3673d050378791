"""Running the paths that a study lacks, and summing up each cell's."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.units import BASIS_POINT, HOUR_US
from twin.base.wording import part_remarks, unmarked
from twin.runtime.workers import Workers
from twin.study.design import PlannedCell
from twin.study.folder import StoredPaths, StudyFolder
from twin.study.path_table import PathRow, PathWarnings
from twin.study.paths import TRACE_POINTS, Job, Rivals, trace_times_us
from twin.study.results import PEG_LEVELS_BP, Bands, Cell, NamedPath, Statistic
from twin.study.statistics import describe, describe_frequency_difference, quantile_bands
from twin.world.simulation import Progress

_RUNS_PER_JOB, _FEWEST_JOBS = 8, 16
_WORST_NAMED = 3
_FREQUENCY = "severe_depeg"


class _Columns(NamedTuple):
    """A cell's rows, as an array for each figure. NaN marks a path that lacks it or failed."""

    metrics: dict[str, NDArray[np.float64]]
    traces: NDArray[np.float32]
    errors: dict[int, str]
    warnings: PathWarnings


def run_missing(
    cells: Mapping[int, PlannedCell],
    folder: StudyFolder,
    workers: Workers,
    progress: Progress | None,
) -> None:
    """Run the paths that the folder lacks of these numbered cells, and store each as it arrives."""
    missing = {number: folder.missing(number, cell.paths) for number, cell in cells.items()}
    total, done = sum(map(len, missing.values())), 0
    with closing(workers(jobs_for(cells, missing))) as results:
        for rows in results:
            folder.add(rows)
            done += len(rows)
            if progress:
                progress(done / total)


def jobs_for(
    cells: Mapping[int, PlannedCell], wanted: Mapping[int, Sequence[int]]
) -> Iterator[Rivals]:
    """Split the paths that are `wanted` of each cell into jobs of about equal size.

    A small study gets small jobs, so that no worker stands idle.
    """
    size = min(max(sum(map(len, wanted.values())) // _FEWEST_JOBS, 1), _RUNS_PER_JOB)
    for _, group in groupby(wanted, lambda index: cells[index].spec.scenario):
        alike = list(group)
        for first in range(0, len(alike), size):
            missing = {index: set(wanted[index]) for index in alike[first : first + size]}
            paths, step = sorted(set().union(*missing.values())), size // len(missing)
            for start in range(0, len(paths), step):
                jobs = (
                    _job(index, cells[index], own)
                    for index, its_own in missing.items()
                    if (own := tuple(filter(its_own.__contains__, paths[start : start + step])))
                )
                yield Rivals(tuple(jobs))


def _job(number: int, cell: PlannedCell, paths: tuple[int, ...]) -> Job:
    return Job(number, cell.spec, cell.policy, paths, recorded=cell.recorded, gauge=cell.gauge)


def summarise_cells(cells: Sequence[PlannedCell], stored: StoredPaths, runs: int) -> list[Cell]:
    """Work out each cell's statistics, paired differences and worst paths."""
    summaries: list[Cell] = []
    first: dict[str, NDArray[np.float64]] = {}
    at_first_point: dict[int, dict[str, NDArray[np.float64]]] = {}
    for index, cell in enumerate(cells):
        columns, scenario = _read_columns(stored.rows(index), runs), cell.spec.scenario
        metrics = columns.metrics
        warnings, notes = part_remarks(cell.spec.notes)
        first = metrics if cell.design.against is None else first
        base = at_first_point.setdefault(cell.design.first_point, metrics)
        summaries.append(
            Cell(
                scenario=cell.spec.scenario.name,
                policy=cell.design.label,
                sweep=cell.design.sweep,
                runs=runs - len(columns.errors),
                metrics={k: describe(v, is_frequency=k == _FREQUENCY) for k, v in metrics.items()},
                differences={} if cell.design.against is None else _differences(metrics, first),
                worst=_worst(cell, metrics),
                failures=[
                    NamedPath(path=path, command=cell.command(path), error=error)
                    for path, error in columns.errors.items()
                ],
                warnings=[*map(unmarked, warnings), *columns.warnings.lines()],
                bands=_bands(cell, np.delete(columns.traces, list(columns.errors), axis=0)),
                sweep_differences={} if base is metrics else _differences(metrics, base),
                past_bp=_past_levels(metrics),
                severe_bp=round(scenario.peg.severe / BASIS_POINT, 6),
                has_holdings=bool(scenario.holdings),
                untested=scenario.untested,
                notes=notes,
                wait_or_breach=_wait_or_breach(metrics) if scenario.holdings and metrics else None,
            )
        )
    return summaries


def _read_columns(rows: Iterator[PathRow], runs: int) -> _Columns:
    columns = _Columns({}, np.zeros((runs, 2 * TRACE_POINTS), np.float32), {}, PathWarnings())
    for row in rows:
        if row.error is not None:
            columns.errors[row.path] = row.error
            continue
        for name, figure in row.metrics.items():
            if name not in columns.metrics:
                columns.metrics[name] = np.full(runs, np.nan)
            columns.metrics[name][row.path] = figure
        columns.traces[row.path] = np.frombuffer(row.trace, "<f4")
        columns.warnings.add(f"path {row.path}", row.cautions)
    return columns


def _past_levels(metrics: dict[str, NDArray[np.float64]]) -> dict[str, Statistic]:
    if not metrics:
        return {}
    peaks = metrics["peak_deviation_bp"]
    peaks = peaks[~np.isnan(peaks)]
    return {
        str(bp): describe((peaks > bp).astype(float), is_frequency=True) for bp in PEG_LEVELS_BP
    }


def _wait_or_breach(metrics: dict[str, NDArray[np.float64]]) -> Statistic:
    breaches = metrics["breaches"]
    has_either = (breaches > 0) | (metrics["paid_at_once"] < 1)
    return describe(has_either[~np.isnan(breaches)].astype(float), is_frequency=True)


def _differences(
    own: dict[str, NDArray[np.float64]], first: dict[str, NDArray[np.float64]]
) -> dict[str, Statistic]:
    return {
        name: (describe_frequency_difference if name == _FREQUENCY else describe)(
            values - first[name]
        )
        for name, values in own.items()
        if name in first
    }


def _worst(cell: PlannedCell, metrics: dict[str, NDArray[np.float64]]) -> list[NamedPath]:
    if not metrics:
        return []
    peaks, revenues = metrics["peak_deviation_bp"], metrics["net_revenue_usd"]
    late = metrics["late_payouts_usd"] if cell.spec.scenario.holdings else None
    ranks = (revenues, -peaks) if late is None else (revenues, -peaks, -late)
    return [
        NamedPath(
            path=path,
            command=cell.command(path),
            peak_deviation_bp=float(peaks[path]),
            net_revenue_usd=float(revenues[path]),
            late_payouts_usd=None if late is None else float(late[path]),
        )
        for path in np.lexsort(ranks)[:_WORST_NAMED].tolist()
        if not np.isnan(peaks[path])
    ]


def _bands(cell: PlannedCell, traces: NDArray[np.float32]) -> Bands | None:
    if not len(traces):
        return None
    return Bands(
        hours=(trace_times_us(cell.spec.scenario.end_us) / HOUR_US).tolist(),
        deviation_bp=quantile_bands(traces[:, :TRACE_POINTS]),
        cash_usd=quantile_bands(traces[:, TRACE_POINTS:]),
    )
