"""Carries the reviewer's verdicts over to the episodes of a new analysis."""

import numpy as np

from ecgviewer.findings.episodes.episode import V_RUN_KINDS, Episode, Episodes
from ecgviewer.findings.episodes.verdicts import Judgement

#: An episode is the one that was judged if each of its ends is within this time of the old one's,
#: or within this share of its length.
_SAME_END_S = 2.0
_SAME_END_SHARE = 0.1


def carried_verdicts(
    verdicts: tuple[Judgement, ...], before: Episodes, unjudged: Episodes, fs: float
) -> tuple[Judgement, ...]:
    """The `verdicts` on the episodes `before`, put on their heirs among the `unjudged` new ones.

    One whose episode has changed too much is dropped, or it would cut a hole in the new one.
    """
    kept, carried, taken = list(verdicts), [], set[Episode]()
    for episode in before.take(before.confirmed | before.rejected):
        if _overlapping(episode, unjudged):
            kept = [each for each in kept if not each.is_on(episode)]
        if (heir := _heir(episode, unjudged, fs)) and heir not in taken and episode.verdict:
            taken.add(heir)
            carried.append(Judgement.of(heir, episode.verdict, fs))
    return (*kept, *carried)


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
    return None if heir.urgent > episode.urgent else heir
