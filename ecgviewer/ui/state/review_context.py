"""What all panels of one review share: the study, and the state of the window around it."""

from collections.abc import Callable, Hashable
from typing import TypeVar

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QAction

from ecgviewer.core.beats import Beats
from ecgviewer.core.clock import format_clock
from ecgviewer.core.recording import Recording
from ecgviewer.findings.rhythms.bands import Band, bands_between
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.model_change import MarkChange, Retrained
from ecgviewer.study.study import Study
from ecgviewer.ui.state.activities import Activities
from ecgviewer.ui.state.beats_read import ReadingWatch
from ecgviewer.ui.state.calculations import Calculations
from ecgviewer.ui.state.editor import Editor
from ecgviewer.ui.state.selection import Selection
from ecgviewer.ui.state.signal_display import SignalDisplay
from ecgviewer.ui.state.stepper import Stepper
from ecgviewer.ui.state.viewport import Viewport

T = TypeVar("T")

#: The edit is on screen before its findings compete for the processor.
_FINDINGS_DELAY_MS = 5


class ReviewContext(QObject):
    #: With the study's `Change`, after every edit, undo, redo or result of a job.
    changed = Signal(object)
    #: `findings` has caught up with the latest change.
    findings_ready = Signal()
    retrained_changed = Signal()
    asked_changed = Signal()
    #: With the `ModelChange` of an answer or Retrain.
    model_changed = Signal(object)
    #: The last moment to store something in the study.
    closing = Signal()
    #: With the number of a signed version, whose report is to be saved.
    version_wanted = Signal(int)
    #: `study.sharing` has changed.
    sharing_changed = Signal()
    #: A passing remark for the status bar.
    said = Signal(str)
    #: Something went wrong that the user has to see.
    failed = Signal(str)

    def __init__(self, study: Study, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.study = study
        self.viewport = Viewport(self.recording, self)
        self.selection = Selection(study, self.viewport, self)
        self.stepper = Stepper(self.selection, self)
        self.editor = Editor(study, self.selection, self)
        self.display = SignalDisplay(study, self)
        #: The last Retrain, unless it has been undone.
        self.retrained: Retrained | None = None
        #: The latest snapshot whose episodes and summary are worked out, so free to read.
        self.findings: Snapshot | None = None
        #: The start and stop of what the Review tab asks about, while that tab is open.
        self.asked: tuple[int, int] | None = None
        #: The commands that get a button on the Report tab.
        self.write_up_actions: list[QAction] = []
        self.take_order: QAction | None = None
        self.closed = False
        self.activities = Activities(self)
        self.reading = ReadingWatch(study, self)
        self._calculations = Calculations(self)
        self.editor.failed.connect(self.failed)
        self.editor.said.connect(self.said)
        self._calculations.failed.connect(self.failed)
        self._findings_timer = QTimer(self, singleShot=True, interval=_FINDINGS_DELAY_MS)
        self._findings_timer.timeout.connect(self._request_findings)
        self._findings_timer.start()
        study.subscribe(self._follow)

    @property
    def recording(self) -> Recording:
        return self.study.recording

    @property
    def beats(self) -> Beats:
        return self.study.beats

    @property
    def busy(self) -> bool:
        """Whether an activity is running, or a view is still to catch up."""
        return (
            bool(self.activities.running)
            or self._calculations.busy
            or self._findings_timer.isActive()
        )

    def clock(self, sample: float) -> str:
        return format_clock(self.recording.clock_s(sample), self.recording.start_time)

    def visible_bands(self) -> list[Band]:
        """The rhythms and marks that lie on the strip, or touch its edge."""
        start, stop = self.viewport.range
        return bands_between(self.findings, start - 1, stop + 1) if self.findings else []

    def edit_marks(self, edit: Callable[[], MarkChange]) -> MarkChange | None:
        """Mark, resize or clear, and tell the reviewer what came of it."""
        if change := self.editor.run(edit):
            self.model_changed.emit(change)
            self.compute("remark", lambda: change.remark, self._remark)
        return change

    def close(self) -> list[str]:
        """Stop all work in the background, and return what failed. The study stays open."""
        failures: list[str] = []
        self.editor.failed.connect(lambda reason: failures.append(f"Saving failed. {reason}"))
        self.closing.emit()
        self.closed = True
        self._findings_timer.stop()
        self.reading.close()
        failures += self.activities.close()
        self._calculations.close()
        return failures

    def show_retrained(self, retrained: Retrained | None) -> None:
        self.retrained = retrained
        self.retrained_changed.emit()

    @property
    def asked_beat(self) -> int | None:
        """The sample of the beat in question, if the question is about one beat."""
        return self.asked[0] if self.asked and self.asked[1] - self.asked[0] == 1 else None

    def ask_about(self, extent: tuple[int, int] | None) -> None:
        if extent != self.asked:
            self.asked = extent
            self.asked_changed.emit()

    def compute(self, key: Hashable, work: Callable[[], T], on_done: Callable[[T], object]) -> None:
        """Run `work` in a thread, and `on_done` here unless `key` has been asked for again.

        `work` may use snapshots, beats and the signal, but not the study or a widget.
        """
        self._calculations.request(key, work, on_done)

    def compute_after_findings(
        self, key: Hashable, work: Callable[[], T], on_done: Callable[[T], object]
    ) -> None:
        """`compute` for long work, which the totals and the strip's bands are not to wait for."""
        if self._findings_timer.isActive():
            self._findings_timer.stop()
            self._request_findings()
        self.compute(key, work, on_done)

    def _remark(self, text: str) -> None:
        if text:
            self.said.emit(text)

    def _follow(self, change: Change) -> None:
        if self.closed:
            return
        self.editor.saved = True
        if change.beats_changed:
            self.selection.drop_vanished_beats()
        self.changed.emit(change)
        self._findings_timer.start()

    def _request_findings(self) -> None:
        snapshot = self.study.snapshot()

        def work() -> Snapshot:
            _ = snapshot.summary.counts, snapshot.beat_waves
            return snapshot

        self.compute("findings", work, self._take_findings)

    def _take_findings(self, snapshot: Snapshot) -> None:
        self.findings = snapshot
        self.findings_ready.emit()
