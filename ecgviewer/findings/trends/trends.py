"""Each measurement through the recording, as the review stands."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.caching import ByIdentity, Memo
from ecgviewer.core.median_beats import WINDOW_S, Mark, MedianBeats, UsualMarks, window_edges
from ecgviewer.findings.intervals import Intervals
from ecgviewer.findings.trends.reasons import Codes, Labels, Places, Reason, Windows, first_of
from ecgviewer.findings.trends.st_levels import Floats, Measured, StLevels, mark_shifts_s

#: QT follows a change of rate slowly, so it is corrected for the rate over this long.
_QT_LAG_S = 60
#: Above this the T wave runs into the next P wave, and no formula corrects well.
FASTEST_QTC_BPM = 120


class Measure(StrEnum):
    """The values are keys of the JSON summary."""

    PR = "pr"
    QRS = "qrs"
    QT = "qt"
    QTC = "qtc"

    @property
    def label(self) -> str:
        return "QTc" if self == Measure.QTC else self.name


@dataclass(frozen=True, eq=False)
class Series:
    """One value for each window, and NaN wherever `reasons` gives one."""

    values: Floats
    reasons: Codes
    edges: NDArray[np.int64]

    def trend(
        self, edges: NDArray[np.int64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
        """The lowest, mean and highest value between each two of the samples `edges`."""
        first = (self.edges.searchsorted(edges[:-1], "right") - 1).clip(0, len(self.values))
        stop = np.maximum(self.edges.searchsorted(edges[1:], "right") - 1, first + 1)
        bounds = np.column_stack([first, stop.clip(0, len(self.values))]).ravel()
        values = np.append(self.values, np.nan)
        low, high, total, count = (
            how.reduceat(each, bounds)[::2]
            for how, each in (
                (np.fmin, values),
                (np.fmax, values),
                (np.add, np.nan_to_num(values)),
                (np.add, np.isfinite(values).astype(float)),
            )
        )
        return low, total / np.where(count > 0, count, np.nan), high

    @property
    def measured_percent(self) -> float:
        return (
            100 - sum(self.unmeasured_percent.values()) if np.isfinite(self.values).any() else 0.0
        )

    @cached_property
    def unmeasured_percent(self) -> dict[Reason, float]:
        """The share of the recording that each reason takes, the largest first."""
        shares = 100 * np.bincount(self.reasons, np.diff(self.edges)) / max(self.edges[-1], 1)
        order = np.argsort(-shares, kind="stable").tolist()
        return {Reason(code): float(shares[code]) for code in order if code and shares[code]}


@dataclass(frozen=True, eq=False)
class Trends:
    medians: MedianBeats
    #: The leads that were analysed, which are the columns of the ST levels.
    leads: tuple[str, ...]
    edges: NDArray[np.int64]
    measured: Measured
    st: StLevels
    windows: Windows
    intervals: Intervals
    #: How far the reviewer has moved each `Mark`.
    shifts_s: Floats
    #: The rate in each window, and over the `_QT_LAG_S` up to its end.
    rate_bpm: Floats
    lagging_bpm: Floats

    def window_at(self, sample: float) -> int:
        return _window_at(self.edges, sample)

    def middle_of(self, window: int) -> int:
        return int(self.edges[window] + self.edges[window + 1]) // 2

    def marks_s(self, window: int) -> Floats:
        """A window's marks in `Mark` order, with NaN for one from which nothing is measured."""
        measures = (Measure.PR, Measure.QRS, Measure.QRS, Measure.QT)
        unused = [self.series[measure].reasons[window] for measure in measures]
        return np.where(unused, np.nan, self.measured.marks_s[window])

    @cached_property
    def series(self) -> dict[Measure, Series]:
        """Each measure over time, in ms. QTc is Fridericia's."""
        marks = 1000 * self.measured.marks_s.T
        qt, qt_reasons = marks[Mark.T_END] - marks[Mark.QRS_ONSET], self.windows.qt()
        bpm = self.lagging_bpm
        qtc_reasons = first_of(
            qt_reasons,
            (np.fmax(bpm, self.rate_bpm) > FASTEST_QTC_BPM, Reason.FAST_RATE),
            (np.isnan(bpm), Reason.NOISE),
        )
        return {
            measure: Series(np.where(reasons == 0, values, np.nan), reasons, self.edges)
            for measure, values, reasons in (
                (Measure.PR, marks[Mark.QRS_ONSET] - marks[Mark.P_ONSET], self.windows.pr()),
                (Measure.QRS, marks[Mark.QRS_END] - marks[Mark.QRS_ONSET], self.windows.qrs),
                (Measure.QT, qt, qt_reasons),
                (Measure.QTC, qt * np.cbrt(bpm / 60), qtc_reasons),
            )
        }

    @cached_property
    def st_series(self) -> dict[str, Series]:
        """The level in mV, by lead."""
        return {
            lead: Series(level, self._st_reasons(column), self.edges)
            for column, (lead, level) in enumerate(zip(self.leads, self.st.level_mv.T, strict=True))
        }

    @cached_property
    def st_shift(self) -> Series:
        """The largest distance from the baseline in any lead, in mV."""
        return Series(self.st.distance_mv, self.st.reasons, self.edges)

    def _st_reasons(self, column: int) -> Codes:
        return first_of(
            self.windows.st,
            (self.measured.flat[:, column], Reason.NO_SIGNAL),
            (np.isnan(self.measured.level_mv[:, column]), Reason.NOISE),
            (np.isnan(self.st.level_mv[:, column]), Reason.OTHER_QRS),
        )


