"""A document as a web page: one file, which asks for no other.

Every tag is made by `_tag`, which escapes whatever is not `_Html` already.
"""

import hashlib
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from twin.base.durable import write_atomically
from twin.base.errors import TwinError
from twin.base.wording import printable
from twin.report.parts.chart import MARKERS, Chart, Layer
from twin.report.parts.document import (
    Bars,
    Block,
    DecisionRow,
    Decisions,
    Detail,
    Document,
    Facts,
    Notes,
    Picture,
    Section,
    Table,
    Text,
    Tiles,
    Verdict,
    Words,
    is_empty,
    left_out,
    plain,
    shortened,
    spans_of,
)
from twin.report.parts.drawing import draw

_MOST_NOTES, _LONGEST_NOTE, _LONGEST_LABEL = 40, 1000, 24
_DECISIONS_BYTES = 3_200_000
_FEW_COLUMNS = 4
_LONGEST_UNBROKEN = {"figure": 12, "": 22}  # characters in a cell, by its alignment
_BAR_COLOUR = "#3b4754"
_HEAD = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="generator" content="{generator}">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; \
style-src 'unsafe-inline'; script-src 'sha256-{script_hash}'; img-src data:; base-uri 'none'; \
form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
{title}
<style>{style}</style>
</head>
"""
_FILTER = """<div id="filter" hidden>
<label>Search <input id="words" type="search" placeholder="a date, or words of a reason"></label>
<label>Show <select id="kind">
<option value="">all decisions</option>
<option value="sell">sales</option>
<option value="buy">purchases</option>
<option value="hold">holds</option>
<option value="unusual">limited or lapsed</option>
</select></label>
<label>At least, $M <input id="least" type="number" min="0" step="any"></label>
</div>"""


class _Html(str):
    """Text that is markup already."""


def generator() -> str:
    """The release that makes a page. With it and the same record, it is the same page."""
    return f"treasury-twin {version('treasury-twin')}"


def page_html(document: Document) -> str:
    head = _HEAD.format(
        generator=generator(),
        script_hash=b64encode(hashlib.sha256(_asset("filter.js").encode()).digest()).decode(),
        title=_tag("title", document.title),
        style=_asset("page.css"),
    )
    kicker = _tag("p.kicker", f"Treasury twin · {document.kind}")
    main = _tag("main", kicker, _tag("h1", document.title), *_blocks(document.blocks, 2))
    return f"{head}{_tag('body', main)}\n</html>\n"


def write_page(path: Path, html: str) -> Path:
    try:
        write_atomically(path, html)
    except OSError as error:
        raise TwinError(f"cannot write {path}: {error.strerror}") from None
    return path


def _asset(name: str) -> _Html:
    return _Html((files("twin.report.parts") / name).read_text(encoding="utf-8"))


def _tag(selector: str, *children: str, **attributes: str) -> _Html:
    """An element such as `p.small`. Empty classes and attributes are left out."""
    name, *classes = filter(None, selector.split("."))
    attributes["class"] = " ".join(classes)
    stated = "".join(
        f' {key.replace("_", "-")}="{_escaped(value)}"'
        for key, value in attributes.items()
        if value
    )
    return _Html(f"<{name}{stated}>{''.join(map(_escaped, children))}</{name}>")


def _escaped(text: str) -> str:
    """Text that stays text. HTML's escapes alone would leave characters that reorder a line."""
    if isinstance(text, _Html):
        return text
    return escape(printable(text).encode(errors="backslashreplace").decode())


def _blocks(blocks: Iterable["Block | Picture"], level: int) -> Iterator[_Html]:
    """Lay out blocks, a line each. `level` is that of their headings."""
    for block in blocks:
        if not is_empty(block):
            yield _Html(f"\n{_block(block, level)}")


def _block(block: "Block | Picture", level: int) -> str:
    match block:
        case Section():
            return _section(block, level)
        case Detail():
            inside = list(_blocks(block.blocks, level))
            is_row = block.side_by_side and inside
            return _tag("div.side-by-side", *inside) if is_row else "".join(inside)
        case Text():
            return _tag(f"p.{block.style}", *_words(block.words))
        case Verdict():
            grade = _tag(f"span.grade.{block.tone}", block.grade) if block.grade else ""
            question = _tag("h2", block.question, " ", grade) if block.question else ""
            return _tag(f"div.verdict.{block.tone}", question, _tag("p", block.words))
        case Notes():
            return _notes(block)
        case Facts():
            pairs = (
                (_tag("dt", label), _tag("dd", *_words(words))) for label, words in block.pairs
            )
            return _tag("dl.pairs", *(part for pair in pairs for part in pair))
        case Table():
            return _table(block, level)
        case Tiles():
            return _tiles(block)
        case Chart():
            return _chart(block)
        case Bars():
            return _bars(block)
        case Decisions():
            return _decisions(block.rows)


