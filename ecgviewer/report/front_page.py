"""The first page, which answers the referrer's question."""

from collections.abc import Iterator
from dataclasses import replace

from ecgviewer.core.notes import Status
from ecgviewer.core.report_layout import Part
from ecgviewer.findings.calls import call_sizes
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.draft import draft_conclusion
from ecgviewer.findings.words.figures import Finding, Topic
from ecgviewer.findings.words.narrative import AROUND_S, episodes_around, heart_around, key_findings
from ecgviewer.findings.words.wording import format_time, in_a_sentence, listing
from ecgviewer.report.blocks import Block, paginate, paragraph
from ecgviewer.report.canvas import (
    BODY,
    BRAND,
    INK,
    MUTED,
    SMALL,
    SMALL_MUTED,
    STRONG,
    TINY,
    URGENT,
    WIDTH_MM,
    Canvas,
    Style,
)
from ecgviewer.report.masthead import masthead_blocks
from ecgviewer.report.signing_words import signature_lines
from ecgviewer.report.strip import MOST_LEADS
from ecgviewer.report.strip_pages import StripPages
from ecgviewer.report.trends import Timeline
from ecgviewer.workspace.clinic_settings import ClinicSettings

_HEADING = Style(9.5, BRAND, bold=True)
_CONCLUSION = Style(9.5)
_MARK_MM = 27.0
#: Where the symptom and the rhythm begin in their rows.
_SYMPTOM_MM = 23.0
_RHYTHM_MM = 78.0
#: From the roomiest page to the tightest: symptoms listed, the trend's height in mm, and leads.
_FITS = ((12, 24, MOST_LEADS), (8, 16, 2), (6, 12, 1), (4, 10, 1))


def front_page_blocks(
    snapshot: Snapshot, clinic: ClinicSettings, strips: StripPages, height_mm: float
) -> list[Block]:
    """The symptoms, the trend and the strip shrink to fit. What still does not goes overleaf."""
    findings = key_findings(snapshot.summary)
    top = [
        *masthead_blocks(snapshot, clinic),
        *_conclusion(snapshot),
        *_rhythm(findings),
        *_findings(snapshot, clinic, findings),
    ]
    timeline = Timeline(snapshot)
    for symptoms, trend_mm, leads in _FITS:
        trend = timeline.heart_rate(trend_mm, keep_with_next=True)
        rest = [*_symptoms(snapshot, symptoms), trend, timeline.lanes(), *strips.front(leads)]
        if len(paginate(top + rest, height_mm)) == 1:
            return [*top, *rest, Block(0, lambda _: None, ends_page=True)]
    return top + rest


def _heading(title: str, remark: str = "") -> Block:
    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, title, _HEADING)
        canvas.text(WIDTH_MM, 0.7, remark, SMALL_MUTED, "right")
        canvas.rule(4.7)

    return Block(5.4, paint, space_before_mm=2.5, keep_with_next=True)


def _conclusion(snapshot: Snapshot) -> Iterator[Block]:
    if own := snapshot.notes.conclusion.strip():
        yield _heading("Conclusion")
        lines = paragraph(own, _CONCLUSION)
    elif snapshot.status == Status.FINISHED:
        yield _heading("Conclusion")
        lines = paragraph("None was written.", replace(_CONCLUSION, colour=MUTED))
    else:
        yield _heading("Conclusion", "A draft, written by rule. No physician has taken it over")
        lines = paragraph(draft_conclusion(snapshot), replace(_CONCLUSION, colour=MUTED))
    yield from lines[:-1]
    yield replace(lines[-1], keep_with_next=True)
    if signed := signature_lines(snapshot):
        yield from paragraph(" ".join(signed), replace(BODY, colour=BRAND), space_before_mm=1)
    if not snapshot.signature:
        yield Block(3.5, _paint_signature, space_before_mm=3.5)


def _rhythm(findings: list[Finding]) -> Iterator[Block]:
    if texts := [each.text for each in findings if each.topic == Topic.RHYTHM]:
        yield _heading("Rhythm and rates")
        yield from paragraph(texts[0], STRONG)
        yield from paragraph(" ".join(texts[1:])) if texts[1:] else ()


def _findings(
    snapshot: Snapshot, clinic: ClinicSettings, findings: list[Finding]
) -> Iterator[Block]:
    main = [each for each in findings if each.topic == Topic.FINDING]
    yield _heading("Findings", "Most serious first" * (len(main) > 1))
    yield from map(_finding, main)
    if calls := clinic.calls.calls(call_sizes(snapshot.summary)):
        named = listing([in_a_sentence(call.label) for call in calls])
        text = f"On the list for which the doctor is called at once: {named}."
        yield from paragraph(text, replace(BODY, colour=URGENT), space_before_mm=0.8)
    for each in findings:
        if each.topic in (Topic.ABSENT, Topic.LIMIT):
            style = replace(STRONG, colour=URGENT) if each.urgent else BODY
            yield from paragraph(each.text, style, space_before_mm=0.6)


def _finding(finding: Finding) -> Block:
    style = replace(STRONG, colour=URGENT) if finding.urgent else BODY
    lines = style.wrapped(finding.text, WIDTH_MM - 3 - _MARK_MM * finding.to_check)
    mark = SMALL_MUTED if finding.checked else replace(SMALL, colour=INK, bold=True)

    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, "•", style)
        for number, line in enumerate(lines):
            canvas.text(3, number * style.line_mm, line, style)
        canvas.text(WIDTH_MM, 0.35, finding.mark, mark, "right")

    return Block(len(lines) * style.line_mm + 0.4, paint)


def _symptoms(snapshot: Snapshot, most: int) -> Iterator[Block]:
    """If there are too many, those with the most serious findings."""
    entries, summary = snapshot.diary, snapshot.summary
    if not entries or Part.SYMPTOMS in snapshot.notes.layout.hidden:
        return

    def mildness(number: int) -> tuple[bool, int]:
        near = episodes_around(summary, entries[number].sample)
        return (not near[0].urgent.any(), int(near[0].rank[0])) if near else (True, 99)

    listed = range(len(entries))
    if len(entries) > most:
        listed = sorted(sorted(listed, key=mildness)[: most - 1])  # type: ignore[assignment]
    yield _heading("Symptoms", f"With the rhythm within {AROUND_S} s")
    for entry in (entries[number] for number in listed):
        time = format_time(entry.sample, snapshot.recording)
        yield _symptom(time, entry.text, heart_around(summary, entry.sample))
    if more := len(entries) - len(listed):
        text = f"And {more:,} more, with no graver finding. The full report lists them."
        yield from paragraph(text, SMALL_MUTED)


def _symptom(time: str, text: str, rhythm: str) -> Block:
    lines = BODY.wrapped(rhythm, WIDTH_MM - _RHYTHM_MM)

    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, time, BODY)
        canvas.text(_SYMPTOM_MM, 0, STRONG.elided(text, _RHYTHM_MM - _SYMPTOM_MM - 2), STRONG)
        for number, line in enumerate(lines):
            canvas.text(_RHYTHM_MM, number * BODY.line_mm, line, BODY)

    return Block(len(lines) * BODY.line_mm + 0.2, paint)


def _paint_signature(canvas: Canvas) -> None:
    for label, left, right in (("Signature", 95, 150), ("Date", 155, WIDTH_MM)):
        canvas.lines([left, 0, right, 0], MUTED)
        canvas.text(left, 0.4, label, TINY)
