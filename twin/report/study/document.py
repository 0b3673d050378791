"""The document of a comparison: for each scenario its warnings, verdict, table and charts."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

from twin.base.errors import TwinError
from twin.base.units import BASIS_POINT
from twin.base.wording import counted, listed, money
from twin.ledger.storage.run_reader import DamagedRunError
from twin.report.parts.document import (
    REPORT,
    Block,
    Detail,
    Document,
    Facts,
    Notes,
    Section,
    Span,
    Table,
    Text,
    Verdict,
    Words,
    code,
    left_out,
    notes,
    versions,
    warned,
    warnings,
)
from twin.report.run.verdict import in_bp
from twin.report.study import columns
from twin.report.study.charts import CellResult, charts_of
from twin.report.study.scorecard import scorecard_blocks
from twin.study.folder import seal_of_study
from twin.study.results import (
    PATHS_CSV,
    STUDY,
    Cell,
    CellDesign,
    Comparison,
    NamedPath,
    Study,
    read_study,
)

_MOST_WORST, _MOST_FAILURES = 15, 20
_FIGURES = (
    "net_revenue_usd",
    "objective_usd",
    "mean_cash_usd",
    "peak_deviation_bp",
    "severe_depeg",
)
_QUANTILES = ("min", "p5", "p50", "p95", "max")

_Named = list[tuple[str, Cell]]


def comparison_document(result: Comparison) -> Document:
    """The document of a study that has just been run, and where its files are."""
    cells, folder = result.cells, Path(result.study_dir)
    places = [("Digest", result.digest), ("Paths", str(folder / PATHS_CSV))]
    if (folder / REPORT).exists():
        places.append(("Report", str(folder / REPORT)))

    def blocks() -> Iterator[Block]:
        yield from _scored(result) if result.scorecard else _blocks(cells, result.seed)
        if result.study_dir:
            yield Facts([(label, code(place)) for label, place in places])

    size = f"{counted(len(cells), 'cell')}, {counted(sum(map(_paths, cells)), 'path')}"
    scenarios = ", ".join(dict.fromkeys(cell.scenario for cell in cells))
    headline = f"of {size}, seed {result.seed}, on {scenarios}"
    return Document(_title(cells), blocks(), headline=_warned(headline, cells))


def cell_document(cell: Cell) -> Document:
    headline = f"of {cell.scenario} under {_row_name(cell)}: {counted(cell.runs, 'path')}"
    return Document("", _scenario([cell], (), set(), 1), headline=_warned(headline, [cell]))


def stored_study_document(folder: Path) -> Document:
    """The document of a study's folder. It has charts, since the folder keeps the scenarios."""
    study = read_study(folder)
    cells = _finished_cells(study, folder)
    if problem := seal_of_study(folder, study).problem:
        raise DamagedRunError(f"{folder} fails its seal. {problem}")
    sources: list[tuple[str, Words]] = [("Digest", code(study.digest))] if study.digest else []
    sources += [
        ("Rerun", code(study.command)),
        ("Every path", f"{PATHS_CSV}, in the folder of the study"),
        ("Versions", versions(study.versions)),
    ]
    blocks = [
        *(_scored(study) if study.scorecard else _blocks(cells, study.seed, study.design)),
        Section("To run it again", [Facts(sources)]),
    ]
    return Document(_title(cells), blocks, "Study")


def _scored(study: Study | Comparison) -> Iterator[Block]:
    """A study that has a scorecard shows that alone. Its files have every figure of each cell."""
    cells = study.cells or []
    paths = counted(_paths(cells[0]), "path")
    yield Text(f"{paths} of ordinary days, the same for every policy · seed {study.seed}", "small")
    yield warnings(columns.gathered_warnings((_row_name(it), it.warnings) for it in cells))
    yield from scorecard_blocks(study.scorecard, study.confirmation)
    yield notes(columns.gathered_warnings((_row_name(it), it.notes) for it in cells))


def _blocks(cells: list[Cell], seed: int, designs: Sequence[CellDesign] = ()) -> Iterator[Block]:
    swept = f" · sweeping {listed(cells[0].sweep)}" if cells[0].sweep else ""
    paths = counted(_paths(cells[0]), "path")
    yield Text(f"{paths}, the same for every policy · seed {seed}{swept}", "small")
    if failed := sum(len(cell.failures) for cell in cells):
        yield Verdict(
            f"{failed:,} of {sum(map(_paths, cells)):,} runs failed. The figures leave them out, "
            "which can flatter a policy.",
            "bad",
        )
    parts = list(_by_scenario(cells))
    if len(parts) > 1:
        links = (Span(cells[part][0].scenario, link=f"#cell-{part.start}") for part in parts)
        yield Detail([Text(tuple(words for link in links for words in (" · ", link))[1:])])
    explained: set[str] = set()
    for part in parts:
        blocks = list(_scenario(cells[part], designs[part], explained, len(parts)))
        yield Section(cells[part][0].scenario, blocks, id=f"cell-{part.start}")


