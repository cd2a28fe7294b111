"""The overview above the strip: which lanes it has, and how high it is."""

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent

from ecgviewer.core.caching import ByIdentity, Memo
from ecgviewer.findings.ranges import Ranges
from ecgviewer.ui.charts import lanes
from ecgviewer.ui.charts.rate_classes import RateClasses
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.panel import Panel

if TYPE_CHECKING:
    from ecgviewer.ui.charts.overview_chart import OverviewChart

T = TypeVar("T")

#: In a low window, and in a tall one. The heart rate takes what the lanes leave, so that the
#: strip stays where it is when a lane comes or goes.
_HEIGHT_PX = (92, 150)
_LANE_PX = (10, 12)
_MOST_ROWS = (5, 8)
_TALL_WINDOW_PX = 900


class Overview(Panel):
    """Holds the chart's place until `add_chart`, so that the first trace need not wait for it."""

    KEYS = (
        ("Click, drag", "Move the strip; in a lane, to the nearest mark"),
        ("Wheel or pinch", "Zoom in and out"),
        ("Drag with the right button, Shift+wheel", "Move what is shown"),
    )

    def __init__(self, context: ReviewContext) -> None:
        super().__init__(context)
        self.chart: OverviewChart | None = None
        #: Those on show. An empty lane is left out.
        self.lanes: list[lanes.Lane] = []
        self._unfolded: list[lanes.Lane] = []
        self.rate_classes = RateClasses(context, self)
        #: Lanes that an edit of beats leaves as they are.
        self._memos: defaultdict[str, Memo[Any]] = defaultdict(Memo)
        self.setAccessibleName("Overview of the recording")
        # Findings follow each edit at once, and drawing before they are in would be done twice.
        context.changed.disconnect(self.invalidate)
        context.findings_ready.connect(self.invalidate)
        context.stepper.changed.connect(self.invalidate)
        context.reading.progressed.connect(self.invalidate)
        self.rate_classes.changed.connect(self.invalidate)

    def add_chart(self) -> None:
        from ecgviewer.ui.charts.overview_chart import OverviewChart  # loads pyqtgraph

        self.chart = chart = OverviewChart(self.context)
        chart.setParent(self)
        chart.resize(self.size())
        self.fit_window()
        chart.show()

    def refresh(self) -> None:
        self._unfolded = [lane for lane in self._all_lanes() if lane.shown]
        self.fit_window()

    def fit_window(self) -> None:
        """Take the height that suits the window's, and bring the chart up to date."""
        tall, findings = self.window().height() >= _TALL_WINDOW_PX, self.context.findings
        self.lanes = lanes.fold(self._unfolded, _MOST_ROWS[tall])
        self.setFixedHeight(_HEIGHT_PX[tall])
        if self.chart:
            heart_rate = findings.heart_rate.trend if findings else None
            self.chart.show_findings(heart_rate, self.lanes, _LANE_PX[tall])

    def zoom(self, factor: float, around: int) -> None:
        if self.chart:
            self.chart.zoom(factor, QPointF(around, 0))

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self.chart:
            self.chart.resize(self.size())

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.chart:
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), current_theme().surface)

    def _all_lanes(self) -> list[lanes.Lane]:
        """Every lane, empty or not, from the top down."""
        context, theme, beats = self.context, current_theme(), self.context.beats
        analysed = context.findings and (len(context.findings.beats) or context.study.analyzed)
        episodes = context.findings.summary.episodes if context.findings and analysed else None
        usable, recording = context.study.snapshot().lead_usable, context.recording
        noisy = self._keep(
            "noise",
            ByIdentity(usable),
            lambda: lanes.noisy_leads(usable, recording.leads, recording.fs, theme),
        )
        findings = context.findings if analysed else None
        timeline, wide = (findings.rhythms, findings.uncompared) if findings else (None, Ranges())
        rhythms = timeline is not None and (timeline.changes.tobytes(), timeline.columns.tobytes())
        found = [
            self._keep("rhythm", (rhythms, wide), lambda: lanes.rhythm_lane(timeline, wide, theme)),
            *lanes.beat_lanes(beats, theme),
            *self._keep(
                "episodes", ByIdentity(episodes), lambda: lanes.episode_lanes(episodes, theme)
            ),
            lanes.noise_lane(noisy, episodes, theme),
            lanes.doubt_lane(beats, theme),
            lanes.read_lane(beats, context.study.seen, theme),
        ]
        if (classes := self.rate_classes.windows) is not None:
            found += self._keep(
                "rate", ByIdentity(classes), lambda: lanes.rate_lanes(classes, theme)
            )
        if beat_list := context.stepper.beat_list:
            marks = lanes.Marks("listed beat", theme.accent, beat_list.samples)
            found.append(lanes.Lane("Listed", (marks,), asked_for=True))
        return found

    def _keep(self, name: str, source: object, make: Callable[[], T]) -> T:
        """What `make` gave last time, unless `source` or the theme has changed since."""
        return self._memos[name].get((source, current_theme()), make)