class TrendSource:
    """An analysis's median beats. It keeps its last results, which few edits change."""

    def __init__(self, medians: MedianBeats, leads: tuple[str, ...]) -> None:
        self._medians, self._leads = medians, leads
        self._measured, self._levels = Memo[Measured](), Memo[StLevels]()
        self._places, self._rates = Memo[Places](), Memo[tuple[Floats, Floats]]()

    def trends(self, labels: Labels, marks: UsualMarks | None, n_samples: int) -> Trends:
        """Safe to call from several threads."""
        medians, edges = self._medians, window_edges(labels.intervals.fs, n_samples)
        pinned = _window_at(edges, marks.sample) if marks else None
        # Intervals share their samples only if the same beats were found by the same detections.
        times = ByIdentity(labels.intervals.sample)
        places = self._places.get(times, lambda: Places(medians, edges, labels))
        rates = self._rates.get(times, lambda: _rates_bpm(labels.intervals, edges))
        shifts_s, windows = mark_shifts_s(medians, marks, pinned), Windows(medians, places, labels)
        measured = self._measured.get(marks, lambda: Measured.of(medians, shifts_s))
        levels = self._levels.get(
            (marks, windows.qrs.tobytes(), windows.st.tobytes()),
            lambda: StLevels.of(medians, measured, windows.qrs, windows.st, pinned),
        )
        return Trends(
            medians,
            self._leads,
            edges,
            measured,
            levels,
            windows,
            labels.intervals,
            shifts_s,
            *rates,
        )


def windows_in(seconds: float) -> int:
    """How many windows it takes to last this long."""
    return max(int(np.ceil(seconds / WINDOW_S)), 1)


def _rates_bpm(intervals: Intervals, edges: NDArray[np.int64]) -> tuple[Floats, Floats]:
    lag = round(_QT_LAG_S * intervals.fs)
    first, earlier, stop = intervals.sample.searchsorted([edges[:-1], edges[1:] - lag, edges[1:]])
    return intervals.mean_bpm(first, stop), intervals.mean_bpm(earlier, stop)


def _window_at(edges: NDArray[np.int64], sample: float) -> int:
    return int(np.clip(edges.searchsorted(sample, "right") - 1, 0, len(edges) - 2))
