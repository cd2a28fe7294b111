"""Carries the reviewer's verdicts over to the episodes of a new analysis."""

import numpy as np

from ecgviewer.findings.episodes.episode import V_RUN_KINDS, Episode, Episodes
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.snapshot import Snapshot

#: An episode is the one that was judged if each of its ends is within this time of the old one's,
#: or within this share of its length.
_SAME_END_S = 2.0
_SAME_END_SHARE = 0.1


def carried_verdicts(before: Snapshot, after: Snapshot) -> tuple[Judgement, ...]:
    """The verdicts of `after`, with those that fell off their episode put on its heir."""
    verdicts, fs, taken = list(after.verdicts), after.recording.fs, set[Episode]()
    for episode in unkept_verdicts(before.episodes, after.episodes):
        heir = _heir(episode, after.episodes, fs)
        if heir and heir not in taken and episode.verdict:
            taken.add(heir)
            verdicts = [each for each in verdicts if not each.is_on(episode)]
            verdicts.append(Judgement.of(heir, episode.verdict, fs))
    return tuple(verdicts)


def unkept_verdicts(before: Episodes, after: Episodes) -> list[Episode]:
    """The judged episodes of `before` whose verdict `after` does not show.

    A rejected one that is not found any more is as the reviewer wanted it.
    """
    unkept = []
    for episode in before.take(before.confirmed | before.rejected):
        heirs = _overlapping(episode, after)
        kept = heirs.confirmed.any() if episode.verdict == "confirmed" else heirs.rejected.all()
        if not kept:
            unkept.append(episode)
    return unkept


def _overlapping(episode: Episode, among: Episodes) -> Episodes:
    kin = among.of_kind(*(V_RUN_KINDS if episode.kind in V_RUN_KINDS else (episode.kind,)))
    return kin.take((kin.start < episode.stop) & (kin.stop > episode.start))


def _heir(episode: Episode, among: Episodes, fs: float) -> Episode | None:
    """None also if it has become another kind, or urgent: that is to be looked at again."""
    heirs = _overlapping(episode, among).of_kind(episode.kind)
    moved = np.maximum(abs(heirs.start - episode.start), abs(heirs.stop - episode.stop))
    reach = max(_SAME_END_S * fs, _SAME_END_SHARE * (episode.stop - episode.start))
    if not len(heirs) or moved.min() > reach:
        return None
    heir = heirs[int(moved.argmin())]
    return None if heir.verdict or heir.urgent > episode.urgent else heir
