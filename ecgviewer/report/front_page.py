"""The first page: all that a referring doctor needs to read."""

from collections.abc import Iterator
from dataclasses import astuple, replace
from itertools import combinations, pairwise

from ecgviewer.core.notes import Status
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.words.figures import Section
from ecgviewer.findings.words.narrative import key_findings
from ecgviewer.findings.words.wording import (
    NO_FIGURE,
    format_start,
    headlines,
    hrv_section,
    summary_sections,
)
from ecgviewer.report.blocks import Block, heading, paginate, paragraph
from ecgviewer.report.canvas import (
    BODY,
    BRAND,
    INK,
    MUTED,
    SHADE,
    SMALL,
    SMALL_MUTED,
    STRONG,
    TINY,
    URGENT,
    WIDTH_MM,
    Canvas,
    Style,
)
from ecgviewer.report.trends import Timeline

TITLE = "Holter ECG report"
_GAP_MM, _LABEL_MM = 5.0, 16.0
_COLUMN_MM = (WIDTH_MM - 2 * _GAP_MM) / 3
_SECTION_TITLE = Style(8, BRAND, bold=True)
_SECTION_TITLE_MM, _SECTION_GAP_MM = 4.6, 1.8


def front_page_blocks(snapshot: Snapshot, strip: list[Block], height_mm: float) -> list[Block]:
    """The trend and then `strip` are shown if they leave room for the conclusion."""
    summary, timeline = snapshot.summary, Timeline(snapshot)
    blocks = [_title(snapshot), *_patient(snapshot), *_font_warning(snapshot), _tiles(summary)]
    for number, finding in enumerate(key_findings(summary)):
        style = replace(STRONG, colour=URGENT) if finding.urgent else BODY
        blocks += paragraph(
            finding.text, style, space_before_mm=0.3 if number else 2.5, bullet=True
        )
    blocks.append(_columns([*summary_sections(summary), hrv_section(summary)]))
    *conclusion, last_line = paragraph(snapshot.notes.conclusion.strip() or "\n\n")
    closing = [
        replace(heading("Conclusion"), space_before_mm=3),
        *conclusion,
        replace(last_line, keep_with_next=True),
        Block(4, _paint_signature, space_before_mm=7),
    ]
    for extra in ([timeline.heart_rate(18), timeline.lanes()], strip):
        if len(paginate([*blocks, *extra, *closing], height_mm)) == 1:
            blocks += extra
    return [*blocks, *closing]


def cut_details_blocks(snapshot: Snapshot) -> Iterator[Block]:
    """In full, those of the patient's details for which the first page had no room."""
    cut = [
        f"{label}: {text}"
        for row in _details(snapshot)
        for label, text in row
        if _fitted(text, len(row)) != " ".join(text.split())
    ]
    if cut:
        yield heading("Patient details in full")
    for text in cut:
        yield from paragraph(text, space_before_mm=1)


def _title(snapshot: Snapshot) -> Block:
    finished = snapshot.status == Status.FINISHED
    status = "Review finished" if finished else "Preliminary: the review is not finished"
    if snapshot.signed:
        status += f" {snapshot.signed.time:%Y-%m-%d %H:%M}"
    elif snapshot.unsigned:
        status, finished = f"{status}; these are not the signed figures", False

    def paint(canvas: Canvas) -> None:
        canvas.text(0, -1, TITLE, Style(18, BRAND, bold=True))
        canvas.text(WIDTH_MM, 2.5, status, Style(9, BRAND if finished else URGENT, True), "right")
        canvas.lines([0, 8.4, WIDTH_MM, 8.4], BRAND, 0.6)

    return Block(10, paint)


def _details(snapshot: Snapshot) -> list[list[tuple[str, str]]]:
    patient, recording = snapshot.notes.patient, snapshot.recording
    start = format_start(snapshot.summary)
    source = ("Recorded", start) if start else ("File", recording.path.name)
    return [
        [("Patient", patient.name), ("ID", patient.identifier), ("Born", patient.birth_date)],
        [("Referrer", patient.referrer), source, ("Sex", patient.sex)],
        *(
            [row]
            for row in (("Indication", patient.indication), ("Medication", patient.medication))
            if row[1]
        ),
    ]