def _words(words: Words, longest: int | None = None) -> Iterator[str]:
    for span in spans_of(words):
        text = (
            span.text if longest is None or span.style == "code" else shortened(span.text, longest)
        )
        if span.link:
            text = _tag("a", text, href=span.link)
        if span.style in ("code", "strong"):
            yield _tag(span.style, text)
        elif span.style == "plain":
            yield text
        elif text:
            yield _tag("span.note" if span.style == "note" else f"span.badge.{span.style}", text)


def _section(section: Section, level: int) -> str:
    if not (inside := list(_blocks(section.blocks, level + bool(section.title)))):
        return ""
    if not section.title:
        return _tag("div", *inside, id=section.id)
    title = _tag("a", section.title, href=section.link) if section.link else section.title
    heading = _tag("div.heading", _tag(f"h{level}", title), _legend(section.legend))
    return _tag("section", heading, *inside, id=section.id)


def _notes(notes: Notes) -> _Html:
    lines = (_tag("li", *_words(line, _LONGEST_NOTE)) for line in notes.lines[:_MOST_NOTES])
    more = left_out(len(notes.lines) - _MOST_NOTES, "more", "The command's --json has them all.")
    inside = _tag("ul", *lines), *_blocks([more], 0)
    if not notes.title:
        return _tag("div.points", *inside)
    return _tag(f"aside.{notes.tone}", _tag("h3", notes.title), *inside)


def _tiles(tiles: Tiles) -> _Html:
    boxes = (
        _tag(f"div.{tone}", _tag("dt", label), _tag("dd", figure, _tag("span.note", remark)))
        for label, figure, remark, tone in tiles.tiles
    )
    return _tag("dl.tiles", *boxes)


def _table(table: Table, level: int) -> _Html:
    """A table. On a phone, each row of one with many columns is stacked under its name."""
    aligned = ["figure" if it in table.figures else "" for it in range(len(table.headings))]

    def row(index: int, cells: Sequence[Words]) -> _Html:
        inside = [_tag("th", *_words(cells[0]))]
        for heading, side, cell in list(zip(table.headings, aligned, cells, strict=True))[1:]:
            unbroken = "unbroken" if len(plain(cell)) <= _LONGEST_UNBROKEN[side] else ""
            inside.append(_tag(f"td.{side}.{unbroken}", *_words(cell), data_label=heading))
        return _tag("tr.marked" if index in table.marked else "tr", *inside)

    headings = (
        _tag(f"th.{side}", text) for side, text in zip(aligned, table.headings, strict=True)
    )
    head = _tag("thead", _tag("tr", *headings)) if any(table.headings) else ""
    body = _tag("tbody", *(row(index, cells) for index, cells in enumerate(table.rows)))
    shape = "stacks" if len(aligned) > _FEW_COLUMNS else "narrow" if all(aligned[1:]) else ""
    return _tag(
        "div.table",
        _tag(f"h{level}", table.title) if table.title else "",
        _tag("div.scrolls", _tag(f"table.{shape}", head, body, id=table.id)),
        _tag("p.small", table.caption) if table.caption else "",
    )


def _legend(layers: Sequence[Layer]) -> str:
    def key(layer: Layer) -> _Html:
        symbol = MARKERS[layer.marker] if layer.kind == "marker" else ""
        style = f"color:{layer.colour};opacity:{layer.opacity}"
        return _tag("li", _tag(f"i.{layer.kind}", symbol, style=style), layer.label)

    return _tag("ul.legend", *map(key, layers)) if layers else ""


