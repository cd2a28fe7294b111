"""Whether one side's episodes are borne out by the other side's."""

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.findings.ec57 import LEARNING_PERIOD_S, Ratio, match_window
from ecgviewer.findings.episodes.ectopy import RUN_BEATS
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, S_RUN_KINDS, V_RUN_KINDS, EpisodeKind
from ecgviewer.findings.marks import spans_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot

_AF_KINDS = (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
#: The kinds on the other side that may bear an episode out, and the beats that they must share.
#: Any other kind needs only an overlap with its own.
_SUPPORT: dict[EpisodeKind, tuple[tuple[EpisodeKind, ...], int]] = {
    EpisodeKind.V_COUPLET: ((EpisodeKind.V_COUPLET, *V_RUN_KINDS), 2),
    EpisodeKind.S_COUPLET: ((EpisodeKind.S_COUPLET, *S_RUN_KINDS), 2),
    **dict.fromkeys(V_RUN_KINDS, (V_RUN_KINDS, RUN_BEATS)),
    **dict.fromkeys(S_RUN_KINDS, (S_RUN_KINDS, RUN_BEATS)),
    **dict.fromkeys(_AF_KINDS, (_AF_KINDS, 0)),
    **dict.fromkeys(BLOCK_KINDS, (BLOCK_KINDS, 0)),
}
#: Beat labels alone cannot say that these are absent.
NEED_RHYTHM_LABELS = (EpisodeKind.VF, *_AF_KINDS, *BLOCK_KINDS, EpisodeKind.NO_CAPTURE)


class ReferenceEpisodes:
    """The episodes that follow from a record's reference labels, by the program's own rules."""

    def __init__(self, ours: Snapshot, reference: Annotations) -> None:
        recording = ours.recording
        spans = tuple(spans_of(reference, recording.n_samples))
        self._ours, self._truth = ours, Snapshot(recording, reference.beats(), spans)
        learning = min(round(LEARNING_PERIOD_S * recording.fs), recording.n_samples)
        unscored = Ranges.merged([0], [learning]) | self._truth.intervals.vf
        self.scored = Ranges.merged([0], [recording.n_samples]) - unscored

    def found(self, *kinds: EpisodeKind) -> Ratio:
        """Of the reference's episodes. Several kinds must be of one family, as runs are."""
        return self._borne_out(self._truth, self._ours, kinds)

    def true(self, *kinds: EpisodeKind) -> Ratio:
        """Of the program's episodes."""
        return self._borne_out(self._ours, self._truth, kinds)

    def _borne_out(
        self, claiming: Snapshot, other: Snapshot, kinds: tuple[EpisodeKind, ...]
    ) -> Ratio:
        other_kinds, beats = _SUPPORT.get(kinds[0], (kinds, 0))
        claims = claiming.episodes.of_kind(*kinds).ranges
        claims = claims.take(self.scored.overlap(claims.start, claims.stop) > 0)
        window = match_window(claiming.recording.fs)
        start, stop = claims.start - window, claims.stop + window
        shared = Ranges.merged(start, stop) & other.episodes.of_kind(*other_kinds).ranges
        first, after = np.searchsorted(other.intervals.sample, [shared.start, shared.stop])
        enough = shared.take(after - first >= beats)
        return Ratio(int(np.count_nonzero(enough.overlap(start, stop))), len(claims))