def _fitted(text: str, across: int) -> str:
    return BODY.elided(text, (WIDTH_MM if across == 1 else _COLUMN_MM + _GAP_MM - 2) - _LABEL_MM)


def _patient(snapshot: Snapshot) -> Iterator[Block]:
    def row_block(row: list[tuple[str, str]]) -> Block:
        def paint(canvas: Canvas) -> None:
            for number, (label, text) in enumerate(row):
                x = number * (_COLUMN_MM + _GAP_MM)
                canvas.text(x, 0.35, label, SMALL_MUTED)
                canvas.text(x + _LABEL_MM, 0, _fitted(text, len(row)) or NO_FIGURE, BODY)

        return Block(BODY.line_mm + 0.3, paint)

    return map(row_block, _details(snapshot))


def _font_warning(snapshot: Snapshot) -> list[Block]:
    notes = snapshot.notes
    timed = (note.text for note in (*snapshot.diary, *notes.bookmarks))
    texts = (*astuple(notes.patient), notes.conclusion, *timed, *snapshot.reviewers)
    if all(map(BODY.can_print, texts)):
        return []
    warning = (
        "Some typed characters are missing from this report: the computer that made it has no "
        "font for their script."
    )
    return paragraph(warning, replace(SMALL, colour=URGENT), space_before_mm=1)


def _tiles(summary: Summary) -> Block:
    tiles = headlines(summary)
    pitch = (WIDTH_MM + 1.5) / len(tiles)

    def paint(canvas: Canvas) -> None:
        for number, (name, figure, detail) in enumerate(tiles):
            with canvas.at(number * pitch, 0):
                canvas.box(0, 0, pitch - 1.5, 14.5, SHADE)
                canvas.text(2, 0.9, name, SMALL_MUTED)
                canvas.text(2, 4.3, figure, Style(11.5, INK, bold=True))
                canvas.text(2, 9.9, detail, SMALL_MUTED)

    return Block(14.5, paint, space_before_mm=2)


def _columns(sections: list[Section]) -> Block:
    """The sections in reading order, cut into the three columns that come out most level."""
    blocks = [_section(section) for section in sections]
    cuts = (pairwise([0, *cut, len(blocks)]) for cut in combinations(range(1, len(blocks)), 2))
    columns = min(([blocks[first:stop] for first, stop in cut] for cut in cuts), key=_tallest)

    def paint(canvas: Canvas) -> None:
        for number, column in enumerate(columns):
            y = 0.0
            for block in column:
                with canvas.at(number * (_COLUMN_MM + _GAP_MM), y):
                    block.paint(canvas)
                y += block.height_mm

    return Block(_tallest(columns) - _SECTION_GAP_MM, paint, space_before_mm=3)


def _tallest(columns: list[list[Block]]) -> float:
    return max(sum(block.height_mm for block in column) for column in columns)


def _section(section: Section) -> Block:
    lines: list[tuple[str, str]] = []
    for label, value, _ in section.rows:
        width = _COLUMN_MM - SMALL.width_mm(label) - 2
        # A time that does not fit goes to the next line whole.
        broken = value.replace(" at ", "\nat ") if SMALL.width_mm(value) > width else value
        first, *others = SMALL.wrapped(broken, width)
        lines += [(label, first), *(("", line) for line in others)]

    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, section.title, _SECTION_TITLE)
        canvas.rule(_SECTION_TITLE_MM - 0.5, _COLUMN_MM)
        for number, (label, value) in enumerate(lines):
            y = _SECTION_TITLE_MM + number * SMALL.line_mm
            canvas.text(0, y, label, SMALL_MUTED)
            canvas.text(_COLUMN_MM, y, value, SMALL, "right")

    return Block(_SECTION_TITLE_MM + len(lines) * SMALL.line_mm + _SECTION_GAP_MM, paint)


def _paint_signature(canvas: Canvas) -> None:
    for label, left, right in (("Signature", 95, 150), ("Date", 155, WIDTH_MM)):
        canvas.lines([left, 0, right, 0], MUTED)
        canvas.text(left, 0.4, label, TINY)
