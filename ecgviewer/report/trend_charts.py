"""Heart rate, ectopy and episodes along the time axis."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.core.caching import once_for_each
from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import GROUP_NAMES, Group
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.days import DAY_S
from ecgviewer.findings.episodes.episode import EpisodeKind, Episodes
from ecgviewer.findings.hourly import beats_between
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.main_findings import finding_code, main_findings
from ecgviewer.findings.words.wording import format_minute, format_time
from ecgviewer.report.blocks import Block, heading
from ecgviewer.report.canvas import (
    ATRIAL,
    BRAND,
    BRAND_TINT,
    GROUP_COLOURS,
    INK,
    LOST,
    SHADE,
    SMALL_MUTED,
    TINY,
    URGENT,
    WIDTH_MM,
    Canvas,
)

LEFT_MM = 20.0
_PLOT_MM = WIDTH_MM - LEFT_MM
TITLE_MM = 5.0
AXIS_MM = 4.5
_LANE_MM = 3.6
_THINNEST_MARK_MM = 0.3
#: One ectopic beat must not fill a chart.
_LEAST_ECTOPY_AXIS = 10
#: Bin widths and tick spacings that read well on a clock.
_ROUND_S = [
    *(15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 4, 6, 12)),
    *(DAY_S * days for days in (1, 2, 4, 7, 14)),
]

#: In the order of their lanes.
_RHYTHM_LANES = {
    Rhythm.VF: URGENT,
    Rhythm.VT: URGENT,
    Rhythm.COMPLETE_BLOCK: URGENT,
    Rhythm.MOBITZ_2: URGENT,
    Rhythm.TWO_TO_ONE: URGENT,
    Rhythm.WENCKEBACH: INK,
    Rhythm.IDIOVENTRICULAR: GROUP_COLOURS[Group.V],
    Rhythm.AF: ATRIAL,
    Rhythm.ATRIAL_FLUTTER: ATRIAL,
    Rhythm.SVT: GROUP_COLOURS[Group.S],
    Rhythm.JUNCTIONAL: GROUP_COLOURS[Group.S],
    Rhythm.ECTOPIC_ATRIAL: GROUP_COLOURS[Group.S],
    Rhythm.PACED: GROUP_COLOURS[Group.Q],
}
_LANES = (
    ("No capture", URGENT, (EpisodeKind.NO_CAPTURE,)),
    ("Pauses", INK, (EpisodeKind.PAUSE,)),
    ("ST shift", BRAND, (EpisodeKind.ST_SHIFT,)),
    ("V bi/trigeminy", GROUP_COLOURS[Group.V], (EpisodeKind.V_BIGEMINY, EpisodeKind.V_TRIGEMINY)),
)


class _Lane(NamedTuple):
    name: str
    colour: str
    ranges: Ranges
    #: Of the findings that it shows.
    codes: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, colour: str, episodes: Episodes) -> "_Lane":
        codes = (finding_code(episodes.of_kind(kind)[0]) for kind in episodes.kinds)
        return cls(name, colour, episodes.ranges, tuple(codes))


def trend_blocks(snapshot: Snapshot) -> Iterator[Block]:
    whole = Timeline(snapshot)
    yield heading("Trends")
    yield whole.heart_rate(40, keep_with_next=True)
    yield whole.lanes()
    yield from (whole.ectopy(each) for each in (Group.V, Group.S) if snapshot.summary.counts[each])


def daily_blocks(snapshot: Snapshot) -> Iterator[Block]:
    """A chart for each 24 hours, for a recording too long to be read in one chart."""
    day = round(DAY_S * snapshot.recording.fs)
    for start in (each.start for each in snapshot.summary.days):
        timeline = Timeline(snapshot, start, start + day)
        title = f"24 hours from {format_minute(start, snapshot.recording)}"
        yield timeline.heart_rate(20, title, keep_with_next=True)
        yield timeline.lanes()


@once_for_each
def _episode_lanes(snapshot: Snapshot) -> list[_Lane]:
    episodes = snapshot.episodes.accepted
    lanes = [
        _Lane.of(rhythm.short_label, colour, episodes.of_rhythm(rhythm))
        for rhythm, colour in _RHYTHM_LANES.items()
    ]
    lanes.append(_Lane.of("2° AV block", INK, episodes.of_block_type(None)))
    lanes += [_Lane.of(name, colour, episodes.of_kind(*kinds)) for name, colour, kinds in _LANES]
    lanes.append(_Lane("Wide, to check", URGENT, snapshot.uncompared, ("wide",)))
    return [lane for lane in lanes if lane.ranges]


def _lanes_of(snapshot: Snapshot, most: int | None) -> list[_Lane]:
    episodes, lanes = snapshot.episodes.accepted, _episode_lanes(snapshot)
    if most is not None and len(lanes) > most:
        order = [finding.code for finding in main_findings(snapshot.summary)]
        ranks = {
            lane.name: min(map(order.index, {*lane.codes} & {*order}), default=len(order))
            for lane in lanes
        }
        kept = sorted(ranks, key=ranks.__getitem__)[:most]
        lanes = [lane for lane in lanes if lane.name in kept]
    diary = np.array([entry.sample for entry in snapshot.diary], np.int64)
    always = (
        _Lane("Not analysed", LOST, episodes.of_kind(EpisodeKind.NOT_ANALYSED).ranges),
        _Lane("Diary", BRAND, Ranges.merged(diary, diary + 1)),
    )
    return [*lanes, *(lane for lane in always if lane.ranges)]


def round_step(extent: float, most_steps: int) -> int:
    """The smallest of 1, 2, 5, 10, 20... that covers `extent` in at most so many steps."""
    steps = (digit * 10**power for power in range(12) for digit in (1, 2, 5))
    return next(step for step in steps if step * most_steps >= extent)


class Timeline:
    """Charts of one range of the recording, all on the same axis."""

    def __init__(self, snapshot: Snapshot, start: int = 0, stop: int | None = None) -> None:
        self._snapshot, self._recording = snapshot, snapshot.recording
        self._start = start
        self._stop = max(self._recording.n_samples, 1) if stop is None else stop
        self._duration_s = (self._stop - start) / self._recording.fs

    def heart_rate(
        self, height_mm: float, title: str = "Heart rate", *, keep_with_next: bool = False
    ) -> Block:
        edges, bin_s = self._bins(320)
        low, mean, high = self._snapshot.heart_rate.trend(edges)
        x = self._x((edges[:-1] + edges[1:]) / 2)
        # The same scale for every range, so that days can be compared.
        highest = self._snapshot.heart_rate.bpm.max(initial=100)
        step = 25 if height_mm > 35 and highest <= 200 else 50 if height_mm > highest / 13 else 100
        top = min(step * (highest // step + 1), 350)

        def paint(canvas: Canvas) -> None:
            caption = f"{title}: mean and range in each {format_duration(bin_s)}, bpm"
            self._frame(canvas, caption, height_mm, top, step)
            y_low, y_mean, y_high = (
                TITLE_MM + height_mm * (1 - np.minimum(bpm / top, 1)) for bpm in (low, mean, high)
            )
            bars = np.column_stack([x, y_low, x, y_high])[np.isfinite(low)]
            canvas.lines(bars, BRAND_TINT, min(_PLOT_MM * bin_s / self._duration_s + 0.05, 3))
            canvas.curve(x, y_mean, BRAND, 0.25)

        return Block(TITLE_MM + height_mm + AXIS_MM, paint, 2, keep_with_next)

    def ectopy(self, group: Group, height_mm: float = 20) -> Block:
        edges, bin_s = self._bins(150)
        counts = beats_between(self._snapshot.intervals, group, edges)
        tallest = max(int(counts.max()), _LEAST_ECTOPY_AXIS)
        step = round_step(tallest, 3)
        top = step * -(-tallest // step)

        def paint(canvas: Canvas) -> None:
            caption = f"{GROUP_NAMES[group]} beats in each {format_duration(bin_s)}"
            self._frame(canvas, caption, height_mm, top, step)
            for (left, right), count in zip(pairwise(self._x(edges)), counts, strict=True):
                if count:
                    bar = max(height_mm * count / top, _THINNEST_MARK_MM)
                    y = TITLE_MM + height_mm - bar
                    canvas.box(left, y, 0.85 * (right - left), bar, GROUP_COLOURS[group])

        return Block(TITLE_MM + height_mm + AXIS_MM, paint, 2)

    def lanes(self, most: int | None = None) -> Block:
        """A lane for each kind of episode that the recording has.

        With `most`, only so many, of the first findings. Lost time and the diary always show.
        """
        lanes = _lanes_of(self._snapshot, most)
        shown = Ranges.merged([self._start], [self._stop])
        thinnest = round(_THINNEST_MARK_MM / _PLOT_MM * (self._stop - self._start))

        def paint(canvas: Canvas) -> None:
            for number, (name, colour, ranges, _) in enumerate(lanes):
                y = number * _LANE_MM
                canvas.text(LEFT_MM - 1.5, y - 0.2, name, TINY, "right")
                canvas.box(LEFT_MM, y, _PLOT_MM, _LANE_MM - 0.8, SHADE)
                marks = Ranges.merged(
                    ranges.start, np.maximum(ranges.stop, ranges.start + thinnest)
                )
                marks &= shown
                for left, right in zip(self._x(marks.start), self._x(marks.stop), strict=True):
                    canvas.box(left, y, right - left, _LANE_MM - 0.8, colour)

        return Block(len(lanes) * _LANE_MM, paint)

    def _frame(
        self,
        canvas: Canvas,
        caption: str,
        height_mm: float,
        top: float,
        step: int,
        low: float = 0,
        per_unit: int = 1,
    ) -> None:
        canvas.text(LEFT_MM, 0.6, caption, SMALL_MUTED)
        bottom = TITLE_MM + height_mm
        for value in range(int(low), int(top) + 1, step):
            y = bottom - height_mm * (value - low) / (top - low)
            canvas.lines([LEFT_MM, y, WIDTH_MM, y], width_mm=0.1)
            canvas.text(
                LEFT_MM - 1.5, y - TINY.line_mm / 2, f"{value / per_unit:,g}", TINY, "right"
            )
        for sample, label in self._ticks():
            x = float(self._x(sample))
            canvas.lines([x, TITLE_MM, x, bottom + 0.8], width_mm=0.1)
            canvas.text(
                min(x, WIDTH_MM - TINY.width_mm(label) / 2), bottom + 0.9, label, TINY, "centre"
            )

    def _ticks(self) -> list[tuple[int, str]]:
        recording, clock = self._recording, self._recording.start_time
        step_s = self._round_s(10 if self._duration_s > 1.5 * DAY_S else 13)
        past_s = clock.hour * 3600 + clock.minute * 60 + clock.second if clock else 0
        start_s = self._start / recording.fs
        first_s = start_s + -(start_s + past_s) % min(step_s, DAY_S)
        samples = np.ceil(np.arange(first_s, start_s + self._duration_s, step_s) * recording.fs)
        # Beside a short recording, "0:05" would be read as five seconds.
        in_words = format_time if step_s < 1800 else format_minute
        labels = [in_words(sample, recording) for sample in samples.astype(int).tolist()]
        if self._duration_s < 1.5 * DAY_S:
            labels = [label.split()[-1] for label in labels]
        return list(zip(samples.astype(int).tolist(), labels, strict=True))

    def _round_s(self, most_steps: int) -> int:
        return next((s for s in _ROUND_S if s * most_steps >= self._duration_s), _ROUND_S[-1])

    def _bins(self, most: int) -> tuple[NDArray[np.int64], int]:
        bin_s = self._round_s(most)
        starts = np.arange(self._start, self._stop, bin_s * self._recording.fs)
        return np.append(starts, self._stop).astype(np.int64), bin_s

    def _x(self, samples: ArrayLike) -> NDArray[np.float64]:
        return LEFT_MM + _PLOT_MM * (np.asarray(samples) - self._start) / (self._stop - self._start)
