"""What all panels of one review share: the study, the selection and the place on the strip."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QObject, QTimer, Signal

from ecgviewer.core.beats import Beats, nearest_indices
from ecgviewer.core.clock import format_clock
from ecgviewer.core.errors import EcgViewerError, StorageError
from ecgviewer.core.labels import Group
from ecgviewer.dsp.display import DisplayFilters, FilteredSignal, finite_median
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.model_change import Retrained
from ecgviewer.study.study import Study
from ecgviewer.ui.background import Background
from ecgviewer.ui.jobs import Job, Jobs, Watchable
from ecgviewer.ui.reading import Reading

T = TypeVar("T")

#: The edit is on screen before its findings compete for the processor.
_FINDINGS_DELAY_MS = 5
_MONITORING_LEADS = ("II", "V1", "V5")
_USUAL_BEATS = 15
_USUAL_NEIGHBOURS = 400


@dataclass(frozen=True, eq=False)
class Tour:
    """Beats to step through, such as those that Retrain changed."""

    title: str
    samples: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The labels of a file or a second model, shown under ours on the strip."""

    name: str
    beats: Beats
    disagreements: Tour


class ReviewContext(QObject):
    #: With the study's `Change`, after every edit, undo, redo or result of a job.
    changed = Signal(object)
    selection_changed = Signal()
    view_moved = Signal()
    #: The filters or the choice of leads changed.
    display_changed = Signal()
    #: `findings` has caught up with the latest change.
    findings_ready = Signal()
    #: `tour` or `comparison` changed.
    tour_changed = Signal()
    retrained_changed = Signal()
    #: With the `ModelChange` of an answer or Retrain.
    model_changed = Signal(object)
    #: The last moment to store something in the study.
    closing = Signal()
    #: A passing remark for the status bar.
    said = Signal(str)
    #: Something went wrong that the user has to see.
    failed = Signal(str)
    #: The same for work in the background, whose failure may come in the middle of other work.
    job_failed = Signal(str)

    def __init__(self, study: Study, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.study = study
        self.recording = study.recording
        self.signal = FilteredSignal(self.recording)
        #: The leads on show, as rows of the signal.
        self.leads = monitoring_leads(self.recording.leads)
        #: The sample of the beat in the inspector.
        self.current: int | None = None
        #: The samples of the selected beats, in time order.
        self.selected: NDArray[np.int64] = np.empty(0, np.int64)
        #: The selected stretch of time as (start, stop), if there is one.
        self.range: tuple[int, int] | None = None
        #: A moment picked between beats, where a beat would be inserted.
        self.point: int | None = None
        #: The samples on the strip as (start, stop).
        self.view = (0, round(10 * self.recording.fs))
        self.comparison: Comparison | None = None
        self._tour: Tour | None = None
        #: The last Retrain, unless it has been undone.
        self.retrained: Retrained | None = None
        #: The latest snapshot whose episodes and summary are worked out, so free to read.
        self.findings: Snapshot | None = None
        #: False from an edit that could not be stored until the next that could.
        self.saved = True
        self.closed = False
        self.jobs = Jobs(self)
        self.reading = Reading(study, self)
        self.background = Background(self)
        self.jobs.failed.connect(self.job_failed)
        self.background.failed.connect(self.failed)
        self._findings_timer = QTimer(self, singleShot=True, interval=_FINDINGS_DELAY_MS)
        self._findings_timer.timeout.connect(self._request_findings)
        self._findings_timer.start()
        study.subscribe(self._follow)

    @property
    def beats(self) -> Beats:
        return self.study.beats

    @property
    def tour(self) -> Tour | None:
        """What the stepping keys go through: the latest offer, or else the disagreements."""
        return self._tour or (self.comparison.disagreements if self.comparison else None)

    @property
    def place(self) -> int:
        """Where the reviewer is: the selection if that is on the strip, or else its middle."""
        start, stop = self.view
        for sample in (self.point, self.current):
            if sample is not None and start <= sample < stop:
                return sample
        return (start + min(stop, self.recording.n_samples)) // 2

    @property
    def busy(self) -> bool:
        """Whether a job is running, or a view is still to catch up."""
        return bool(self.jobs.running) or self.background.busy or self._findings_timer.isActive()

    def clock(self, sample: float) -> str:
        return format_clock(sample / self.recording.fs, self.recording.start_time)

    def close(self) -> None:
        """Stop all work in the background. The study stays open."""
        self.closing.emit()
        self.closed = True
        self._findings_timer.stop()
        self.reading.close()
        self.jobs.close()
        self.background.close()

    def select(self, samples: ArrayLike, *, current: int | None = None, show: bool = True) -> None:
        """Select the beats at `samples`, and move the strip to `current` or to the first."""
        self._set_selection(_in_order(samples), current, None)
        if show and self.current is not None:
            self.show(self.current)

    def select_range(
        self,
        start: int,
        stop: int,
        *,
        current: int | None = None,
        point: int | None = None,
        show: bool = True,
    ) -> None:
        """Select a stretch of time and the beats in it."""
        start, stop = max(int(start), 0), min(int(stop), self.recording.n_samples)
        inside = self.beats.sample[self.beats.between(start, stop)]
        current = current if current is not None and current in inside else None
        self._set_selection(inside, current, (start, stop) if start < stop else None, point)
        if show:
            self.show(min((start + stop) // 2, start + (self.view[1] - self.view[0]) // 3))

    def point_at(self, sample: int) -> None:
        self._set_selection(np.empty(0, np.int64), None, None, sample)

    def go_to(self, sample: float) -> None:
        """Centre the strip on a time, and select the nearest beat if that is on the strip."""
        self.show(sample)
        nearest = self.beats.nearest(sample)
        if nearest is not None and self.view[0] <= self.beats.sample[nearest] < self.view[1]:
            self.select([self.beats.sample[nearest]], show=False)
        else:
            self.select([])

    def go_to_beat(self, sample: int) -> None:
        """Select the beat at `sample`; where there is none (any more), point at the place."""
        self.show(sample)
        found = self.beats.between(sample, sample + 1)
        if found.start < found.stop:
            self.select([sample], show=False)
        else:
            self.point_at(sample)

    def show(self, sample: float) -> None:
        """Centre the strip on `sample`, leaving the selection as it is."""
        self.set_view(sample - (self.view[1] - self.view[0]) / 2)

    def set_view(self, start: float, length: int | None = None) -> None:
        length = length or self.view[1] - self.view[0]
        first = max(min(round(start), self.recording.n_samples - length), 0)
        if (first, first + length) != self.view:
            self.view = (first, first + length)
            self.view_moved.emit()

    def step_through(self, samples: ArrayLike, title: str, *, begin: bool = True) -> None:
        """Offer `samples` to step through with the keys and buttons above the strip."""
        ordered = _in_order(samples)
        self._tour = Tour(title, ordered) if len(ordered) else None
        if len(ordered) and begin:
            self.go_to_beat(int(ordered[0]))
        self.tour_changed.emit()

    def end_tour(self) -> None:
        if self._tour:
            self.step_through([], "")
        else:
            self.compare_with(None)

    def compare_with(self, comparison: Comparison | None) -> None:
        self.comparison = comparison
        self.tour_changed.emit()

    def show_retrained(self, retrained: Retrained | None) -> None:
        self.retrained = retrained
        self.retrained_changed.emit()

    def run_edit(self, edit: Callable[[], T]) -> T | None:
        """Call `edit`. If the study refuses it, tell the user why and return None."""
        try:
            return edit()
        except EcgViewerError as error:
            if isinstance(error, StorageError):
                self.saved = False
            self.failed.emit(str(error))
            return None

    def label_selection(self, symbol: str | None) -> None:
        """Give the selected beats a label, or delete them for None."""
        if not len(self.selected):
            self.said.emit("Select a beat first")
        elif symbol is None:
            self.run_edit(lambda: self.study.delete(self.selected))
        else:
            self.run_edit(lambda: self.study.relabel(self.selected, symbol))

    def confirm_selection(self) -> None:
        if len(self.selected):
            self.run_edit(lambda: self.study.confirm(self.selected))

    def insert_beat(self, near: int) -> None:
        """Mark a normal beat at the nearest QRS, and select it for the key that relabels it."""

        def insert() -> None:
            sample = self.study.snap(near)
            self.study.insert(sample, "N")
            self.select([sample], show=False)

        self.run_edit(insert)

    def move_beat(self, sample: int, to: int) -> None:
        if self.run_edit(lambda: self.study.move(sample, to)):
            self.select([to], show=False)

    def start_job(
        self, title: str, start: Callable[[], Watchable], on_done: Callable[[Any], object]
    ) -> bool:
        """Watch the task that `start` returns in the status bar. False if it was refused."""

        def fail(message: str) -> None:
            self.job_failed.emit(f"{title} failed. {message}")

        try:
            self.jobs.start(Job(start(), title, on_done, fail))
        except EcgViewerError as error:
            self.job_failed.emit(str(error))
            return False
        return True

    def compute(self, key: Hashable, work: Callable[[], T], on_done: Callable[[T], object]) -> None:
        """Run `work` in a thread, and `on_done` here unless `key` has been asked for again.

        `work` may use snapshots, beats and `signal`, but not the study or a widget.
        """
        self.background.request(key, work, on_done)

    def set_display(self, filters: DisplayFilters, leads: tuple[int, ...]) -> None:
        if filters != self.signal.filters:
            self.signal = FilteredSignal(self.recording, filters)
        self.leads = leads
        self.display_changed.emit()

    def usual_beat(
        self, sample: int, before_s: float = 0.3, after_s: float = 0.5
    ) -> NDArray[np.float32] | None:
        """The patient's usual beat around that time, shape (leads, time), as `signal.beats`."""
        beats = self.beats
        centre = beats.nearest(sample)
        if centre is None:
            return None
        near = slice(max(centre - _USUAL_NEIGHBOURS, 0), centre + _USUAL_NEIGHBOURS)
        counts = np.bincount(beats.group[near])
        usual = int(Group.N if counts[Group.N] else counts.argmax())
        candidates = beats.sample[near][beats.group[near] == usual]
        # The nearest of them, which one read of the file brings.
        middle = int(np.searchsorted(candidates, sample))
        candidates = candidates[max(middle - 2 * _USUAL_BEATS, 0) : middle + 2 * _USUAL_BEATS]
        chosen = candidates[:: -(-len(candidates) // _USUAL_BEATS)]
        return finite_median(np.moveaxis(self.signal.beats(chosen, before_s, after_s), 0, -1))

    def _set_selection(
        self,
        samples: NDArray[np.int64],
        current: int | None,
        stretch: tuple[int, int] | None,
        point: int | None = None,
    ) -> None:
        if current is None and len(samples):
            current = int(samples[0])
        self.selected, self.range, self.point = samples, stretch, point
        self.current = None if current is None else int(current)
        self.selection_changed.emit()

    def _follow(self, change: Change) -> None:
        if self.closed:
            return
        self.saved = True
        if change.beats_changed:
            self._drop_vanished_beats()
        self.changed.emit(change)
        self._findings_timer.start()

    def _drop_vanished_beats(self) -> None:
        """Keep the selection to beats that exist; after a deletion, go on to the next beat."""
        if self.current is None:
            return
        samples, selected = self.beats.sample, self.selected
        if not len(samples):
            self._set_selection(samples, None, self.range)
            return
        kept = selected[samples[nearest_indices(samples, selected)] == selected]
        if not len(kept):
            kept = samples[[min(int(np.searchsorted(samples, self.current)), len(samples) - 1)]]
            # A key must never label a beat that the reviewer has neither chosen nor seen.
            kept = kept[(kept >= self.view[0]) & (kept < self.view[1])]
        if not np.array_equal(kept, selected):
            self._set_selection(kept, self.current if self.current in kept else None, self.range)

    def _request_findings(self) -> None:
        snapshot = self.study.snapshot()

        def work() -> Snapshot:
            _ = snapshot.summary.counts, snapshot.heart_rate.trend([0, 1])
            return snapshot

        self.compute("findings", work, self._take_findings)

    def _take_findings(self, snapshot: Snapshot) -> None:
        self.findings = snapshot
        self.findings_ready.emit()


def monitoring_leads(names: tuple[str, ...]) -> tuple[int, ...]:
    """The rows of up to three leads to begin with: of twelve, those that a monitor would show."""
    rows = sorted(range(len(names)), key=lambda row: names[row].upper() not in _MONITORING_LEADS)
    return tuple(sorted(rows[: len(_MONITORING_LEADS)]))


def _in_order(samples: ArrayLike) -> NDArray[np.int64]:
    """Sorted and without repeats; at no cost for a whole template, which already is."""
    array = np.asarray(samples, np.int64)
    return array if (array[1:] > array[:-1]).all() else np.unique(array)
