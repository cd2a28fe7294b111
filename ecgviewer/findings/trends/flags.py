"""The figures of the trends, and whether PR, QRS and QTc are beyond their thresholds."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgviewer.core.caching import Memo
from ecgviewer.core.median_beats import Mark
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.trends.reasons import Reason
from ecgviewer.findings.trends.trends import Measure, Series, Trends, windows_in

#: An extreme counts if it is held for most of this time. The T end is the least certain mark.
_HELD_S = {Measure.PR: 60, Measure.QRS: 60, Measure.QT: 300, Measure.QTC: 300}
_ST_HELD_S = 60


@dataclass(frozen=True)
class Spread:
    """Of one measurement over the recording. Each value is None if it was never measured."""

    median: float | None
    lowest: float | None
    highest: float | None
    #: A sample at which the highest value can be seen.
    highest_at: int | None
    measured_percent: float
    unmeasured_percent: dict[Reason, float]

    @classmethod
    def of(cls, series: Series, held_s: float, decimals: int = 0) -> "Spread":
        """Rounded as they are shown, so that a flag agrees with its figure."""
        content = (each.tobytes() for each in (series.values, series.reasons, series.edges))
        work = partial(cls._worked_out, series, held_s, decimals)
        return _spreads.get((*content, held_s, decimals), work)

    @classmethod
    def _worked_out(cls, series: Series, held_s: float, decimals: int) -> "Spread":
        known = np.flatnonzero(np.isfinite(series.values))
        if not len(known):
            return cls(None, None, None, None, 0.0, series.unmeasured_percent)
        values, count = series.values[known], min(windows_in(held_s), len(known))
        spells, middle = np.sort(sliding_window_view(values, count)), np.median(values)
        held = spells[:, (count - 1) // 2]
        window = known[held.argmax() + abs(values[held.argmax() :][:count] - held.max()).argmin()]
        figures = (middle, min(spells[:, count // 2].min(), middle), max(held.max(), middle))
        median, lowest, highest = (round(float(each), decimals) + 0.0 for each in figures)
        at = int(series.edges[window : window + 2].mean())
        return cls(median, lowest, highest, at, series.measured_percent, series.unmeasured_percent)

    def as_json(self, unit: str) -> dict[str, Any]:
        return {
            f"median_{unit}": self.median,
            f"min_{unit}": self.lowest,
            f"max_{unit}": self.highest,
            "measured_percent": self.measured_percent,
            "not_measured_percent": {
                reason.name.lower(): share for reason, share in self.unmeasured_percent.items()
            },
        }


#: Few edits change a series. There is room for all those of a recording with twelve leads.
_spreads = Memo[Spread](24)


@dataclass(frozen=True)
class Flag:
    #: Its key in the JSON summary.
    name: str
    #: Whether the median is beyond the threshold, and not only the highest value.
    usually: bool
    #: Of the time in which it was measured.
    percent: float


@dataclass(frozen=True)
class TrendFigures:
    intervals: dict[Measure, Spread]
    flags: dict[Measure, Flag]
    st: dict[str, Spread]
    st_baseline_mv: dict[str, float | None]
    #: Of `Trends.st_shift`: measured wherever any lead is.
    st_shift: Spread
    #: Whether the recording is long enough to hold an ST episode.
    st_long_enough: bool
    usual_sample: int | None
    #: How far the reviewer has moved each mark that was moved.
    corrections_ms: dict[Mark, int]

    @classmethod
    def of(cls, trends: Trends, thresholds: Thresholds) -> "TrendFigures":
        intervals = {m: Spread.of(series, _HELD_S[m]) for m, series in trends.series.items()}
        flags = {}
        for measure, (name, least_ms) in flagged_from_ms(thresholds).items():
            spread, values = intervals[measure], trends.series[measure].values
            if spread.median is not None and (spread.highest or 0) >= least_ms:
                share = np.mean(np.rint(values[np.isfinite(values)]) >= least_ms)
                flags[measure] = Flag(name, spread.median >= least_ms, 100 * float(share))
        baselines = [
            round(mv, 3) if np.isfinite(mv) else None for mv in trends.st.baseline_mv.tolist()
        ]
        moved_ms = np.rint(1000 * trends.shifts_s).astype(int).tolist()
        return cls(
            intervals,
            flags,
            {lead: Spread.of(series, _ST_HELD_S, 3) for lead, series in trends.st_series.items()},
            dict(zip(trends.leads, baselines, strict=True)),
            Spread.of(trends.st_shift, _ST_HELD_S, 3),
            len(trends.edges) - 1 > windows_in(thresholds.st_shift_s),
            None if trends.st.usual is None else trends.middle_of(trends.st.usual),
            {mark: moved_ms[mark] for mark in Mark if moved_ms[mark]},
        )

    def as_json(self) -> dict[str, Any]:
        return {
            **{measure.value: spread.as_json("ms") for measure, spread in self.intervals.items()},
            "qtc_formula": "fridericia",
            "st": {
                lead: {"baseline_mv": self.st_baseline_mv[lead], **spread.as_json("mv")}
                for lead, spread in self.st.items()
            },
            "flags": {
                flag.name: {"usually": flag.usually, "percent": flag.percent}
                for flag in self.flags.values()
            },
            "usual_beat_sample": self.usual_sample,
            "corrections_ms": {mark.name.lower(): ms for mark, ms in self.corrections_ms.items()},
        }


def flagged_from_ms(thresholds: Thresholds) -> dict[Measure, tuple[str, int]]:
    """Each flag's name, and the least whole number of ms that raises it."""
    return {
        Measure.PR: ("long_pr", thresholds.long_pr_ms + 1),
        Measure.QRS: ("wide_qrs", thresholds.wide_qrs_ms),
        Measure.QTC: ("long_qtc", thresholds.long_qtc_ms),
    }
