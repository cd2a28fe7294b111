"""The first page, which answers the referrer's question."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ecgviewer.core.notes import Status, TimedNote
from ecgviewer.core.report_layout import Part
from ecgviewer.findings.calls import call_sizes
from ecgviewer.findings.episodes.episode import KINDS
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.draft import draft_conclusion
from ecgviewer.findings.words.figures import Finding, Topic
from ecgviewer.findings.words.narrative import AROUND_S, episodes_around, heart_around, key_findings
from ecgviewer.findings.words.wording import format_time, in_a_sentence, listing
from ecgviewer.report.blocks import Block, paginate, paragraph
from ecgviewer.report.canvas import (
    BODY,
    BRAND,
    MUTED,
    SMALL,
    SMALL_MUTED,
    TINY,
    URGENT,
    WIDTH_MM,
    Canvas,
    Style,
)
from ecgviewer.report.masthead import masthead_blocks
from ecgviewer.report.signing_words import signature_lines, unchecked_line
from ecgviewer.report.strip import MOST_LEADS
from ecgviewer.report.strip_pages import StripPages
from ecgviewer.report.trend_charts import Timeline
from ecgviewer.workspace.clinic_settings import ClinicSettings

_HEADING = Style(9.5, BRAND, bold=True)
#: Where the symptom and the rhythm begin in their rows.
_SYMPTOM_MM = 26.0
_RHYTHM_MM = 78.0
#: A resting ECG has no trend, in seconds.
_WITHOUT_TREND_S = 30


class _Fit(NamedTuple):
    text: Style
    symptoms: int
    trend_mm: float
    lanes: int
    leads: int


#: From the roomiest page to the tightest.
_FITS = (
    _Fit(BODY, 12, 24, 12, MOST_LEADS),
    _Fit(BODY, 12, 16, 8, 2),
    _Fit(BODY, 12, 14, 6, 1),
    _Fit(SMALL, 12, 12, 5, 1),
    _Fit(SMALL, 6, 10, 3, 1),
    _Fit(Style(7), 6, 14, 4, 1),
    _Fit(Style(7), 6, 10, 2, 1),
)


def front_page_blocks(
    snapshot: Snapshot, clinic: ClinicSettings, strips: StripPages, height_mm: float
) -> list[Block]:
    """Lay out the page, shrunk to one sheet. If that fails, its strip goes overleaf first."""
    findings, timeline = key_findings(snapshot.summary), Timeline(snapshot)
    masthead = masthead_blocks(snapshot, clinic)

    def page(fit: _Fit) -> list[Block]:
        trend = [timeline.heart_rate(fit.trend_mm, keep_with_next=True), timeline.lanes(fit.lanes)]
        return [
            *masthead,
            *_conclusion(snapshot, fit.text),
            *_rhythm(findings, fit.text),
            *_findings(snapshot, clinic, findings, fit.text),
            *_file_notes(snapshot, fit.text),
            *_symptoms(snapshot, fit.symptoms, fit.text),
            *(trend if snapshot.recording.duration_s > _WITHOUT_TREND_S else ()),
        ]

    def fits(blocks: list[Block]) -> bool:
        return len(paginate(blocks, height_mm)) == 1

    tried = []
    for fit in _FITS:
        tried.append(page(fit))
        *blocks, last = [*tried[-1], *strips.front(fit.leads)]
        if fits([*blocks, last]):
            return [*blocks, replace(last, ends_page=True)]
    return [*next(filter(fits, tried), tried[0]), *strips.front(MOST_LEADS)]


def _heading(title: str, remark: str = "") -> Block:
    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, title, _HEADING)
        canvas.text(WIDTH_MM, 0.7, remark, SMALL_MUTED, "right")
        canvas.rule(4.7)

    return Block(5.4, paint, space_before_mm=2.5, keep_with_next=True)


def _conclusion(snapshot: Snapshot, text: Style) -> Iterator[Block]:
    larger = replace(text, size_pt=text.size_pt + 0.5)
    if own := snapshot.notes.conclusion.strip():
        yield _heading("Conclusion")
        lines = paragraph(own, larger)
    elif snapshot.status == Status.FINISHED:
        yield _heading("Conclusion")
        lines = paragraph("None was written.", replace(larger, colour=MUTED))
    else:
        yield _heading("Conclusion", "A draft, written by rule. No physician has taken it over")
        lines = paragraph(draft_conclusion(snapshot), replace(larger, colour=MUTED))
    yield from lines[:-1]
    yield replace(lines[-1], keep_with_next=True)
    unchecked, urgent = unchecked_line(snapshot)
    if unchecked:
        style = replace(text, colour=URGENT if urgent else MUTED, bold=urgent)
        yield from paragraph(unchecked, style, space_before_mm=0.6)
    if signed := signature_lines(snapshot):
        yield from paragraph(" ".join(signed), replace(text, colour=BRAND), space_before_mm=1)
    if not snapshot.signature:
        yield Block(3.5, _paint_signature, space_before_mm=3.5)


def _rhythm(findings: list[Finding], style: Style) -> Iterator[Block]:
    if texts := [each.text for each in findings if each.topic == Topic.RHYTHM]:
        yield _heading("Rhythm and rates")
        yield from paragraph(texts[0], replace(style, bold=True))
        for line in _whole_sentences(texts[1:], style):
            yield from paragraph(line, style)


def _whole_sentences(sentences: list[str], style: Style) -> list[str]:
    """Join sentences as far as they fit one line, so that none begins at a line's end."""
    lines: list[str] = []
    for sentence in sentences:
        if lines and style.width_mm(joined := f"{lines[-1]} {sentence}") < WIDTH_MM:
            lines[-1] = joined
        else:
            lines.append(sentence)
    return lines