def _chart(chart: Chart) -> _Html:
    drawing = draw(chart)
    plot = [_tag("div.y", _tag("span", it.text), style=f"bottom:{it.y}%") for it in drawing.y_ticks]
    is_crowded = not chart.compact and len(drawing.x_ticks) > 4
    for index, (x, _, text) in enumerate(drawing.x_ticks):
        label = _tag("span", shortened(text, _LONGEST_LABEL))
        selector = "div.x.spare" if is_crowded and index % 2 else "div.x"
        plot.append(_tag(selector, label, style=f"left:{x}%"))
    plot.append(_Html(drawing.svg))
    for x, y, text in drawing.tags:
        selector = "span.tag.after" if x < 50 else "span.tag"  # on the side that has more room
        plot.append(_tag(selector, shortened(text, _LONGEST_LABEL), style=f"left:{x}%;bottom:{y}%"))
    read_aloud = f"{chart.title}: {drawing.y_unit} against {drawing.x_unit}"
    return _tag(
        "figure.compact" if chart.compact else "figure.wide",
        _tag("div.heading", _tag("h4", chart.title), _legend(drawing.legend)),
        _tag("div.unit", drawing.y_unit),
        _tag("div.plot", *plot, role="img", aria_label=read_aloud),
        _tag("div.unit.across", drawing.x_unit),
        _tag("figcaption", chart.caption) if chart.caption else "",
    )


def _bars(block: Bars) -> _Html:
    whole = 1.05 * max(sum(it.size for it in block.bands), *(it.size for it in block.bars), 1.0)

    def strip(name: str, colour: str, size: float) -> _Html:
        return _tag(name, style=f"background:{colour};width:{100 * size / whole:.2f}%")

    bands = [strip("i", band.colour, band.size) for band in block.bands]
    rows = (
        _tag(
            "tr",
            _tag("th", *_words(bar.name)),
            _tag(
                "td.track",
                _tag("div", *bands, strip("b", _BAR_COLOUR, bar.size), aria_hidden="true"),
                _tag("span.note", bar.remark),
            ),
            _tag("td.figure", *_words(bar.outcome)),
        )
        for bar in block.bars
    )
    keys = [(block.label, _BAR_COLOUR), *((band.label, band.colour) for band in block.bands)]
    legend = _legend([Layer("band", (), (), colour, label) for label, colour in keys])
    return _tag("div.bars", legend, _tag("table", *rows))


def _decisions(rows: Sequence[DecisionRow]) -> _Html:
    """As many decisions as there is room for, in order of time, and their filter."""
    kept, room = {}, _DECISIONS_BYTES
    for row in rows:
        html = _decision(row)
        room -= len(html.encode())
        if room < 0:
            break
        kept[row.id] = html
    more = left_out(
        len(rows) - len(kept),
        f"of the {len(rows):,} decisions",
        "Lapsed orders and the largest sales and purchases were kept first. “twin audit decisions "
        "RUN” lists them all, and “twin audit explain RUN ID” explains any one.",
    )
    count = _tag("output", f"{len(kept)} of {len(kept)}", id="count")
    headings = "Id", "Cut-off (UTC)", "Executed", "Cash at review", "Reason"
    columns = _tag("div.columns", *(_tag("span", heading) for heading in headings))
    is_itemised = any(len(words) > 16 for row in rows for _, words in row.trades)
    selector = "div.decisions.itemised" if is_itemised else "div.decisions"
    return _tag(
        "div",
        *_blocks([more], 0),
        _Html(_FILTER),
        _tag("p.small", count, " shown. ", _tag("span.hint", "Open a row for its explanation.")),
        _tag(selector, columns, *(kept[number] for number in sorted(kept))),
        _tag("script", _asset("filter.js")),
    )


def _decision(row: DecisionRow) -> _Html:
    kinds = [*dict.fromkeys(direction for direction, _ in row.trades)]
    executed = [_tag(f"span.{direction}", words, " ") for direction, words in row.trades]
    if row.remark:
        kinds.append("unusual")
        executed.append(_tag("em", row.remark))
    cells = str(row.id), row.cutoff, _Html("".join(executed)), row.cash, shortened(row.reason, 300)
    passages = (
        _tag("section", _tag("h5", title), *(_tag("p", line) for line in lines))
        for title, lines in row.passages
    )
    return _tag(
        "details.decision",
        _tag("summary", *(_Html(f"{_tag('span', cell)} ") for cell in cells)),
        _tag("div", _tag("h4", row.headline), *passages),
        id=f"decision-{row.id}",
        data_kinds=" ".join(kinds),
        data_usd=str(row.usd),
    )
