"""The reviewer's edits to P waves."""

from dataclasses import replace

import numpy as np

from ecgviewer.core.errors import EditError
from ecgviewer.core.waves import PEAK
from ecgviewer.findings.waves.conduction import LIKELY_P
from ecgviewer.study.edits.change import Change
from ecgviewer.study.marks import SAME_P_WAVE_S
from ecgviewer.study.storage.records import PWaveEdit
from ecgviewer.study.storage.review import Review


class WaveEdits:
    def __init__(self, review: Review) -> None:
        self._review = review

    def add_blocked_p(self, sample: int) -> Change:
        """A P wave peaks at this sample, and was not conducted."""
        if not 0 <= sample < self._review.state.n_samples:
            raise EditError(f"Sample {sample} is outside the recording")
        return self._edit("Add a blocked P wave", PWaveEdit(int(sample), present=True))

    def remove_p(self, sample: int) -> Change:
        """What was taken for a P wave at this sample is none."""
        state = self._review.latest()
        waves = state.marks.waves
        peaks = waves.p[waves.p_detection > LIKELY_P, PEAK] if waves else np.zeros(0)
        if not np.any(abs(np.subtract(peaks, sample)) <= SAME_P_WAVE_S * state.fs):
            raise EditError(f"There is no P wave at sample {sample}")
        return self._edit("Remove a P wave", PWaveEdit(int(sample), present=False))

    def _edit(self, title: str, edit: PWaveEdit) -> Change:
        state = self._review.latest()
        if state.marks.waves is None:
            raise EditError("This analysis did not look for P waves. Update it first")
        reach = SAME_P_WAVE_S * state.fs
        others = [old for old in state.documents.p_waves if abs(old.sample - edit.sample) > reach]
        edit = replace(edit, step=self._review.position + 1)
        return self._review.commit(
            title, documents=replace(state.documents, p_waves=(*others, edit))
        )
