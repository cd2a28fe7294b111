"""The top of the first page: the clinic, the state of the review, and the patient."""

from collections.abc import Iterator
from dataclasses import astuple, replace

from PySide6.QtGui import QImage

from ecgviewer.core.clock import format_duration
from ecgviewer.findings.days import DAY_S
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.wording import NO_FIGURE, format_percent, format_start, plural
from ecgviewer.report.blocks import Block, heading, paragraph
from ecgviewer.report.canvas import (
    BODY,
    BRAND,
    SMALL,
    SMALL_MUTED,
    STRONG,
    URGENT,
    WIDTH_MM,
    Canvas,
    Style,
)
from ecgviewer.report.signing_words import replacement_notice, signature_lines, status_line
from ecgviewer.workspace.clinic_settings import ClinicSettings

TITLE = "Holter ECG report"
#: Where the columns of details begin, and where the last ends.
_COLUMNS_MM = (0.0, 63.0, 118.0, WIDTH_MM)
_LABEL_MM = 16.0
#: The largest width and height of the logo.
_LOGO_MM = (40.0, 13.0)
#: An indication or a list of drugs may take so many lines of the first page.
_MOST_LINES = 3


def masthead_blocks(snapshot: Snapshot, clinic: ClinicSettings) -> list[Block]:
    return [
        *_letterhead(clinic),
        _title(snapshot),
        *(paragraph(notice, STRONG) if (notice := replacement_notice(snapshot)) else ()),
        *map(_row, _details(snapshot)),
        *_font_warning(snapshot, clinic),
    ]


def cut_details_blocks(snapshot: Snapshot) -> Iterator[Block]:
    """Write out those of the patient's details for which the first page had no room."""
    cut = [
        f"{label}: {text}"
        for row in _details(snapshot)
        for number, (label, text) in enumerate(row)
        if _fitted(row, number)[-1].endswith("…")
    ]
    if cut:
        yield heading("Patient details in full")
    for text in cut:
        yield from paragraph(text, space_before_mm=1)


def _letterhead(clinic: ClinicSettings) -> list[Block]:
    lines, logo = clinic.letterhead.strip().splitlines(), QImage.fromData(clinic.logo)
    if not lines and logo.isNull():
        return []
    width = height = 0.0
    if not logo.isNull():
        mm_per_px = min(_LOGO_MM[0] / logo.width(), _LOGO_MM[1] / logo.height())
        width, height = mm_per_px * logo.width(), mm_per_px * logo.height()
    room, name_style = WIDTH_MM - width - 3, Style(11, bold=True)
    address = SMALL_MUTED.wrapped("  ·  ".join(filter(None, lines[1:])), room) if lines[1:] else []

    def paint(canvas: Canvas) -> None:
        canvas.text(0, -0.5, name_style.elided("".join(lines[:1]), room), name_style)
        for number, line in enumerate(address):
            canvas.text(0, 4.8 + number * SMALL.line_mm, line, SMALL_MUTED)
        if width:
            canvas.picture(WIDTH_MM - width, 0, width, height, logo)

    return [Block(max(4.8 + len(address) * SMALL.line_mm, height) + 2, paint)]


def _title(snapshot: Snapshot) -> Block:
    status, finished = status_line(snapshot)

    def paint(canvas: Canvas) -> None:
        canvas.text(0, -0.6, TITLE, Style(16, BRAND, bold=True))
        canvas.text(WIDTH_MM, 2, status, Style(9, BRAND if finished else URGENT, True), "right")
        canvas.lines([0, 7.4, WIDTH_MM, 7.4], BRAND, 0.6)

    return Block(9, paint)


def _details(snapshot: Snapshot) -> list[list[tuple[str, str]]]:
    patient, recording, summary = snapshot.notes.patient, snapshot.recording, snapshot.summary
    start, age = format_start(summary), summary.age_years
    source = ("Recorded", start) if start else ("File", recording.path.name)
    born = patient.birth_date + ("" if age is None else f" ({plural(age, 'year')})")
    length = format_duration(recording.duration_s)
    if recording.duration_s >= 2 * DAY_S:
        days, hours = divmod(round(recording.duration_s / 3600), 24)
        length = f"{days} days {hours} h" if hours else f"{days} days"
    if summary.not_analysed_s:
        length += f", {format_percent(100 * summary.analysed_s / recording.duration_s)} analysed"
    own_rows = (
        ("Referrer", patient.referrer),
        ("Indication", patient.indication),
        ("Medication", patient.medication),
        ("Pacemaker", snapshot.notes.layout.pacemaker.label),
    )
    return [
        [("Patient", patient.name), ("Born", born), source],
        [("ID", patient.identifier), ("Sex", patient.sex), ("Length", length)],
        *([row] for row in own_rows if row[1].strip()),
    ]


def _fitted(row: list[tuple[str, str]], number: int) -> list[str]:
    """The lines of one detail. The last ends in an ellipsis if there was more."""
    label, text = row[number]
    if len(row) > 1:
        width = _COLUMNS_MM[number + 1] - _COLUMNS_MM[number] - _LABEL_MM - 1
        return [_style(label).elided(text, width)]
    width = WIDTH_MM - _LABEL_MM
    lines = BODY.wrapped(" ".join(text.split()), width)
    rest = lines[_MOST_LINES - 1 :]
    return lines[: _MOST_LINES - 1] + [BODY.elided(" ".join(rest), width)] * bool(rest)


def _style(label: str) -> Style:
    return STRONG if label == "Patient" else BODY


def _row(row: list[tuple[str, str]]) -> Block:
    cells = [(label, _fitted(row, number)) for number, (label, _) in enumerate(row)]

    def paint(canvas: Canvas) -> None:
        for number, (label, lines) in enumerate(cells):
            x, style = _COLUMNS_MM[number], _style(label)
            canvas.text(x, 0.35, label, SMALL_MUTED)
            for down, line in enumerate(lines):
                canvas.text(x + _LABEL_MM, down * BODY.line_mm, line or NO_FIGURE, style)

    return Block(len(cells[0][1]) * BODY.line_mm + 0.2, paint)


def _font_warning(snapshot: Snapshot, clinic: ClinicSettings) -> list[Block]:
    notes = snapshot.notes
    timed = (note.text for note in (*snapshot.diary, *notes.bookmarks))
    texts = (
        *astuple(notes.patient),
        notes.conclusion,
        *timed,
        *snapshot.reviewers,
        *signature_lines(snapshot),
    )
    captions = (choice.caption for choice in notes.layout.strips)
    if all(map(BODY.can_print, (*texts, *captions, clinic.letterhead))):
        return []
    warning = (
        "Some typed characters are missing from this report: the computer that made it has no "
        "font for their script."
    )
    return paragraph(warning, replace(SMALL, colour=URGENT), space_before_mm=1)
