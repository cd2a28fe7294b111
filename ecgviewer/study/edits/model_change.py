"""What an answer, Retrain or a new analysis did to undecided beats, and taking a part back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ecgviewer.adaptation.lessons import differing_time
from ecgviewer.adaptation.trial import FEWEST_DECISIONS, Trial
from ecgviewer.core.beats import Origin
from ecgviewer.core.errors import EditError
from ecgviewer.core.rhythms import VENTRICULAR_RHYTHMS, Rhythm, rhythm_of
from ecgviewer.findings.episodes.episode import (
    BLOCK_KINDS,
    COUNTED_ONLY,
    KINDS,
    RHYTHM_KINDS,
    VT_KINDS,
    Episode,
    EpisodeKind,
    Episodes,
)
from ecgviewer.findings.episodes.vanished import vanished_episodes
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.wording import describe, format_time, in_a_sentence, listing, plural
from ecgviewer.study.edits.carrying import unkept_verdicts
from ecgviewer.study.edits.change import Change, Relabelling, Renaming
from ecgviewer.study.edits.decisions import commit_decisions, decided, indices_of, restored
from ecgviewer.study.storage.records import Learned, Stroke
from ecgviewer.study.storage.review import Review

_EPISODES_NAMED = 3
_WATCHED = (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER, EpisodeKind.SVT, *BLOCK_KINDS)


@dataclass(frozen=True, eq=False)
class ModelChange(Change):
    #: The review before and after.
    snapshots: tuple[Snapshot, Snapshot]

    @cached_property
    def vanished(self) -> Episodes:
        """The ventricular runs, pauses and urgent episodes that are gone. A thread may ask."""
        return vanished_episodes(self.snapshots[0].episodes, self.snapshots[1].episodes)

    @property
    def new_findings(self) -> str:
        """Such as "Episodes: pause 3 (was 1)."; "" if each kind has as many as before."""
        before, after = (snapshot.episodes.accepted for snapshot in self.snapshots)
        counts = [
            (kind, len(after.of_kind(kind)), len(before.of_kind(kind)))
            for kind in RHYTHM_KINDS
            if kind not in COUNTED_ONLY
        ]
        named = [
            f"{in_a_sentence(kind.label)} {now:,} (was {was:,})"
            for kind, now, was in counts
            if now != was
        ]
        return f"Episodes: {listing(named)}." if named else ""

    @property
    def warning(self) -> str:
        """Names the episodes that have vanished or lost their verdict; "" if none has."""
        gone = [f"No longer found: {self._named(self.vanished)}."] if self.vanished else []
        if self.unjudged:
            gone.append(f"Changed too much to keep your verdict: {self._named(self.unjudged)}.")
        return " ".join(gone)

    @cached_property
    def unjudged(self) -> list[Episode]:
        """The episodes that had a verdict, which has not been kept, beside those that vanished."""
        unkept = unkept_verdicts(*(snapshot.episodes for snapshot in self.snapshots))
        gone = set(self.vanished.take(self.vanished.confirmed))
        return [episode for episode in unkept if episode not in gone]

    def _named(self, episodes: Sequence[Episode]) -> str:
        """The first few, which are the most serious."""
        recording, more = self.snapshots[0].recording, len(episodes) - _EPISODES_NAMED
        names = [
            f"{in_a_sentence(episode.title)} at {format_time(episode.start, recording)}"
            f" ({'urgent, ' * episode.urgent}{describe(episode) or episode.verdict})"
            for episode in episodes[:_EPISODES_NAMED]
        ]
        return listing(names + ([plural(more, "more such episode")] if more > 0 else []))


@dataclass(frozen=True, eq=False)
class MarkChange(ModelChange):
    #: The range that was marked or answered.
    subject: tuple[int, int]
    #: What the reviewer drew or cleared, if that was one thing.
    stroke: Stroke | None
    #: Further ranges that the reviewer looked at and overruled. What goes from them is no news.
    seen: tuple[tuple[int, int], ...] = field(default=(), kw_only=True)

    @property
    def remark(self) -> str:
        """Says so if the timeline is not what the reviewer drew; "" if it is."""
        stroke, timeline = self.stroke, self.snapshots[1].rhythms
        if not (stroke and (rhythm := rhythm_of(stroke.kind))):
            return ""
        there = [each for each, _, _ in timeline.between(stroke.start, stroke.stop)]
        if not stroke.present:
            still = rhythm in there and rhythm != Rhythm.SINUS
            name = in_a_sentence(rhythm.short_label)
            return f"Its labels or the analysis still say {name}. Mark it as another rhythm" * still
        others = [
            in_a_sentence(each.short_label) for each in dict.fromkeys(there) if each != rhythm
        ]
        if others and rhythm in VENTRICULAR_RHYTHMS and not stroke.spares:
            return "The beats that were decided as S keep their label, and are left out of the mark"
        return f"Left as it was within the mark: {listing(others)}" if others else ""

    @cached_property
    def unjudged(self) -> list[Episode]:
        """None, since whoever marks an episode anew has judged it anew."""
        return []

    @cached_property
    def vanished(self) -> Episodes:
        """Also the AF, flutter, SVT and block that went without being the subject."""
        before, after = (snapshot.episodes for snapshot in self.snapshots)
        gone, (start, stop) = vanished_episodes(before, after, _WATCHED), self.subject
        overruled = Ranges.of_pairs(self.seen).overlap(gone.start, gone.stop)
        gone = gone.take(2 * overruled < gone.stop - gone.start)
        shared = np.minimum(gone.stop, stop) - np.maximum(gone.start, start)
        ventricular = np.isin(gone.rank, [KINDS.index(kind) for kind in VT_KINDS])
        return gone.take((shared <= 0) | gone.urgent | (ventricular & (2 * shared < stop - start)))


@dataclass(frozen=True, eq=False)
class Retrained(ModelChange):
    trial: Trial
    #: The rhythms and detections that had been learned before, and that are now.
    learned: tuple[Learned, Learned]

    @cached_property
    def rhythm_changes(self) -> list[Renaming]:
        """The time that it has given to another rhythm, the longest first."""
        (old, new), (before, after) = self.learned, self.snapshots
        if old.spans == new.spans:
            return []
        changed, found = differing_time(before.spans, after.spans), []
        for was in before.rhythms.totals:
            own = before.rhythms.ranges(was) & changed
            for now in after.rhythms.totals if own else ():
                if now != was and (time := own & after.rhythms.ranges(now)):
                    found.append(Renaming(was, now, time, before.recording.fs))
        return sorted(found, key=lambda each: -each.time.total)

    @property
    def verdict(self) -> str:
        """What it learned, how it did on the beats that it was not told, and what came of that."""
        (old, new), parts = self.learned, []
        if self.rhythm_changes:
            changes = listing([each.title for each in self.rhythm_changes[:_EPISODES_NAMED]])
            parts += [f"Like the rhythms that you corrected: {changes}.", self.new_findings]
        if removed := len({*new.removed} - {*old.removed}):
            parts.append(f"It removed {plural(removed, 'beat')} like those that you deleted.")
        if added := len({*new.added} - {*old.added}):
            parts.append(f"It added {plural(added, 'beat')} like those that you inserted.")
        if self.trial.better or not parts:
            parts.append(self._verdict_on_labels)
        return " ".join(filter(None, parts))

    @property
    def _verdict_on_labels(self) -> str:
        trial = self.trial
        tried = f"Tested on {plural(trial.beats, 'beat')} that you decided or read"
        counts = f"it got {trial.wrong_after:,} wrong, against {trial.wrong_before:,} before"
        if trial.better:
            if trial.wrong_after < trial.wrong_before:
                return f"{tried}, {counts}."
            how = "made your own labels clearly likelier"
            how = how if trial.nearer else "got more of your own labels right"
            return f"{tried}, it {how}, though in all {counts}."
        kept = "every beat keeps its group" if len(self.changed) else "the labels stay as they were"
        if not trial.decisions:
            return f"No label was corrected, and nothing else is like your edits, so {kept}."
        if trial.decisions < FEWEST_DECISIONS:
            return f"One beat is too little to learn from, so {kept}. Correct a few more like it."
        tried = f"Of {plural(trial.beats, 'checked beat')}"
        return f"Retrain was no better, so {kept}. {tried} {counts}. Correct more of one kind."


def take_back(review: Review, relabelling: Relabelling) -> Change:
    """Give these beats their former label, as the reviewer's decision.

    Those that have been decided or changed again since are left as they are.
    """
    beats = review.latest().beats
    if not len(samples := relabelling.still_changed(beats)):
        raise EditError(f"No beat of {relabelling.title} is left to take back")
    if relabelling.new:
        rows = decided(review, indices_of(beats, samples), relabelling.old, Origin.TEMPLATE)
    else:
        rows = restored(review, samples, relabelling.old)
    return commit_decisions(review, f"Take back {len(samples):,} {relabelling.direction}", rows)
