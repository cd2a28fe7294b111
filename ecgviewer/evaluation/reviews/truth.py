"""What a record's reference says of its rhythms and of the report's first page."""

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.beats import SAME_BEAT_S, Beats
from ecgviewer.core.labels import Group
from ecgviewer.core.recording import Recording
from ecgviewer.core.rhythms import ALL_RHYTHMS, ATRIAL_RHYTHMS, Reading, Rhythm
from ecgviewer.core.spans import WITHOUT_S, Span, SpanKind
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, VT_KINDS, Episode, EpisodeKind
from ecgviewer.findings.marks import spans_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.corrections import Corrections
from ecgviewer.findings.snapshot import Snapshot

_ATRIAL = (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
#: Each finding that the page must have or lack, with its kinds and its least length in s.
_FINDINGS = {
    "VT": (VT_KINDS, 0),
    "pause": ((EpisodeKind.PAUSE,), 0),
    "block": (BLOCK_KINDS, 0),
    "AF": (_ATRIAL, 30),
    "SVT": ((EpisodeKind.SVT,), 30),
}
#: A total, and an extreme of rate, is right within this share.
_SHARE = 0.1
_BEATS = 20
_BURDEN_POINTS = 2.0


class Truth:
    """The reference's beats and rhythm marks, with the episodes that follow from them."""

    def __init__(self, recording: Recording, reference: Annotations) -> None:
        beats, whole = reference.beats(), Ranges.merged([0], [recording.n_samples])
        spans = _with_af_under_patterns(spans_of(reference, recording.n_samples))
        # With a reading, a run of labels begins and ends as it does in the scored review.
        self.snapshot = Snapshot(
            recording, beats, spans, reading=_blank(beats), corrections=Corrections(stated=whole)
        )

    def rhythm_of(self, start: int, stop: int) -> Rhythm:
        """The one that fills most of these samples."""
        time = np.zeros(len(ALL_RHYTHMS))
        for rhythm, first, last in self.snapshot.rhythms.between(start, stop):
            time[rhythm.column] += min(last, stop) - max(first, start)
        return ALL_RHYTHMS[time.argmax()]

    def has(self, episode: Episode) -> bool:
        """Whether most of it is true. The reference has no ST shifts, so none is."""
        beats, fs = self.snapshot.beats, self.snapshot.recording.fs
        if episode.kind in (EpisodeKind.SLOWEST, EpisodeKind.FASTEST):
            reach = SAME_BEAT_S * fs
            own = beats.sample[beats.between(episode.start - reach, episode.stop + reach)]
            bpm = 60 * fs / np.diff(own).mean() if len(own) > 1 else 0
            return bool(abs(bpm - (episode.rate_bpm or 0)) <= _SHARE * bpm)
        kinds = next((own for own, _ in _FINDINGS.values() if episode.kind in own), (episode.kind,))
        true = self.snapshot.episodes.of_kind(*kinds).ranges
        shared = true & Ranges.merged([episode.start], [episode.stop])
        return 2 * shared.total > episode.stop - episode.start

    def faults(self, shown: Snapshot) -> list[str]:
        """What is wrong on the first page of `shown`; none if it is right."""
        faults, pair = [], (shown.summary, self.snapshot.summary)
        for name, (kinds, least_s) in _FINDINGS.items():
            longest = (each.episodes.of_kind(*kinds).longest for each in pair)
            there, true = (bool(each and each.duration_s >= least_s) for each in longest)
            if there != true:
                faults.append(f"{'false' if there else 'missed'} {name}")
        for group in (Group.V, Group.S):
            count, due = (each.counts[group] for each in pair)
            if abs(count - due) > max(_SHARE * due, _BEATS):
                faults.append(f"{count:,} {group.name} for {due:,}")
        burden, true_burden = (each.time_in_percent(*_ATRIAL) for each in pair)
        if abs(burden - true_burden) > _BURDEN_POINTS:
            faults.append(f"AF {burden:.1f}% for {true_burden:.1f}%")
        return faults

    def wrong_rhythm_s(self, shown: Snapshot) -> float:
        """Of the time that both can read. AF and flutter count as one rhythm."""
        ours, true = shown.rhythms, self.snapshot.rhythms
        wrong = Ranges.merged([0], [shown.recording.n_samples])
        wrong -= ours.ranges(Rhythm.UNREADABLE) | true.ranges(Rhythm.UNREADABLE)
        for same in (ATRIAL_RHYTHMS, *((each,) for each in Rhythm)):
            wrong -= ours.ranges(*same) & true.ranges(*same)
        return wrong.total / shown.recording.fs


def _with_af_under_patterns(spans: list[Span]) -> tuple[Span, ...]:
    """MIT-BIH has one mark at a time, so its mark of bigeminy interrupts an AF that goes on."""
    patterns = Ranges.of(spans, SpanKind.BIGEMINY, SpanKind.TRIGEMINY)
    joined = [each for each in spans if each.kind not in WITHOUT_S]
    for kind in WITHOUT_S:
        own = Ranges.of(spans, kind)
        own |= patterns.take(own.contains(patterns.start - 1) & own.contains(patterns.stop))
        joined += [Span(*pair, kind) for pair in own.pairs]
    return tuple(sorted(joined))


def _blank(beats: Beats) -> Reading:
    """A reading of one step, which has no opinion."""
    rhythms, atria = np.zeros((1, len(Rhythm)), np.float16), np.zeros((1, 2), np.float16)
    groups, uncompared = beats.probabilities.astype(np.float16), np.zeros((0, 2), np.int64)
    return Reading(np.zeros(1, np.int64), rhythms, atria, beats.sample, groups, uncompared)
