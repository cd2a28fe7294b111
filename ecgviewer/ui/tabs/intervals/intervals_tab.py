"""The Intervals tab: finding beats by their timing."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QPolygonF

from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.ui.charts.histogram import Binning, Histogram
from ecgviewer.ui.charts.lorenz import LorenzPlot, LorenzPoints
from ecgviewer.ui.charts.picking_chart import PICKING_KEYS
from ecgviewer.ui.look.beat_kinds import BeatKind, kinds_of
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.beat_grid import BeatGrid
from ecgviewer.ui.widgets.controls import column, fill, plain_key, row
from ecgviewer.ui.widgets.group_filter import FILTER_KEY, GroupFilter
from ecgviewer.ui.widgets.panel import Panel
from ecgviewer.ui.widgets.plain_text import FittedLabel, counted

_PREMATURITY = Binning("Prematurity", "%", low=-60, high=80, step=2)
#: The RR axes end at the first of these that holds nearly every interval.
_LIMITS_MS = (1500, 2000, 2500, 3000)
_BEYOND_THE_AXIS = 0.002


@dataclass(frozen=True, eq=False)
class _Binned:
    binning: Binning
    #: For each beat; -1 for one that has no value or is filtered out.
    bins: NDArray[np.int16]
    counts: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class _Plots:
    sample: NDArray[np.int64]
    lorenz: LorenzPoints
    histograms: tuple[_Binned, _Binned]
    counts: dict[BeatKind, int]


class IntervalsTab(Panel):
    KEYS = (
        *PICKING_KEYS,
        ("Left, Right", "In a histogram: select the next bar; with Shift, several"),
        ("Tab", "Go to the next plot, and on to the beats"),
        FILTER_KEY,
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.plots: _Plots | None = None
        self._picking = False
        self.lorenz = LorenzPlot(context)
        self.histograms = (Histogram(_rr_binning(_LIMITS_MS[0])), Histogram(_PREMATURITY))
        self.groups = GroupFilter()
        self.heading = FittedLabel("muted")
        self.beats = BeatGrid(context, "Beats picked by their timing", timing=True)
        self.beats.placeholder = (
            "Draw around points or click bars to see their beats here.\n"
            "A label key then relabels them all."
        )
        picks = column((self.beats, 1), row((self.heading, 1), self.groups), spacing=2)
        fill(self, row(self.lorenz, (column(*self.histograms), 1), (picks, 1)))
        self.setFocusProxy(self.lorenz)
        self.lorenz.picked.connect(self._pick_lasso)
        for number, histogram in enumerate(self.histograms):
            histogram.picked.connect(partial(self._pick_bars, number))
        self.groups.changed.connect(self.invalidate)
        context.selection.changed.connect(self._follow_selection)

    def refresh(self) -> None:
        work = partial(_plots_of, self.context.study.snapshot(), self.groups.group)
        self.context.compute(self, work, self._take)

    def take_label(self, symbol: str | None) -> bool:
        if claimed := self.beats.has_picks:
            self.beats.edit_picks(partial(self.context.editor.label_selection, symbol))
        return claimed

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = plain_key(event)
        if key == Qt.Key.Key_G:
            self.groups.choose_next()
        elif key == Qt.Key.Key_Return and self.beats.has_picks:
            self.beats.edit_picks(self.context.editor.confirm_selection)
        else:
            event.ignore()

    def _take(self, plots: _Plots) -> None:
        self.plots = plots
        self.groups.offer(plots.counts)
        self.lorenz.set_points(plots.lorenz)
        for histogram, binned in zip(self.histograms, plots.histograms, strict=True):
            histogram.set_counts(binned.binning, binned.counts)

    def _follow_selection(self) -> None:
        """List beats that were selected together elsewhere. One beat may be a step in the list."""
        selected = self.context.selection.samples
        if len(selected) > 1 and not (self._picking or self.beats.hasFocus()):
            self.lorenz.set_region(QPolygonF())
            for histogram in self.histograms:
                histogram.clear_pick()
            self._list(selected, f"selected from {self.context.clock(selected[0])} on")

    def _pick_lasso(self, samples: NDArray[np.int64]) -> None:
        for histogram in self.histograms:
            histogram.clear_pick()
        self._pick(samples, "Lorenz plot")

    def _pick_bars(self, number: int, first: int, last: int) -> None:
        if self.plots is None:
            return
        self.lorenz.set_region(QPolygonF())
        self.histograms[1 - number].clear_pick()
        binned = self.plots.histograms[number]
        samples = self.plots.sample[(binned.bins >= first) & (binned.bins <= last)]
        self._pick(samples, f"{binned.binning.title} {binned.binning.describe(first, last)}")

    def _pick(self, samples: NDArray[np.int64], title: str) -> None:
        self._list(samples, title)
        self.context.stepper.offer(samples, title, begin=False)
        self._picking = True
        self.context.selection.select(samples)
        self._picking = False

    def _list(self, samples: NDArray[np.int64], title: str) -> None:
        self.heading.set_text(f"{counted(len(samples), 'beat')}: {title}")
        self.beats.show_beats(samples)


def _rr_binning(limit_ms: int) -> Binning:
    return Binning("RR", "ms", low=200, high=limit_ms, step=20)


def _plots_of(snapshot: Snapshot, shown: BeatKind | None) -> _Plots:
    intervals, beats = snapshot.intervals, snapshot.beats
    rr_ms, group = intervals.rr_s * 1000, kinds_of(beats.symbol, beats.group)[intervals.counted]
    among = np.ones(len(group), bool) if shown is None else group == int(shown)
    allowed = _BEYOND_THE_AXIS * len(rr_ms)
    limit_ms = next((ms for ms in _LIMITS_MS if (rr_ms > ms).sum() <= allowed), _LIMITS_MS[-1])

    def binned(binning: Binning, values: NDArray[np.float64]) -> _Binned:
        bins = np.where(among, binning.bins(values), np.int16(-1))
        codes = (group.astype(np.int16) * binning.count + bins)[bins >= 0]
        counts = np.bincount(codes, minlength=len(BeatKind) * binning.count)
        return _Binned(binning, bins, counts.reshape(len(BeatKind), -1))

    return _Plots(
        intervals.sample,
        LorenzPoints.of(intervals.sample, group, rr_ms, among, limit_ms),
        (binned(_rr_binning(limit_ms), rr_ms), binned(_PREMATURITY, intervals.prematurity)),
        dict(zip(BeatKind, np.bincount(group, minlength=len(BeatKind)).tolist(), strict=True)),
    )
