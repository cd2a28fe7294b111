"""The largest templates of each class, as overlaid beats."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ecgviewer.core.labels import GROUP_NAMES, Group
from ecgviewer.dsp.display import FilteredSignal, finite_median
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.templates import Template
from ecgviewer.findings.wording import plural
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
_LEAD_MM, _CAPTION_MM = 14.0, 4.2
_OVERLAID = 12
_MOST_LEADS = 2
_GAIN_MM_MV = GAIN_MM_MV / 2


def template_blocks(snapshot: Snapshot, signal: FilteredSignal) -> Iterator[Block]:
    if not snapshot.templates:
        return
    leads = sorted(best_leads(snapshot, 0, snapshot.recording.n_samples)[:_MOST_LEADS])
    names = " above ".join(snapshot.recording.leads[lead] for lead in leads)
    yield heading("Templates")
    yield from paragraph(
        f"The median over up to {_OVERLAID} beats of each shape; {names}; "
        f"{SPEED_MM_S:g} mm/s, {_GAIN_MM_MV:g} mm/mV.",
        SMALL_MUTED,
        keep_with_next=True,
    )
    for group in Group:
        templates = [template for template in snapshot.templates if template.group == group]
        if not templates:
            continue
        title = f"{GROUP_NAMES[group]}: {plural(sum(map(len, templates)), 'beat')}"
        title += f" in {plural(len(templates), 'template')}"
        if len(templates) > _ACROSS:
            title += f"; the largest {_ACROSS} hold {sum(map(len, templates[:_ACROSS])):,}"
        yield from paragraph(title, STRONG, space_before_mm=2, keep_with_next=True)
        paint = partial(_paint_row, snapshot, signal, leads, templates[:_ACROSS])
        yield Block(_CAPTION_MM + len(leads) * _LEAD_MM + 1, paint, space_before_mm=0.6)


def _paint_row(
    snapshot: Snapshot,
    signal: FilteredSignal,
    leads: list[int],
    templates: list[Template],
    canvas: Canvas,
) -> None:
    height = _CAPTION_MM + len(leads) * _LEAD_MM
    for number, template in enumerate(templates):
        spread = np.linspace(0, len(template) - 1, min(len(template), _OVERLAID)).astype(int)
        samples = snapshot.beats.sample[template.indices[spread]]
        waves_mm = _GAIN_MM_MV * signal.beats(samples)[:, leads]
        x = SPEED_MM_S * np.arange(waves_mm.shape[-1]) / snapshot.recording.fs
        x += (_CELL_MM - x[-1]) / 2
        colour, left = GROUP_COLOURS[template.group], number * (_CELL_MM + _GAP_MM)
        with canvas.at(left, 0):
            canvas.curve([0, _CELL_MM, _CELL_MM, 0, 0], [0, 0, height, height, 0], RULE, 0.15)
            canvas.text(1, 0.4, template.symbol, Style(7.5, colour, bold=True))
            canvas.text(_CELL_MM - 1, 0.4, f"{len(template):,}", SMALL, "right")
        with canvas.at(left, 0, clip=(_CELL_MM, height)):
            for row in range(len(leads)):
                median = finite_median(waves_mm[:, row].T)
                zero = _CAPTION_MM + (row + 0.5) * _LEAD_MM + (median.max() + median.min()) / 2
                for wave in waves_mm[:, row]:
                    canvas.curve(x, zero - wave, RULE, 0.1)
                canvas.curve(x, zero - median, colour, 0.28)
