"""Moving through the recording by key: beat by beat, page by page, or to the next of a group."""

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.labels import Group
from ecgviewer.ui.state.review_context import ReviewContext

#: A page turn keeps this share in sight, so no beat is only ever seen cut by the edge.
_PAGE_OVERLAP = 0.06
#: The strip moves on once the current beat comes this near its edge, as a share of its width.
_EDGE = 0.05
_POINT_STEP_S = 0.08


class Navigator:
    """`direction` is 1 for later and -1 for earlier."""

    def __init__(self, context: ReviewContext) -> None:
        self._context = context

    def step_beat(self, direction: int, *, extend: bool = False) -> None:
        context = self._context
        start, stop = context.viewport.range
        current = context.selection.current
        if current is not None and start <= current < stop:
            beat = _following(context.beats.sample, current, direction)
        elif context.selection.point is not None and start <= context.selection.point < stop:
            beat = _following(context.beats.sample, context.selection.point, direction)
        else:
            beat = _following(context.beats.sample, start - 1 if direction > 0 else stop, direction)
        if beat is None:
            return
        if extend and current is not None:
            first, last = int(context.selection.samples[0]), int(context.selection.samples[-1])
            anchor = first if current == last else last
            context.selection.select_range(
                min(anchor, beat), max(anchor, beat) + 1, current=beat, show=False
            )
        else:
            context.selection.select([beat], show=False)
        self._keep_in_sight(beat)

    def step_point(self, direction: int, *, extend: bool = False) -> None:
        """Move in time rather than by beats, for ranges that have none."""
        context = self._context
        here = context.selection.place
        there = here + direction * round(_POINT_STEP_S * context.recording.fs)
        there = min(max(there, 0), context.recording.n_samples - 1)
        if extend:
            start, stop = context.selection.range or (here, here)
            anchor = start if abs(here - stop) <= abs(here - start) else stop
            context.selection.select_range(
                min(anchor, there), max(anchor, there), point=there, show=False
            )
        else:
            context.selection.point_at(there)
        self._keep_in_sight(there)

    def turn_page(self, direction: int) -> None:
        start, stop = self._context.viewport.range
        self._context.viewport.move_to(start + direction * (stop - start) * (1 - _PAGE_OVERLAP))

    def to_end(self, direction: int) -> None:
        self._context.selection.go_to(self._context.recording.n_samples if direction > 0 else 0)

    def to_group(self, group: Group, direction: int) -> None:
        beats = self._context.beats
        self.to_next(beats.sample[beats.group == int(group)], direction, f"{group.name} beat")

    def to_doubtful(self, direction: int) -> None:
        beats = self._context.beats
        self.to_next(beats.sample[beats.doubtful], direction, "doubtful beat")

    def to_first_listed(self) -> None:
        if (beat_list := self._context.stepper.beat_list) and len(beat_list.samples):
            self._context.selection.go_to_beat(int(beat_list.samples[0]))

    def to_listed(self, direction: int) -> None:
        if beat_list := self._context.stepper.beat_list:
            self.to_next(beat_list.samples, direction, "beat to step to")

    def to_next(self, samples: NDArray[np.int64], direction: int, what: str) -> None:
        """Go to the next of `samples`, or say that there is no further `what`."""
        context = self._context
        start, stop = context.viewport.range
        here = context.selection.place
        if here not in (context.selection.current, context.selection.point):
            here = start - 1 if direction > 0 else stop
        found = _following(samples, here, direction)
        if found is None:
            context.said.emit(f"No {'later' if direction > 0 else 'earlier'} {what}")
        else:
            context.selection.go_to_beat(found)

    def _keep_in_sight(self, sample: int) -> None:
        start, stop = self._context.viewport.range
        edge = _EDGE * (stop - start)
        if not start + edge <= sample < stop - edge:
            self._context.viewport.centre_on(sample)


def _following(samples: NDArray[np.int64], here: int, direction: int) -> int | None:
    if direction > 0:
        index = int(np.searchsorted(samples, here, side="right"))
    else:
        index = int(np.searchsorted(samples, here)) - 1
    return int(samples[index]) if 0 <= index < len(samples) else None
