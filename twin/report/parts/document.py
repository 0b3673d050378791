"""What a result says, as blocks that the terminal, a page and a notebook each lay out.

All text is plain, and the renderers escape it. A block with nothing in it is not shown. Blocks may
come from a generator, so that only those that are shown are worked out.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from twin.base.doubts import Doubt
from twin.base.wording import counted, unmarked

if TYPE_CHECKING:  # so that a command with no charts does not load numpy
    from twin.report.parts.chart import Chart, Layer

REPORT = "report.html"
"""The name of a folder's page."""

Tone = Literal["plain", "good", "amber", "bad", "unknown"]
_TONES: dict[str, Tone] = {
    **dict.fromkeys(("sound", "passes", "kept", "green", "bearable"), "good"),
    **dict.fromkeys(("fragile", "breaches", "amber"), "amber"),
    **dict.fromkeys(("unsafe", "fails", "broken", "red", "not bearable"), "bad"),
}


@dataclass(frozen=True)
class Span:
    """Words that stand out from their sentence or cell.

    A tone makes them a coloured badge. `code` is never wrapped, so that it can be copied. A `note`
    is small print on the page alone. Off the page, `brief` is shown in place of the text.
    """

    text: str
    style: Tone | Literal["strong", "code", "note"] = "plain"
    link: str = ""
    brief: str = ""


Words = str | Span | tuple[str | Span, ...]


@dataclass(frozen=True)
class Text:
    """A paragraph. In a `ticket`, the first line is the order and the others are its terms."""

    words: Words
    style: Literal["plain", "small", "left-out", "ticket"] = "plain"


@dataclass(frozen=True)
class Verdict:
    """The answer, in a few sentences. It may have the question and a grade above it."""

    words: str
    tone: Tone = "plain"
    question: str = ""
    grade: str = ""


@dataclass(frozen=True)
class Notes:
    """A list of sentences. With a `title`, a page puts them in a box.

    Off the page, a `label` goes before each sentence, in place of the title.
    """

    lines: Sequence[Words]
    title: str = ""
    tone: Tone = "plain"
    label: str = ""


@dataclass(frozen=True)
class Facts:
    """Labels, each with its value."""

    pairs: Sequence[tuple[str, Words]]


@dataclass(frozen=True)
class Table:
    """Rows under their headings. The first column names each row.

    `figures` are the columns that are aligned right, and `detail` those for the page alone.
    `marked` are the rows to shade. All count from 0.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[Words]]
    _: KW_ONLY
    figures: Collection[int] = ()
    detail: Collection[int] = ()
    marked: Collection[int] = ()
    title: str = ""
    caption: str = ""
    id: str = ""


@dataclass(frozen=True)
class Section:
    """Blocks under a heading. On a page, the heading can `link` to more, and have a `legend`."""

    title: str
    blocks: Iterable["Block"]
    _: KW_ONLY
    id: str = ""
    link: str = ""
    legend: Sequence["Layer"] = ()


@dataclass(frozen=True)
class Detail:
    """Blocks for the page alone. It may set them `side_by_side`."""

    blocks: Iterable["Block | Picture"]
    side_by_side: bool = False


class Tile(NamedTuple):
    label: str
    figure: str
    remark: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Tiles:
    """A few headline figures, in large type."""

    tiles: Sequence[Tile]


class Band(NamedTuple):
    label: str
    colour: str
    size: float


class Bar(NamedTuple):
    name: Words
    size: float
    remark: str
    outcome: Words


@dataclass(frozen=True)
class Bars:
    """A bar for each name, in front of the same bands laid end to end."""

    label: str
    bars: Sequence[Bar]
    bands: Sequence[Band]


class DecisionRow(NamedTuple):
    """A decision in one line, and the explanation that opens under it.

    Each of `trades` is a direction and its words. The page's filter reads those, `usd` and whether
    there is a `remark`.
    """

    id: int
    cutoff: str
    trades: Sequence[tuple[str, str]]
    remark: str
    usd: float
    cash: str
    reason: str
    headline: str
    passages: Sequence[tuple[str, Sequence[str]]]


@dataclass(frozen=True)
class Decisions:
    """A run's decisions, under a filter. They come in the order in which they deserve room."""

    rows: Sequence[DecisionRow]


Block = Text | Verdict | Notes | Facts | Table | Section | Detail
Picture: TypeAlias = "Chart | Tiles | Bars | Decisions"
"""What only a page can show, and so stands inside a `Detail`."""


class Document(NamedTuple):
    """All that there is to say of one result. It can be shown once.

    `kind` stands above a page's title. `headline` follows the class's name in the result's repr.
    """

    title: str
    blocks: Iterable[Block]
    kind: str = ""
    headline: str = ""


def warnings(lines: Iterable[str]) -> Notes:
    """Warnings, which change what the figures mean, and so go before them."""
    return Notes([*map(unmarked, lines)], "Before you rely on this", "amber", "Warning")


def doubts(unsettled: Iterable[Doubt]) -> Notes:
    """Doubts, each with the line that settles it."""
    lines = [(f"{it.text} To settle it: ", code(it.to_settle)) for it in unsettled]
    return Notes(lines, "In doubt, until you settle it", "amber", "Doubt")


def notes(lines: Sequence[str]) -> Notes:
    return Notes(lines, "Notes", label="Note")


def warned(headline: str, lines: Collection[str]) -> str:
    """A headline, followed by the number of warnings if there are any."""
    return f"{headline}; {counted(len(lines), 'warning')}" if lines else headline


def tone_of(outcome: str) -> Tone:
    return _TONES.get(outcome, "unknown")


def badge(outcome: str) -> Span:
    """A grade, an outcome or a status, in its colour."""
    return Span(outcome, tone_of(outcome))


def note(text: str) -> Span:
    return Span(text, "note")


def code(text: str) -> Span:
    return Span(text, "code")


def versions(packages: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in packages.items())


def left_out(count: int, what: str, where: str) -> Text:
    """Say how many things a page has no room for, if any, and where they are."""
    told = f"Left out to keep this page small: {count:,} {what}. {where}"
    return Text(told if count > 0 else "", "left-out")


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def spans_of(words: Words) -> list[Span]:
    parts = words if isinstance(words, tuple) else (words,)
    return [Span(part) if isinstance(part, str) else part for part in parts]


def plain(words: Words) -> str:
    """Words as they are shown off the page."""
    return "".join(span.brief or span.text for span in spans_of(words) if span.style != "note")


def plain_rows(table: Table) -> list[list[str]]:
    """A table's headings and then its rows, as they are shown off the page."""
    return [
        [plain(cell) for column, cell in enumerate(row) if column not in table.detail]
        for row in (table.headings, *table.rows)
    ]


def in_brief(blocks: Iterable[Block]) -> Iterator[Text | Verdict | Notes | Facts | Table | Section]:
    """The blocks that are shown off the page: no detail, and nothing that is empty."""
    for block in blocks:
        if isinstance(block, Section):
            if inside := list(in_brief(block.blocks)):
                yield Section(block.title, inside)
        elif not isinstance(block, Detail) and not is_empty(block):
            yield block


def is_empty(block: "Block | Picture") -> bool:
    match block:
        case Text(content) | Verdict(content) | Notes(content) | Facts(content) | Table(_, content):
            return not content
    return False
