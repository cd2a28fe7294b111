"""The hourly table, the list of episodes, and how the figures came about."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

from ecgviewer.findings.episodes.episode import COUNTED_ONLY, RHYTHM_KINDS, EpisodeKind
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.words.comparison import (
    COMPARISON_COLUMNS,
    comparison_remark,
    comparison_rows,
)
from ecgviewer.findings.words.table_rows import (
    DAY_COLUMNS,
    EPISODE_COLUMNS,
    HOURLY_COLUMNS,
    day_cells,
    episode_cells,
    hourly_rows,
    hourly_total,
)
from ecgviewer.findings.words.wording import format_percent
from ecgviewer.report.blocks import Block, TableColumn, heading, paragraph, table
from ecgviewer.report.canvas import SMALL, SMALL_MUTED, URGENT, Style

_HOURLY = Style(6.5)
#: A table of so many days stays on one page.
_UNBROKEN_DAYS = 16
_LISTED_OF_A_KIND = 5
_MOST_URGENT_OF_A_KIND = 50
_PART_NAMES = {"af": "AF network", "vf": "VF network"}

_COUNTING = (
    "Beats in unreadable time or in ventricular fibrillation are left out of every figure, and an "
    "interval that touches such time is not part of a rate. Rejected episodes are left out. A run "
    "is three or more beats. The minimum and maximum rates are averaged as above, so a short run "
    "can be faster. Heart-rate variability uses only intervals between two normal beats, outside "
    "atrial fibrillation, flutter and ectopic tachycardias. Over a strip stand each beat's label "
    "and the intervals in ms, and a bar marks the finding. Print at actual size (100%) for the "
    "strips to measure true."
)


def hourly_blocks(summary: Summary) -> Iterator[Block]:
    widths = (18, 13, 8, 9.5, 8, 12, 13.5, 8, 12, 13.5, 8, 11.5, 18, 18, 19)
    first, *others = (
        TableColumn(title.replace(" ", "\n"), width)
        for title, width in zip(HOURLY_COLUMNS, widths, strict=True)
    )
    rows: list[tuple[Sequence[str], Style]] = [(row.cells, _HOURLY) for row in hourly_rows(summary)]
    if len(rows) < 2:
        return
    rows.append((hourly_total(summary), replace(_HOURLY, bold=True)))
    yield heading("Hour by hour")
    yield from table([replace(first, align="left"), *others], rows)


def comparison_blocks(snapshot: Snapshot) -> Iterator[Block]:
    if not (previous := snapshot.previous):
        return
    present = MainFigures.of(snapshot.summary)
    widths = (22, 22, 13, 13, 13, 20, 15, 12, 15, 15, 20)
    titles = (title.replace(" ", "\n") for title in COMPARISON_COLUMNS)
    first, *others = map(TableColumn, titles, widths)
    yield heading("Compared with the last recording")
    rows = ((row, SMALL) for row in comparison_rows(previous, present))
    yield from table([replace(first, align="left"), *others], rows)
    if remark := comparison_remark(previous, present):
        yield from paragraph(remark, SMALL, space_before_mm=1)


def day_blocks(summary: Summary) -> Iterator[Block]:
    if not summary.days:
        return
    first, *others = (TableColumn(title, 1) for title in DAY_COLUMNS)
    yield heading("Day by day")
    rows = ((day_cells(day, summary.recording), SMALL) for day in summary.days)
    *blocks, last = table([replace(first, align="left"), *others], rows)
    yield from (replace(block, keep_with_next=len(blocks) <= _UNBROKEN_DAYS) for block in blocks)
    yield last


def episode_blocks(summary: Summary) -> Iterator[Block]:
    listed = {*RHYTHM_KINDS, EpisodeKind.NOT_ANALYSED} - set(COUNTED_ONLY)
    rows: list[tuple[Sequence[str], Style]] = []
    kinds = (kind for kind in summary.episodes.kinds if kind in listed)
    for episodes in (part for kind in kinds for part in summary.episodes.by_name(kind)):
        shown = max(_LISTED_OF_A_KIND, min(int(episodes.urgent.sum()), _MOST_URGENT_OF_A_KIND))
        shown += len(episodes) == shown + 1  # "and 1 more" would take the same line
        for episode in episodes[:shown]:
            style = replace(SMALL, colour=URGENT, bold=True) if episode.urgent else SMALL
            rows.append((episode_cells(episode, summary.recording), style))
        if len(episodes) > shown:
            rows.append(([f"    and {len(episodes) - shown:,} more"], SMALL_MUTED))
    if not rows:
        return
    first, *others = map(TableColumn, EPISODE_COLUMNS, (62, 26, 24, 18, 20, 22))
    yield heading("Episodes")
    remark = "Most serious first, and the longest of each kind first. Urgent ones are in bold."
    yield from paragraph(remark, SMALL_MUTED, keep_with_next=True)
    yield from table([replace(first, align="left"), *others], rows)


def method_blocks(summary: Summary) -> list[Block]:
    """Keep the method on one page, so that no report ends in a sheet with a single line."""
    *blocks, last = _method(summary)
    return [*(replace(block, keep_with_next=True) for block in blocks), last]


def _method(summary: Summary) -> Iterator[Block]:
    rows = []
    for setting in fields(summary.thresholds):
        about, value = setting.metadata, getattr(summary.thresholds, setting.name)
        source = about["source"]
        if value != setting.default:
            source = f"Changed from the default of {setting.default:g} {about['unit']}"
        rows.append(([about["label"], f"{value:g} {about['unit']}", source], SMALL))
    columns = [
        TableColumn("Threshold", 58, "left"),
        TableColumn("Value", 26, "left"),
        TableColumn("Source", 100, "left"),
    ]
    yield heading("Thresholds and method")
    yield from table(columns, rows)
    yield from paragraph(_COUNTING, SMALL, space_before_mm=2)
    if method := summary.method:
        model = f"{summary.review.model} {method.model}".strip()
        parts = ", ".join(
            f"{_PART_NAMES.get(name, name)} {each}" for name, each in method.parts.items()
        )
        made = f"Analysed by ecgviewer {method.program}, with the model {model}, {parts}."
        yield from paragraph(made, SMALL, space_before_mm=1.5)
    usable = summary.lead_usable_percent.items()
    if shares := ", ".join(f"{lead} {format_percent(percent)}" for lead, percent in usable):
        yield from paragraph(f"Time usable, by lead: {shares}.", SMALL, space_before_mm=1.5)
