"""The signal as it is shown: its filters and its leads."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Signal

from ecgviewer.core.labels import Group
from ecgviewer.dsp.display import DisplayFilters, FilteredSignal, finite_median, monitoring_leads
from ecgviewer.study.storage.rows import locate
from ecgviewer.study.study import Study

_USUAL_BEATS = 15
_USUAL_NEIGHBOURS = 400
#: The usual beat is worked out afresh for each range of this length.
_USUAL_FOR_S = 60


class SignalDisplay(QObject):
    changed = Signal()

    def __init__(self, study: Study, parent: QObject) -> None:
        super().__init__(parent)
        self._study = study
        self.signal = FilteredSignal(study.recording)
        #: The leads on show, as rows of the signal.
        self.leads = monitoring_leads(study.recording.leads)
        #: The last usual beat, after what it was asked for with and the beats that it is of.
        self._usual: tuple[object, NDArray[np.int64], NDArray[np.float32]] | None = None

    def choose(self, filters: DisplayFilters, leads: tuple[int, ...]) -> None:
        if filters != self.signal.filters:
            self.signal = FilteredSignal(self._study.recording, filters)
        self.leads = leads
        self.changed.emit()

    def usual_beat(
        self, sample: int, before_s: float = 0.3, after_s: float = 0.5
    ) -> NDArray[np.float32] | None:
        """The patient's usual beat around that time, shape (leads, time), as `signal.beats`."""
        beats = self._study.beats
        centre = beats.nearest(sample)
        if centre is None:
            return None
        near = slice(max(centre - _USUAL_NEIGHBOURS, 0), centre + _USUAL_NEIGHBOURS)
        counts = np.bincount(beats.group[near])
        usual = int(Group.N if counts[Group.N] else counts.argmax())
        candidates = beats.sample[near][beats.group[near] == usual]
        period = sample // int(_USUAL_FOR_S * self._study.recording.fs)
        asked = (period, self.signal, before_s, after_s, min(len(candidates), _USUAL_BEATS))
        kept = self._usual
        if kept and kept[0] == asked and (locate(candidates, kept[1]) >= 0).all():
            return kept[2]
        # The nearest of them, which one read of the file brings.
        middle = int(np.searchsorted(candidates, sample))
        candidates = candidates[max(middle - 2 * _USUAL_BEATS, 0) : middle + 2 * _USUAL_BEATS]
        chosen = candidates[:: -(-len(candidates) // _USUAL_BEATS)]
        wave = finite_median(np.moveaxis(self.signal.beats(chosen, before_s, after_s), 0, -1))
        self._usual = (asked, chosen, wave)
        return wave
