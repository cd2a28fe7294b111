"""The largest templates of each group, as overlaid beats."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import GROUP_NAMES, Group, short_name
from ecgviewer.dsp.display import FilteredSignal, finite_median
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.templates import Template
from ecgviewer.findings.words.sections import labels_section
from ecgviewer.findings.words.wording import plural
from ecgviewer.report.blocks import Block, heading, paragraph
from ecgviewer.report.canvas import (
    GROUP_COLOURS,
    RULE,
    SMALL,
    SMALL_MUTED,
    STRONG,
    WIDTH_MM,
    Canvas,
    Style,
)
from ecgviewer.report.strip import GAIN_MM_MV, SPEED_MM_S, best_leads

_ACROSS = 8
_GAP_MM = 1.5
_CELL_MM = (WIDTH_MM + _GAP_MM) / _ACROSS - _GAP_MM
_LEAD_MM = 16.0
_CAPTION_MM = 4.2
_OVERLAID = 12
#: The faint beats need no more, and no other thread runs while Qt compresses a page.
_OVERLAID_HZ = 90
_MOST_LEADS = 2
_MAIN_SHARE = 0.01
_GAINS_MM_MV = (GAIN_MM_MV, GAIN_MM_MV / 2, GAIN_MM_MV / 4)


def template_blocks(snapshot: Snapshot, signal: FilteredSignal) -> Iterator[Block]:
    if not snapshot.templates:
        return
    leads = sorted(best_leads(snapshot, 0, snapshot.recording.n_samples)[:_MOST_LEADS])
    names = " above ".join(snapshot.recording.leads[lead] for lead in leads)
    # It takes the signal of many beats, so it waits until one of these pages is painted.
    gain = cache(partial(_gain_mm_mv, snapshot, signal, leads))

    def legend(gain_mm_mv: float) -> list[Block]:
        text = (
            f"Beats grouped by shape: up to {_OVERLAID} of each, and their median. {names}; "
            f"{SPEED_MM_S:g} mm/s, {gain_mm_mv:g} mm/mV."
        )
        return paragraph(text, SMALL_MUTED)

    def paint_legend(canvas: Canvas) -> None:
        for number, line in enumerate(legend(gain())):
            with canvas.at(0, number * SMALL_MUTED.line_mm):
                line.paint(canvas)

    yield heading("Templates")
    lines = max(len(legend(each)) for each in _GAINS_MM_MV)
    yield Block(lines * SMALL_MUTED.line_mm, paint_legend, keep_with_next=True)
    for group in Group:
        templates = [template for template in snapshot.templates if template.group == group]
        if not templates:
            continue
        title = f"{GROUP_NAMES[group]}: {plural(sum(map(len, templates)), 'beat')}"
        title += f" in {plural(len(templates), 'template')}"
        if len(templates) > _ACROSS:
            title += f"; the largest {_ACROSS} hold {sum(map(len, templates[:_ACROSS])):,}"
        yield from paragraph(title, STRONG, space_before_mm=2, keep_with_next=True)
        paint = partial(_paint_row, snapshot, signal, leads, gain, templates[:_ACROSS])
        yield Block(_CAPTION_MM + len(leads) * _LEAD_MM + 1, paint, space_before_mm=0.6)
    title, rows = labels_section(snapshot.summary)
    counts = "; ".join(f"{row.label} {row.value}" for row in rows)
    yield from paragraph(f"{title}: {counts}.", SMALL, space_before_mm=1)


def _waves_mv(
    snapshot: Snapshot, signal: FilteredSignal, leads: list[int], template: Template
) -> NDArray[np.float32]:
    spread = np.linspace(0, len(template) - 1, min(len(template), _OVERLAID)).astype(int)
    return signal.beats(snapshot.beats.sample[template.indices[spread]])[:, leads]


def _gain_mm_mv(snapshot: Snapshot, signal: FilteredSignal, leads: list[int]) -> float:
    """The highest gain at which the main templates fit. All share it, so sizes compare."""
    main = (t for t in snapshot.templates if len(t) >= _MAIN_SHARE * snapshot.summary.total_beats)
    medians = (
        finite_median(np.moveaxis(_waves_mv(snapshot, signal, leads, template), 0, -1))
        for template in main
    )
    tallest_mv = max((np.ptp(median, axis=-1).max() for median in medians), default=0)
    return next((g for g in _GAINS_MM_MV if g * tallest_mv <= _LEAD_MM), _GAINS_MM_MV[-1])


def _paint_row(
    snapshot: Snapshot,
    signal: FilteredSignal,
    leads: list[int],
    gain_mm_mv: Callable[[], float],
    templates: list[Template],
    canvas: Canvas,
) -> None:
    height = _CAPTION_MM + len(leads) * _LEAD_MM
    step = max(int(snapshot.recording.fs // _OVERLAID_HZ), 1)
    for number, template in enumerate(templates):
        waves_mm = gain_mm_mv() * _waves_mv(snapshot, signal, leads, template)
        x = SPEED_MM_S * np.arange(waves_mm.shape[-1]) / snapshot.recording.fs
        x += (_CELL_MM - x[-1]) / 2
        colour, left = GROUP_COLOURS[template.group], number * (_CELL_MM + _GAP_MM)
        with canvas.at(left, 0):
            canvas.curve([0, _CELL_MM, _CELL_MM, 0, 0], [0, 0, height, height, 0], RULE, 0.15)
            canvas.text(1, 0.4, short_name(template.symbol), Style(7.5, colour, bold=True))
            canvas.text(_CELL_MM - 1, 0.4, f"{len(template):,}", SMALL, "right")
        with canvas.at(left, 0, clip=(_CELL_MM, height)):
            for row in range(len(leads)):
                median = finite_median(waves_mm[:, row].T)
                zero = _CAPTION_MM + (row + 0.5) * _LEAD_MM + (median.max() + median.min()) / 2
                for wave in waves_mm[:, row]:
                    canvas.curve(x[::step], zero - wave[::step], RULE, 0.1)
                canvas.curve(x, zero - median, colour, 0.28)
