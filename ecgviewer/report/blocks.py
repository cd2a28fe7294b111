"""The report as a column of blocks, and how that column is cut into pages."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from ecgviewer.report.canvas import (
    BODY,
    BRAND,
    MUTED,
    SHADE,
    WIDTH_MM,
    Align,
    Canvas,
    Style,
)

_HEADING = Style(11, BRAND, bold=True)
_TABLE_HEAD = Style(7, MUTED, bold=True)
_CELL_PADDING_MM = 1.2
_RIGHT_TO_LEFT_MARK = "\N{RIGHT-TO-LEFT MARK}"


@dataclass(frozen=True)
class Block:
    """A part of a page that is never split. It paints with its top left at the origin."""

    height_mm: float
    paint: Callable[[Canvas], None]
    #: Left out at the top of a page.
    space_before_mm: float = 0.0
    keep_with_next: bool = False
    ends_page: bool = False
    #: Goes above this block if it comes first on a page: a table's head.
    continuation: "Block | None" = None


#: Each block with the height of its top.
Page = list[tuple[float, Block]]


def paginate(blocks: Sequence[Block], height_mm: float) -> list[Page]:
    # The room that each block needs, with those that must follow it on the same page.
    needed = [block.space_before_mm + block.height_mm for block in blocks]
    for index in reversed(range(len(blocks) - 1)):
        if blocks[index].keep_with_next:
            needed[index] += needed[index + 1]

    pages: list[Page] = [[]]
    y, tied, ended = 0.0, False, False
    for block, chain_mm in zip(blocks, needed, strict=True):
        room_mm = block.space_before_mm + block.height_mm if tied else chain_mm
        if pages[-1] and (ended or y + room_mm > height_mm):
            head = block.continuation
            pages.append([(0.0, head)] if head else [])
            y = head.height_mm if head else 0.0
        elif pages[-1]:
            y += block.space_before_mm
        pages[-1].append((y, block))
        y, tied, ended = y + block.height_mm, block.keep_with_next, block.ends_page
    return pages


def heading(title: str) -> Block:
    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, title, _HEADING)
        canvas.lines([0, 5.8, WIDTH_MM, 5.8], BRAND, 0.3)

    return Block(7.5, paint, space_before_mm=5, keep_with_next=True)


def paragraph(
    text: str,
    style: Style = BODY,
    *,
    space_before_mm: float = 0.0,
    keep_with_next: bool = False,
) -> list[Block]:
    """Lay out text as one block a line, so that any length flows on to the next page."""

    def line_block(line: str, right_to_left: bool, first: bool) -> Block:
        def paint(canvas: Canvas) -> None:
            if right_to_left:
                canvas.text(WIDTH_MM, 0, _RIGHT_TO_LEFT_MARK + line, style, "right")
            else:
                canvas.text(0, 0, line, style)

        return Block(style.line_mm, paint, space_before_mm * first, keep_with_next)

    lines = [
        (line, _reads_right_to_left(part))
        for part in text.splitlines() or [""]
        for line in style.wrapped(part, WIDTH_MM)
    ]
    return [line_block(*line, first=not number) for number, line in enumerate(lines)]


def _reads_right_to_left(text: str) -> bool:
    """Whether the first letter is of a right-to-left script, which is Unicode's rule."""
    letters = (kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", "R", "AL"))
    return next(letters, "L") != "L"


@dataclass(frozen=True)
class TableColumn:
    title: str
    #: Relative to the other columns.
    width: float
    align: Align = "right"


def table(
    columns: Sequence[TableColumn], rows: Iterable[tuple[Sequence[str], Style]]
) -> list[Block]:
    """A table as wide as the page, one block a row. Its head is repeated on further pages."""
    scale = WIDTH_MM / sum(column.width for column in columns)
    widths = [column.width * scale for column in columns]
    lefts = list(accumulate(widths, initial=0.0))

    def row_block(cells: Sequence[Sequence[str]], style: Style, shaded: bool) -> Block:
        height = max(map(len, cells)) * style.line_mm + 0.7

        def paint(canvas: Canvas) -> None:
            if shaded:
                canvas.box(0, 0, WIDTH_MM, height, SHADE)
            for lines, column, left, width in zip(cells, columns, lefts, widths, strict=False):
                x = left + (
                    width - _CELL_PADDING_MM if column.align == "right" else _CELL_PADDING_MM
                )
                for number, line in enumerate(lines):
                    canvas.text(x, 0.35 + number * style.line_mm, line, style, column.align)

        return Block(height, paint)

    titles = [column.title.splitlines() for column in columns]
    head = replace(row_block(titles, _TABLE_HEAD, shaded=False), keep_with_next=True)
    body = [
        replace(row_block([[cell] for cell in cells], style, number % 2 == 0), continuation=head)
        for number, (cells, style) in enumerate(rows)
    ]
    # Neither the first row nor the last is left alone on a page.
    for number in {0, len(body) - 2} if len(body) > 1 else ():
        body[number] = replace(body[number], keep_with_next=True)
    return [head, *body]
