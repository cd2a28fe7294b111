"""The commands for waves: showing their marks, and adding or removing a blocked P wave."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QMenu

from ecgviewer.core.beats import nearest_indices
from ecgviewer.study.marks import SAME_P_WAVE_S
from ecgviewer.ui.state.navigation import Navigator
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip.strip_view import Strip
from ecgviewer.ui.widgets.menu_entries import add, add_switch

#: The mark goes to the highest point this near the cursor, which moves in steps of twice that.
_SNAP_S = 0.04
#: The baseline under a P wave is drawn between the points this far to each side.
_BASELINE_S = 0.12


class WaveCommands:
    def __init__(
        self, context: ReviewContext, strip: Strip, edit: QMenu, go: QMenu, view: QMenu
    ) -> None:
        """The commands are added to the menus `edit`, `go` and `view`."""
        self._context, self._strip = context, strip
        self.marks = add_switch(view, "Wave &Marks", self._show_marks, "D")
        self.marks.setIconText("Waves")
        self.marks.setToolTip("Show the onset and end of each P, QRS and T wave (D)")
        edit.addSeparator()
        self.edits = [
            add(edit, "Add Blocked &P Wave", self._add, "Shift+P"),
            add(edit, "Remove P &Wave", self._remove, "Shift+X"),
        ]
        go.addSeparator()
        for text, direction, key in (("Next", 1, "Shift+B"), ("Previous", -1, "Ctrl+Shift+B")):
            add(go, f"{text} Blocked P Wave", partial(self._step, direction), key, repeats=True)

    def _has_waves(self) -> bool:
        """Whether the analysis has waves. If not, the reviewer is told why."""
        study = self._context.study
        if study.snapshot().waves is not None:
            return True
        self._context.said.emit(
            "This analysis did not look for waves. Choose Model › Update the Analysis"
            if study.analyzed
            else "Waves are marked once the recording has been analysed"
        )
        return False

    def _show_marks(self, shown: bool) -> None:
        self._strip.show_waves(shown)
        if shown:
            self._has_waves()

    def _step(self, direction: int) -> None:
        if self._has_waves() and (marks := self._strip.wave_marks):
            Navigator(self._context).to_next(marks.unconducted, direction, "blocked P wave")

    def _cursor(self) -> int | None:
        """The picked point on the strip. If there is none, the reviewer is told how to pick it."""
        context, point = self._context, self._context.selection.point
        if not self._has_waves():
            return None
        if point is None or not context.viewport.shows(point):
            context.said.emit("Click the P wave first, or go to it with Ctrl+arrows")
            return None
        return point

    def _add(self) -> None:
        context = self._context
        if (point := self._cursor()) is None:
            return
        marked = context.study.snapshot().marked
        if (marked.left_out | marked.without_s | marked.vt).contains(np.array([point]))[0]:
            context.said.emit("No P wave counts under this mark. Clear it first (Ctrl+K)")
            return

        def add_at_peak() -> None:
            peak = self._peak_near(point)
            context.study.waves.add_blocked_p(peak)
            context.selection.point_at(peak)

        context.editor.run(add_at_peak)

    def _remove(self) -> None:
        context, marks = self._context, self._strip.wave_marks
        if (point := self._cursor()) is None or marks is None:
            return
        peaks = marks.p_peaks
        peak = int(peaks[nearest_indices(peaks, np.array([point]))[0]]) if len(peaks) else None
        if peak is None or abs(peak - point) > SAME_P_WAVE_S * context.recording.fs:
            context.said.emit("No P wave is marked here")
        else:
            context.editor.run(partial(context.study.waves.remove_p, peak))

    def _peak_near(self, sample: int) -> int:
        """Where the leads on show stand out most from their baseline."""
        context, fs = self._context, self._context.recording.fs
        side, snap = round(_BASELINE_S * fs), round(_SNAP_S * fs)
        signal = context.display.signal.read(sample - side, sample + side + 1)
        signal = np.nan_to_num(signal[list(context.display.leads)])
        baseline = np.linspace(signal[:, 0], signal[:, -1], signal.shape[1], axis=1)
        height = abs(signal - baseline).sum(axis=0)[side - snap : side + snap + 1]
        return int(np.clip(sample - snap + height.argmax(), 0, context.recording.n_samples - 1))