def _scenario(
    cells: list[Cell], designs: Sequence[CellDesign], explained: set[str], scenarios: int
) -> Iterator[Block]:
    """One scenario's blocks. Its table's key leaves out what is `explained`, and adds to it."""
    named = _named(cells)
    untested = columns.untested_words(key for cell in cells for key in cell.untested)
    if designs:
        yield Text(designs[0].scenario.description)
    yield warnings(columns.gathered_warnings((name, cell.warnings) for name, cell in named))
    told = " ".join(filter(None, (untested, _safety(named), _reading(named))))
    yield Verdict(told, "bad" if untested else "plain")
    failures = [_failures(name, cell.failures) for name, cell in named if cell.failures]
    yield Notes(failures, "Failed paths", "bad")
    key = [line for line in columns.key_to(cells) if line not in explained]
    explained.update(key)
    yield _table(cells, " ".join(key))
    for name, cell in named:
        yield from map(Text, _remarks(name, cell))
    if designs:
        yield Detail(charts_of(list(map(CellResult, designs, cells)), scenarios))
        yield Detail(_worst_paths(named))
    else:
        worst = [(name, cell.worst[0]) for name, cell in named if cell.worst]
        notable = [(name, path) for name, path in worst if columns.is_notable(path)]
        yield Facts([(f"Worst path of {name}", code(path.command)) for name, path in notable])
    yield notes(columns.gathered_warnings((name, cell.notes) for name, cell in named))


def _table(cells: list[Cell], caption: str) -> Table:
    shown, keys = columns.columns_for(cells), list(cells[0].sweep)
    rows = []
    for cell in cells:
        name, *figures = columns.cell_row(cell, shown)
        rows.append([name, *map(str, cell.sweep.values()), *figures])
    headings = ["Policy", *keys, *(column.heading for column in shown)]
    return Table(headings, rows, figures=range(1 + len(keys), len(headings)), caption=caption)


def _remarks(name: str, cell: Cell) -> Iterator[str]:
    """What only a real reserve's table has columns for: late payouts and breaches."""
    if cell.has_holdings:
        return
    late, breaches = cell.metrics.get("late_payouts_usd"), cell.metrics.get("breaches")
    if late and late.mean:
        yield f"{name} paid {money(late.mean)} late on the average path."
    if breaches and breaches.mean:
        yield f"Breaches of the rules by {name} on the average path: {breaches.mean:.3g}."


def _failures(name: str, failures: list[NamedPath]) -> Words:
    paths = ", ".join(str(it.path) for it in failures[:_MOST_FAILURES])
    more, first = " and more" if failures[_MOST_FAILURES:] else "", failures[0]
    told = f"{name} failed on {counted(len(failures), 'path')}: {paths}{more}."
    return f"{told} On path {first.path}, {first.error}", "\n", code(first.command)


def _worst_paths(named: _Named) -> Iterator[Block]:
    """The paths that paid late or left par. Every row's worst has a place before any other."""
    notable = [
        (rank, name, path)
        for name, cell in named
        for rank, path in enumerate(cell.worst)
        if columns.is_notable(path)
    ]
    chosen = sorted(notable, key=lambda row: row[0])[:_MOST_WORST]
    late = ["Paid late"] if any(cell.has_holdings for _, cell in named) else []
    rows: list[list[Words]] = [
        [
            name,
            str(path.path),
            *([money(path.late_payouts_usd or 0)] if late else []),
            in_bp(path.peak_deviation_bp or 0),
            money(path.net_revenue_usd or 0),
            code(path.command),
        ]
        for _, name, path in sorted(chosen, key=lambda row: _badness(row[2]), reverse=True)
    ]
    headings = "Policy", "Path", *late, "Peak", "Net revenue", "To see it in full"
    yield Table(headings, rows, title="The worst paths")
    yield left_out(len(notable) - len(chosen), "more paths", f"Each row's worst are in {STUDY}.")


def _title(cells: list[Cell]) -> str:
    names = list(dict.fromkeys(cell.scenario for cell in cells))
    return (
        f"Policies compared on {', '.join(names) if len(names) <= 3 else f'{len(names)} scenarios'}"
    )


def _paths(cell: Cell) -> int:
    return cell.runs + len(cell.failures)


def _warned(headline: str, cells: list[Cell]) -> str:
    failed = [cell.policy for cell in cells if cell.failures]
    return warned(headline, {*failed, *(line for cell in cells for line in cell.warnings)})


def _by_scenario(cells: list[Cell]) -> Iterator[slice]:
    """Where each scenario's cells are. Two files can have one name, so a repeated row parts too."""
    start = 0
    for index, cell in enumerate(cells[1:], 1):
        if cell.scenario != cells[start].scenario or _row_name(cell) == _row_name(cells[start]):
            yield slice(start, index)
            start = index
    yield slice(start, len(cells))


