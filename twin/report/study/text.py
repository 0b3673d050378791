"""What `twin compare` and `twin stress` print: first the warnings, and then the tables."""

import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from twin.base.remarks import as_warning
from twin.base.wording import counted, money
from twin.report.parts.page import REPORT
from twin.report.parts.terminal import say, table
from twin.report.study import columns
from twin.report.study.columns import cell_row, columns_for
from twin.study.results import PATHS_CSV, BreakingPoint, Cell, Comparison, NetOutflow, StressTest

_UNLIMITED = 100_000  # columns: in a pipe, a row is one line


def cell_title(cell: Cell) -> str:
    """Name a cell by its scenario and its swept values."""
    return ", ".join([cell.scenario, *_settings(cell)])


def print_comparison(result: Comparison) -> None:
    """Print a table for each scenario, with a row for each policy and sweep point."""
    for scenario, group in groupby(result.cells, lambda cell: cell.scenario):
        cells = list(group)
        paths = counted(cells[0].runs + len(cells[0].failures), "path")
        say(f"{scenario}: {paths}, seed {result.seed}")
        _print_warnings((_row_name(cell), cell.warnings) for cell in cells)
        for cell in (cell for cell in cells if cell.failures):
            first = cell.failures[0]
            say(
                f"{_row_name(cell)} FAILED on {counted(len(cell.failures), 'path')}, which its "
                f"figures leave out. On path {first.path}, {first.error}\n    {first.command}"
            )
        if untested := columns.untested_words(key for cell in cells for key in cell.untested):
            say(untested)
        _print_table(cells)
        for cell in _without_repeats(cells):
            _print_remarks(cell)
        _print_notes(columns.gathered_warnings((_row_name(cell), cell.notes) for cell in cells))
        say()
    for line in columns.key_to(result.cells, (cell.severe_bp or 0 for cell in result.cells)):
        say(line)
    folder = Path(result.study_dir)
    say(f"Digest  {result.digest}")
    say(f"Paths   {folder / PATHS_CSV}")
    if (folder / REPORT).exists():
        say(f"Report  {folder / REPORT}")


def print_stress(result: StressTest) -> None:
    _print_warnings((cell.policy, cell.warnings) for cell in result.cells)
    on_time = "nobody is paid late, and " if result.counts_late_payouts else ""
    paths = counted(result.runs, "path")
    say(
        f"{result.scenario}: the largest multiple of redemptions at which {on_time}the peg stays "
        f"within {result.tolerance_bp:,g} bp on {result.share:.0%} of {paths}"
    )
    if untested := columns.untested_words(result.untested):
        say(untested)
    say()
    table(
        ("Policy", "Survives", "In a day", "Of supply", "In a week", "Of supply"),
        (
            (cell.policy, _survival(cell), *_outflow(cell.worst_day), *_outflow(cell.worst_week))
            for cell in result.cells
        ),
        right=range(2, 6),
    )
    say("\nThe dollars are the median path's largest net outflow at the multiple survived.")
    say("The supply is that when the stress begins.")
    _print_notes(result.notes)


def _print_warnings(named: Iterable[tuple[str, Sequence[str]]]) -> None:
    for warning in columns.gathered_warnings(named):
        say(as_warning(warning))


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}")


def _print_table(cells: list[Cell]) -> None:
    shown, keys = columns_for(cells), list(cells[0].sweep)
    rows = [["Policy", *keys, *(column.heading for column in shown)]]
    for cell in cells:
        name, *figures = cell_row(cell, shown)
        rows.append([name, *map(str, cell.sweep.values()), *figures])
    for index, (headings, *part) in enumerate(_parts_that_fit(rows, 1 + len(keys))):
        if index:
            say()
        table(headings, part, right=range(1, len(headings)), piped_width=_UNLIMITED)


def _parts_that_fit(rows: list[list[str]], labels: int) -> Iterator[list[list[str]]]:
    """Split a table by columns to fit the terminal, repeating the labels in each part."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else _UNLIMITED
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    first = labels
    for last in range(labels + 1, len(widths) + 1):
        if last == len(widths) or sum(widths[:labels] + widths[first : last + 1]) - 2 > room:
            yield [row[:labels] + row[first:last] for row in rows]
            first = last


def _settings(cell: Cell) -> list[str]:
    return [f"{key} = {value}" for key, value in cell.sweep.items()]


def _row_name(cell: Cell) -> str:
    return cell.policy + (f" ({', '.join(_settings(cell))})" if cell.sweep else "")


def _without_repeats(cells: list[Cell]) -> list[Cell]:
    """Drop cells that repeat another's runs, as when a policy lacks the swept key."""
    firsts: dict[tuple[str, ...], Cell] = {}
    for cell in cells:
        firsts.setdefault(tuple(path.command for path in cell.worst), cell)
    return list(firsts.values())


def _print_remarks(cell: Cell) -> None:
    name = _row_name(cell)
    for worst in filter(columns.is_notable, cell.worst[:1]):
        say(f"  Worst path of {name}: {worst.command}")
    if cell.has_holdings:
        return  # the table has the rest
    late, breaches = cell.metrics.get("late_payouts_usd"), cell.metrics.get("breaches")
    if late and late.mean:
        say(f"  {name} paid {money(late.mean)} late on the average path.")
    if breaches and breaches.mean:
        say(f"  Breaches of the rules by {name} on the average path: {breaches.mean:.3g}.")


def _survival(cell: BreakingPoint) -> str:
    if cell.outcome == "never_breaks":
        return f"everything up to {cell.breaking_factor:g}, the top of the search (--max-factor)"
    fails = "pays late" if cell.fails_by == "late_payouts" else "fails"
    if cell.outcome == "fails_at_1":
        return f"nothing: it {fails} even at 1, with no rise in redemptions"
    return f"{cell.breaking_factor:g}, and {fails} at {cell.fails_at:g}"


def _outflow(outflow: NetOutflow | None) -> tuple[str, str]:
    if outflow is None:
        return "", ""
    return money(outflow.usd), "" if outflow.share is None else f"{outflow.share:.1%}"