def _findings(
    snapshot: Snapshot, clinic: ClinicSettings, findings: list[Finding], style: Style
) -> Iterator[Block]:
    main = [each for each in findings if each.topic == Topic.FINDING]
    urgent = replace(style, colour=URGENT, bold=True)
    if all(each.topic == Topic.RHYTHM for each in findings):
        return
    yield _heading("Findings", "Most serious first" * (len(main) > 1))
    yield from (_finding(each, urgent if each.urgent else style) for each in main)
    if calls := clinic.calls.calls(call_sizes(snapshot.summary)):
        named = listing([in_a_sentence(call.label) for call in calls])
        text = f"On the list for which the doctor is called at once: {named}."
        yield from paragraph(text, replace(style, colour=URGENT), space_before_mm=0.8)
    for each in findings:
        if each.topic in (Topic.ABSENT, Topic.LIMIT):
            yield from paragraph(each.text, urgent if each.urgent else style, space_before_mm=0.6)


def _file_notes(snapshot: Snapshot, style: Style) -> list[Block]:
    """Say what was guessed or amiss in the file, since every figure may depend on that."""
    notes = " ".join(f"{each.rstrip('.')}." for each in snapshot.recording.warnings)
    return paragraph(f"About the file: {notes}", style, space_before_mm=0.6) if notes else []


def _finding(finding: Finding, style: Style) -> Block:
    mark = SMALL_MUTED if finding.checked else replace(SMALL, bold=True)
    lines = style.wrapped(finding.text, WIDTH_MM - 6 - mark.width_mm(finding.mark))

    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, "•", style)
        for number, line in enumerate(lines):
            canvas.text(3, number * style.line_mm, line, style)
        canvas.text(WIDTH_MM, 0.75 * (style.line_mm - mark.line_mm), finding.mark, mark, "right")

    return Block(len(lines) * style.line_mm + 0.4, paint)


def _symptoms(snapshot: Snapshot, most: int, style: Style) -> Iterator[Block]:
    """List the symptoms; if there are too many, those with the most serious findings."""
    entries, summary = snapshot.diary, snapshot.summary
    if not entries or Part.SYMPTOMS in snapshot.notes.layout.hidden:
        return

    def mildness(entry: TimedNote) -> tuple[bool, int]:
        near = episodes_around(summary, entry.sample)
        return (not near[0].urgent.any(), int(near[0].rank[0])) if near else (True, len(KINDS))

    listed = entries if len(entries) <= most else sorted(sorted(entries, key=mildness)[: most - 1])
    yield _heading("Symptoms", f"With the rhythm within {AROUND_S} s")
    for entry in listed:
        time = format_time(entry.sample, snapshot.recording)
        yield _symptom(time, entry.text, heart_around(summary, entry.sample), style)
    if more := len(entries) - len(listed):
        text = f"And {more:,} more, with no graver finding. The full report lists them."
        yield from paragraph(text, SMALL_MUTED)


def _symptom(time: str, text: str, rhythm: str, style: Style) -> Block:
    lines, bold = style.wrapped(rhythm, WIDTH_MM - _RHYTHM_MM), replace(style, bold=True)

    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, time, style)
        canvas.text(_SYMPTOM_MM, 0, bold.elided(text, _RHYTHM_MM - _SYMPTOM_MM - 2), bold)
        for number, line in enumerate(lines):
            canvas.text(_RHYTHM_MM, number * style.line_mm, line, style)

    return Block(len(lines) * style.line_mm + 0.2, paint)


def _paint_signature(canvas: Canvas) -> None:
    for label, left, right in (("Signature", 95, 150), ("Date", 155, WIDTH_MM)):
        canvas.lines([left, 0, right, 0], MUTED)
        canvas.text(left, 0.4, label, TINY)
