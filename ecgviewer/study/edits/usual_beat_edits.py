"""The reviewer's corrections to the marks on the usual beat."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecgviewer.core.errors import EditError
from ecgviewer.core.median_beats import Mark, UsualMarks
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.trends.drawn_beat import mark_limits_s
from ecgviewer.study.edits.change import Change
from ecgviewer.study.storage.review import Review


class UsualBeatEdits:
    def __init__(self, review: Review, snapshot: Callable[[], Snapshot]) -> None:
        self._review, self._snapshot = review, snapshot

    def move_mark(self, mark: Mark, to_s: float) -> Change:
        """Put a mark at this time from the usual beat's sample. It moves as far on every beat."""
        documents, trends = self._review.latest().documents, self._snapshot().trends
        if trends is None:
            raise EditError("This analysis did not measure intervals. Update it first")
        usual = trends.st.usual
        if usual is None or np.isnan(trends.marks_s(usual)[mark]):
            raise EditError(f"The usual beat has no {mark.label} to move")
        earliest, latest = mark_limits_s(trends.marks_s(usual), mark)
        if not earliest <= to_s <= latest:
            raise EditError(
                f"The {mark.label} must lie from {1000 * earliest:.0f} to {1000 * latest:.0f} ms, "
                f"not at {1000 * to_s:.0f}"
            )
        now_s = trends.measured.marks_s[usual].tolist()
        moved = (trends.shifts_s != 0) & np.isfinite(now_s)
        marks_s = [now_s[each] if moved[each] else None for each in Mark]
        marks_s[mark] = float(to_s)
        marks = UsualMarks(trends.middle_of(usual), tuple(marks_s))
        documents = replace(documents, usual_marks=marks)
        return self._review.commit(f"Move the {mark.label}", documents=documents)

    def reset_marks(self) -> Change:
        """Put every mark back where the analysis placed it."""
        documents = replace(self._review.latest().documents, usual_marks=None)
        return self._review.commit("Reset the marks of the usual beat", documents=documents)
