"""The report's page on intervals and ST: their figures, their trends, and the usual beat."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ecgviewer.core.median_beats import WINDOW_S, Mark
from ecgviewer.findings.episodes.episode import Episode, EpisodeKind
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.trends.drawn_beat import MARK_LETTERS, DrawnBeat, extent_of, gain_mm_mv
from ecgviewer.findings.trends.phrases import (
    TREND_COLUMNS,
    beat_lines,
    corrections_text,
    trend_rows,
)
from ecgviewer.findings.trends.shown_lead import telling_lead
from ecgviewer.findings.trends.st_episodes import deepest_point
from ecgviewer.findings.trends.trends import Measure, Trends
from ecgviewer.findings.words.wording import format_time
from ecgviewer.report.blocks import Block, TableColumn, heading, paragraph, table
from ecgviewer.report.canvas import BRAND, INK, LOST, SMALL, STRONG, TINY, WIDTH_MM, Canvas, Style
from ecgviewer.report.measure_charts import MeasureCharts
from ecgviewer.report.strip import paint_paper

_LEADS_A_ROW = 4
_PAPER_MM = 30
_LETTERS_MM = 3.2
_GAP_MM = 1.5
#: A beat is printed at twice the usual speed if that fits.
_SPEEDS_MM_S = (50.0, 25.0)
_METHOD = (
    f"Measured on the median of the clean, normally conducted beats of each {WINDOW_S} s. ST is "
    "80 ms after the J point (60 ms above 120 bpm), against the PR segment, with no baseline "
    "filter. The lowest and highest values were held for most of a minute, and of five minutes for "
    "QT and QTc."
)


def median_beat_blocks(snapshot: Snapshot, *, charts: bool) -> Iterator[Block]:
    summary, trends = snapshot.summary, snapshot.trends
    if trends is None or (figures := summary.trend_figures) is None:
        return
    yield heading("PR, QRS, QT and ST")
    if trends.st.usual is None:
        why = next(iter(figures.intervals[Measure.QRS].unmeasured_percent)).label
        yield from paragraph(f"They could not be measured: {why}.")
        return
    widths, aligns = (27, 18, 18, 18, 22, 17, 72), "lrrrlrl"
    columns = [
        TableColumn(title, width, "left" if align == "l" else "right")
        for title, width, align in zip(TREND_COLUMNS, widths, aligns, strict=True)
    ]
    rows = summary.signed.trend_rows if summary.signed else trend_rows(figures)
    flag = TREND_COLUMNS.index("Flag")
    yield from table(columns, [(row, replace(SMALL, bold=bool(row[flag]))) for row in rows])
    moved = corrections_text(figures)
    corrected = f" The reviewer moved marks on the usual beat, and so on every beat: {moved}."
    yield from paragraph(_METHOD + corrected * bool(moved), TINY, space_before_mm=1)
    usual = DrawnBeat.of(trends, snapshot.recording, trends.st.usual)
    yield from _beat_blocks(snapshot, trends, "Usual beat", [usual], telling_lead(snapshot))
    if deepest := summary.episodes.of_kind(EpisodeKind.ST_SHIFT).deepest:
        yield from _deepest_blocks(snapshot, trends, usual, deepest)
    if charts or deepest:
        yield from MeasureCharts(snapshot).blocks(trends)


def _deepest_blocks(
    snapshot: Snapshot, trends: Trends, usual: DrawnBeat, episode: Episode
) -> Iterator[Block]:
    if episode.lead and (point := deepest_point(trends, episode.start, episode.stop)):
        beats = [usual, DrawnBeat.of(trends, snapshot.recording, point[0])]
        title = "Largest ST shift, over the usual beat in grey"
        yield from _beat_blocks(snapshot, trends, title, beats, episode.lead)


def _beat_blocks(
    snapshot: Snapshot, trends: Trends, title: str, beats: Sequence[DrawnBeat], st_lead: str
) -> Iterator[Block]:
    """The last of `beats` with its marks, in front of the others, in each lead."""
    window, leads = beats[-1].window, list(beats[-1].waves_mv)
    *intervals, st = beat_lines(trends, st_lead, window)
    when = format_time(beats[-1].sample, snapshot.recording)
    figures = " · ".join([f"{trends.rate_bpm[window]:.0f} bpm", *intervals, f"{st_lead}: {st}"])
    yield from paragraph(f"{title}, at {when}", STRONG, space_before_mm=3, keep_with_next=True)
    yield from paragraph(figures, SMALL, keep_with_next=True)
    for first in range(0, len(leads), _LEADS_A_ROW):
        yield _row_block(beats, leads[first : first + _LEADS_A_ROW], min(len(leads), _LEADS_A_ROW))


def _row_block(beats: Sequence[DrawnBeat], leads: list[str], across: int) -> Block:
    width_mm = 5 * int(min(WIDTH_MM / across - _GAP_MM / 2, 55) // 5)

    def paint(canvas: Canvas) -> None:
        for number, lead in enumerate(leads):
            with canvas.at(number * (width_mm + _GAP_MM), _LETTERS_MM):
                _paint_beat(canvas, beats, lead, width_mm)

    return Block(_LETTERS_MM + _PAPER_MM + TINY.line_mm, paint, space_before_mm=0.5)


def _paint_beat(canvas: Canvas, beats: Sequence[DrawnBeat], lead: str, width_mm: int) -> None:
    first_s, last_s = extent_of(beats)
    fitting = (speed for speed in _SPEEDS_MM_S if speed * (last_s - first_s) <= width_mm)
    speed = next(fitting, _SPEEDS_MM_S[-1])
    gain, middle_mv = gain_mm_mv(beats, lead, _PAPER_MM - 2)
    origin = round(width_mm / 2 - speed * (first_s + last_s) / 2)
    zero = round(_PAPER_MM / 2 + gain * middle_mv)
    paint_paper(canvas, width_mm, _PAPER_MM)
    for mark in (mark for mark in Mark if np.isfinite(beats[-1].marks_s[mark])):
        x = origin + speed * beats[-1].marks_s[mark]
        canvas.lines([x, 0, x, _PAPER_MM], BRAND, 0.15)
        canvas.text(x, -_LETTERS_MM, MARK_LETTERS[mark], Style(6.5, BRAND), "centre")
    with canvas.at(0, 0, clip=(width_mm, _PAPER_MM)):
        for beat in beats:
            time_s, mv = beat.between(lead, -origin / speed, (width_mm - origin) / speed)
            colour = INK if beat is beats[-1] else LOST
            canvas.curve(origin + speed * time_s, zero - gain * mv, colour, 0.25)
    name = Style(6.5, INK, bold=True)
    canvas.text(0, _PAPER_MM, name.elided(lead, width_mm - 27), name)
    canvas.text(width_mm, _PAPER_MM, f"{speed:g} mm/s, {gain:g} mm/mV", TINY, "right")