def _row_name(cell: Cell) -> str:
    settings = ", ".join(f"{key} = {value}" for key, value in cell.sweep.items())
    return f"{cell.policy} ({settings})" if settings else cell.policy


def _named(cells: list[Cell]) -> _Named:
    """Name each cell, with its swept values if its policy does not tell it from the others.

    One that repeats another's runs, as when a policy lacks the swept key, is left out.
    """
    firsts: dict[tuple[str, ...], Cell] = {}
    for cell in cells:
        commands = (path.command for path in (*cell.worst, *cell.failures))
        firsts.setdefault((cell.policy, *commands), cell)
    policies = [cell.policy for cell in firsts.values()]
    return [
        (cell.policy if policies.count(cell.policy) == 1 else _row_name(cell), cell)
        for cell in firsts.values()
    ]


def _badness(path: NamedPath) -> tuple[float, float]:
    return path.late_payouts_usd or 0, path.peak_deviation_bp or 0


def _safety(named: _Named) -> str:
    """Sum up a real reserve's late payouts, largest loss, lowest backing and broken rules."""
    cells = [(name, cell) for name, cell in named if cell.has_holdings and cell.runs]
    if not cells:
        return ""

    def ranked(figure: str, end: str) -> list[tuple[float, str]]:
        statistics = ((cell.metrics.get(figure), name) for name, cell in cells)
        ends = [(getattr(each, end), name) for each, name in statistics if each and each.count]
        return sorted(ends, key=lambda row: row[0], reverse=end == "max")

    def above_zero(figure: str) -> list[tuple[float, str]]:
        return [row for row in ranked(figure, "max") if row[0] > 0]

    late, losses = above_zero("late_payouts_usd"), above_zero("losses_usd")
    broke = [name for _, name in above_zero("breaches")]
    sentences = ["Nobody was paid late."]
    if late:
        names = _first_few([name for _, name in late])
        sentences = [f"{names} paid holders late: up to {money(late[0][0])} on one path."]
    sentences += [f"The largest loss was {money(usd)}, under {name}." for usd, name in losses[:1]]
    for backing, name in ranked("min_backing", "min")[:1]:
        sentences.append(f"The lowest backing was {backing:.2%}, under {name}.")
    sentences.append(f"{_first_few(broke)} broke a rule." if broke else "No rule was broken.")
    return " ".join(sentences)


def _first_few(names: list[str]) -> str:
    return listed(names if len(names) <= 5 else [*names[:4], counted(len(names) - 4, "other")])


def _reading(named: _Named) -> str:
    """Say which policy earned most, and which held the peg closest.

    A cell with failed paths is not ranked.
    """
    ranked = [
        (
            name,
            cell.metrics["net_revenue_usd"].mean or 0,
            cell.metrics["peak_deviation_bp"].max or 0,
        )
        for name, cell in named
        if not cell.failures
    ]
    if not ranked:
        return ""
    richest = max(ranked, key=lambda row: (row[1], -row[2]))
    safest = min(ranked, key=lambda row: (round(row[2], 1), -row[1]))

    def figures(row: tuple[str, float, float]) -> str:
        return f"{money(row[1])} on average, with a worst peak of {in_bp(row[2])}"

    if len(ranked) == 1:
        return f"{richest[0]} earned {figures(richest)}."
    if richest == safest:
        return f"{richest[0]} earned the most, and none held the peg closer: {figures(richest)}."
    return (
        f"{richest[0]} earned the most: {figures(richest)}. Of those that held the peg closest, "
        f"{safest[0]} did best: {figures(safest)}."
    )


def _finished_cells(study: Study, folder: Path) -> list[Cell]:
    """A study's cells, with what their scenarios say of a severe depeg and of untested stresses."""
    if (cells := study.cells) is None:
        raise TwinError(
            f"the study in {folder} has not finished, so it has no results; finish it with: "
            f"{study.command} --out {shlex.quote(str(folder))}"
        )
    is_whole = all(_is_whole(cell, cells[0]) for cell in cells)
    if not (cells and is_whole and len(cells) == len(study.design)):
        raise TwinError(f"{folder / STUDY}: some of its results are missing")
    stated = (
        {"severe_bp": it.scenario.peg.severe / BASIS_POINT, "untested": it.scenario.untested}
        for it in study.design
    )
    return [cell.model_copy(update=keys) for cell, keys in zip(cells, stated, strict=True)]


def _is_whole(cell: Cell, first: Cell) -> bool:
    if bands := cell.bands:
        series = (
            t.get(name, ()) for t in (bands.deviation_bp, bands.cash_usd) for name in _QUANTILES
        )
        if any(len(values) != len(bands.hours) for values in series):
            return False
    figures = (cell.metrics.get(name) for name in _FIGURES if cell.runs)
    has_figures = all(s and None not in (s.mean, s.median, s.max) for s in figures)
    return has_figures and cell.sweep.keys() == first.sweep.keys()
