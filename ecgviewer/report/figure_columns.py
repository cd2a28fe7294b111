"""The recording's figures, in tiles and columns."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise

from ecgviewer.core.report_layout import Part
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.words.figures import Figure, Section
from ecgviewer.findings.words.sections import headlines, hrv_section, summary_sections
from ecgviewer.findings.words.wording import NONE_FOUND
from ecgviewer.report.blocks import Block, heading
from ecgviewer.report.canvas import BRAND, INK, SHADE, SMALL, SMALL_MUTED, WIDTH_MM, Canvas, Style

GAP_MM = 5.0
COLUMN_MM = (WIDTH_MM - 2 * GAP_MM) / 3
_TILE = Style(11.5, INK, bold=True)
_SECTION_TITLE = Style(8, BRAND, bold=True)
_SECTION_TITLE_MM = 4.6
_SECTION_GAP_MM = 1.8


def figure_blocks(summary: Summary) -> Iterator[Block]:
    if not summary.total_beats:  # its sections would all say "none"
        return
    sections = summary_sections(summary)
    if Part.VARIABILITY not in summary.notes.layout.hidden and summary.hrv.mean_nn_ms:
        sections = [*sections[:-2], hrv_section(summary), *sections[-2:]]
    yield heading("Figures")
    yield replace(_tiles(summary), keep_with_next=True)
    yield _columns([_found_in(section) for section in sections])


def _found_in(section: Section) -> Section:
    """The section without the rows that say "none"."""
    rows = [row for row in section.rows if row.value != NONE_FOUND]
    return Section(section.title, rows or [Figure(NONE_FOUND.capitalize(), "")])


def _tiles(summary: Summary) -> Block:
    tiles = headlines(summary)
    pitch = (WIDTH_MM + 1.5) / len(tiles)

    def paint(canvas: Canvas) -> None:
        for number, (name, figure, detail) in enumerate(tiles):
            with canvas.at(number * pitch, 0):
                canvas.box(0, 0, pitch - 1.5, 14.5, SHADE)
                canvas.text(2, 0.9, name, SMALL_MUTED)
                shrunk = min((pitch - 5) / max(_TILE.width_mm(figure), 1), 1)
                canvas.text(2, 4.3, figure, replace(_TILE, size_pt=shrunk * _TILE.size_pt))
                canvas.text(2, 9.9, detail, SMALL_MUTED)

    return Block(14.5, paint)


def _columns(sections: list[Section]) -> Block:
    """The sections in reading order, cut into the three columns that come out most level."""
    blocks = [_section(section) for section in sections]
    cuts = (pairwise([0, *cut, len(blocks)]) for cut in combinations(range(1, len(blocks)), 2))
    columns = min(([blocks[first:stop] for first, stop in cut] for cut in cuts), key=_tallest)

    def paint(canvas: Canvas) -> None:
        for number, column in enumerate(columns):
            y = 0.0
            for block in column:
                with canvas.at(number * (COLUMN_MM + GAP_MM), y):
                    block.paint(canvas)
                y += block.height_mm

    return Block(_tallest(columns) - _SECTION_GAP_MM, paint, space_before_mm=3)


def _tallest(columns: list[list[Block]]) -> float:
    return max(sum(block.height_mm for block in column) for column in columns)


def _section(section: Section) -> Block:
    lines: list[tuple[str, str]] = []
    for label, value, _ in section.rows:
        width = COLUMN_MM - SMALL.width_mm(label) - 2
        # A time that does not fit goes to the next line whole.
        broken = value.replace(" at ", "\nat ") if SMALL.width_mm(value) > width else value
        first, *others = SMALL.wrapped(broken, width)
        lines += [(label, first), *(("", line) for line in others)]

    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, section.title, _SECTION_TITLE)
        canvas.rule(_SECTION_TITLE_MM - 0.5, COLUMN_MM)
        for number, (label, value) in enumerate(lines):
            y = _SECTION_TITLE_MM + number * SMALL.line_mm
            canvas.text(0, y, label, SMALL_MUTED)
            canvas.text(COLUMN_MM, y, value, SMALL, "right")

    return Block(_SECTION_TITLE_MM + len(lines) * SMALL.line_mm + _SECTION_GAP_MM, paint)
