"""PR, QRS, QT and ST along the report's time axis."""

from collections.abc import Iterator, Sequence

import numpy as np

from ecgviewer.core.spans import runs_of
from ecgviewer.dsp.display import monitoring_leads
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.trends.trends import Measure, Series, Trends
from ecgviewer.report.blocks import Block
from ecgviewer.report.canvas import BRAND, BRAND_TINT, LOST, SHADE, URGENT, WIDTH_MM, Canvas
from ecgviewer.report.trend_charts import AXIS_MM, LEFT_MM, TITLE_MM, Timeline, round_step

_HEIGHT_MM = 14.0
_MOST_BINS = 320
_EPISODE_TINT = "#fbe3b8"


class MeasureCharts(Timeline):
    def blocks(self, trends: Trends) -> Iterator[Block]:
        """A chart of each measurement that the recording has."""
        limits, series = self._snapshot.summary.own_thresholds, trends.series
        for measure, caption, behind, limit in (
            (Measure.PR, "PR", None, limits.long_pr_ms),
            (Measure.QRS, "QRS width", None, limits.wide_qrs_ms),
            (Measure.QTC, "QTc, and QT in grey", series[Measure.QT], limits.long_qtc_ms),
        ):
            if (behind or series[measure]).measured_percent:
                caption += ", ms. The red line is the threshold; shaded time was not measured"
                yield self._chart(caption, series[measure], [limit], behind=behind)
        shifts = self._snapshot.episodes.accepted.of_kind(EpisodeKind.ST_SHIFT)
        episodes = shifts.ranges
        # The table has every lead. Twelve flat charts would fill more than a page.
        measured = tuple(lead for lead, level in trends.st_series.items() if level.measured_percent)
        charted = {measured[row] for row in monitoring_leads(measured)} | {e.lead for e in shifts}
        for (lead, level), mv in zip(trends.st_series.items(), trends.st.baseline_mv, strict=True):
            if level.measured_percent and lead in charted:
                caption = f"ST in {lead}, mV. The red lines are the thresholds around the baseline"
                caption += "; episodes are yellow" * bool(episodes)
                band = [1000 * (mv + sign * limits.st_shift_mv) for sign in (-1, 1)]
                in_uv = Series(1000 * level.values, level.reasons, level.edges)
                yield self._chart(caption, in_uv, band, episodes=episodes, per_unit=1000)

    def _chart(
        self,
        caption: str,
        series: Series,
        limits: Sequence[float],
        behind: Series | None = None,
        episodes: Ranges | None = None,
        per_unit: int = 1,
    ) -> Block:
        """The axis has whole numbers of the values' unit, of which `per_unit` make its own."""
        edges, _ = self._bins(_MOST_BINS)
        sides, own = self._x(edges), np.array(series.trend(edges))
        other = behind.trend(edges)[1] if behind else own[1] * np.nan
        values = np.concatenate([own.ravel(), other, limits])
        step = round_step(max(np.nanmax(values) - np.nanmin(values), 40), 3)
        low, top = (
            step * (np.ceil(np.nanmin(values) / step) - 1),
            step * (np.nanmax(values) // step + 1),
        )

        def paint(canvas: Canvas) -> None:
            def y(value: np.ndarray) -> np.ndarray:
                return TITLE_MM + _HEIGHT_MM * (top - value) / (top - low)

            for first, stop in zip(*runs_of(np.isnan(own[1])), strict=True):
                canvas.box(sides[first], TITLE_MM, sides[stop] - sides[first], _HEIGHT_MM, SHADE)
            for left, right in self._x(np.reshape((episodes or Ranges()).pairs, (-1, 2))):
                canvas.box(left, TITLE_MM, max(right - left, 0.3), _HEIGHT_MM, _EPISODE_TINT)
            self._frame(canvas, caption, _HEIGHT_MM, top, step, low, per_unit)
            x = (sides[:-1] + sides[1:]) / 2
            bars = np.column_stack([x, y(own[0]), x, y(own[2])])[own[2] > own[0]]
            canvas.lines(bars, BRAND_TINT, sides[1] - sides[0])
            canvas.lines([[LEFT_MM, at, WIDTH_MM, at] for at in y(np.array(limits))], URGENT)
            # As steps, so that a lone value shows too.
            for line, colour in ((other, LOST), (own[1], BRAND)):
                canvas.curve(np.repeat(sides, 2)[1:-1], np.repeat(y(line), 2), colour, 0.25)

        return Block(TITLE_MM + _HEIGHT_MM + AXIS_MM, paint, 1)
