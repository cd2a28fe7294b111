"""Serious episodes that a change of labels has made disappear."""

import numpy as np

from ecgviewer.findings.episodes.episode import KINDS, V_RUN_KINDS, EpisodeKind, Episodes

_VENTRICULAR = (EpisodeKind.VF, *V_RUN_KINDS)


def vanished_episodes(
    before: Episodes, after: Episodes, also: tuple[EpisodeKind, ...] = ()
) -> Episodes:
    """The ventricular runs, pauses and urgent episodes of `before` that `after` has not.

    One that has only grown or shrunk is still there. An urgent one must still be urgent.
    `also` are further kinds to watch.
    """
    before, after = before.accepted, after.accepted
    gone = np.zeros(len(before), bool)
    for kind in before.kinds:
        heirs = after.of_kind(*(_VENTRICULAR if kind in _VENTRICULAR else (kind,)))
        rows = before.rank == KINDS.index(kind)
        checks = [(rows & before.urgent, heirs.take(heirs.urgent))]
        if kind in (*_VENTRICULAR, EpisodeKind.PAUSE, *also):
            checks.append((rows & ~before.urgent, heirs))
        for watched, enough in checks:
            if watched.any():
                gone[watched] = _unshared(before.take(watched), enough)
    return before.take(gone)


def _unshared(episodes: Episodes, others: Episodes) -> np.ndarray:
    """True for each episode that has no more than a bordering beat in common with `others`."""
    return others.ranges.overlap(episodes.start, episodes.stop) <= 1
