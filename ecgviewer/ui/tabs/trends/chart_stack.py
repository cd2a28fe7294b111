"""Heart rate, PR, QRS, QT and ST over one time axis."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.trends.phrases import st_at, value_at
from ecgviewer.findings.trends.trends import Measure, Trends
from ecgviewer.ui.charts.measure_chart import MeasureChart, Measurement
from ecgviewer.ui.look.drawing import scaled_font
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.plain_text import plain_label

_TITLE_PX = 72
#: The rate under the pointer is of this long to either side.
_RATE_REACH_S = 5


class ChartStack(QWidget):
    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self._snapshot: Snapshot | None = None
        self._lead = ""
        self.rate = MeasureChart(context, "Heart rate", "bpm", self._rate_at)
        self.pr, self.qrs, self.qt = (
            MeasureChart(context, measures[0].label, "ms", self._at(partial(_values, measures)))
            for measures in ((Measure.PR,), (Measure.QRS,), (Measure.QTC, Measure.QT))
        )
        self.st = MeasureChart(context, "ST level", "mV", self._at(self._st), with_clock=True)
        self.charts = (self.rate, self.pr, self.qrs, self.qt, self.st)
        titles = [plain_label(text) for text in ("Rate", "PR", "QRS", "QTc\ngrey: QT", "ST")]
        self._st_title = titles[-1]
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        for line, (title, chart) in enumerate(zip(titles, self.charts, strict=True)):
            title.setFont(scaled_font(self.font(), 0.85))
            title.setFixedWidth(_TITLE_PX)
            title.setMinimumHeight(1)
            title.setAlignment(Qt.AlignmentFlag.AlignVCenter)
            grid.addWidget(title, line, 0)
            grid.addWidget(chart, line, 1)
            grid.setRowStretch(line, 9 if chart is self.st else 5)
            chart.setSizePolicy(
                chart.sizePolicy().Policy.Ignored, chart.sizePolicy().Policy.Ignored
            )
            if chart is not self.st:
                chart.link_time(self.st)

    def show_trends(self, snapshot: Snapshot, lead: str) -> None:
        before, self._snapshot, self._lead = self._snapshot, snapshot, lead
        self.rate.trend = snapshot.heart_rate.trend
        if not (before and before.heart_rate.bpm is snapshot.heart_rate.bpm):
            self.rate.show_measurement(Measurement(least_span=40))
        if (trends := snapshot.trends) is None:
            return
        limits, series = snapshot.thresholds, trends.series
        for chart, measure, others, limit in (
            (self.pr, Measure.PR, [], limits.long_pr_ms),
            (self.qrs, Measure.QRS, [], limits.wide_qrs_ms),
            (self.qt, Measure.QTC, [series[Measure.QT]], limits.long_qtc_ms),
        ):
            chart.show_measurement(Measurement(series[measure], others, [limit], least_span=60))
        lead = lead if lead in trends.leads else trends.leads[0]
        baseline = trends.st.baseline_mv[trends.leads.index(lead)]
        band = [baseline + sign * limits.st_shift_mv for sign in (-1, 1) if np.isfinite(baseline)]
        episodes = snapshot.episodes.accepted.of_kind(EpisodeKind.ST_SHIFT).ranges
        rest = [name for name in trends.leads if name != lead]
        others = [trends.st_series[name] for name in rest]
        self.st.show_measurement(Measurement(trends.st_series[lead], others, band, episodes, 0.25))
        grey = f"\ngrey: {rest[0] if len(rest) == 1 else 'others'}" if rest else ""
        self._st_title.setText(f"ST {lead}{grey}")

    def _at(self, words: Callable[[Trends, int], str]) -> Callable[[int], str]:
        def at(sample: int) -> str:
            trends = self._snapshot.trends if self._snapshot else None
            return words(trends, trends.window_at(sample)) if trends else "not measured"

        return at

    def _st(self, trends: Trends, window: int) -> str:
        return f"{self._lead}: {st_at(trends, self._lead, window)}"

    def _rate_at(self, sample: int) -> str:
        if self._snapshot is None:
            return "no rate"
        reach = round(_RATE_REACH_S * self._snapshot.recording.fs)
        bpm = self._snapshot.heart_rate.trend([sample - reach, sample + reach])[1][0]
        return f"{bpm:.0f} bpm" if np.isfinite(bpm) else "no rate"


def _values(measures: tuple[Measure, ...], trends: Trends, window: int) -> str:
    return " · ".join(value_at(trends, measure, window) for measure in measures)
