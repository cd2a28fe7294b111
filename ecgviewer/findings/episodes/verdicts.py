"""The reviewer's verdicts, and which episode each one is on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import SAME_BEAT_S
from ecgviewer.findings.episodes.episode import VERDICTS, Episode, EpisodeKind, Episodes, Verdict

#: An episode is still the same while neither end has moved by more than this share of its length,
#: or further than a beat's mark can.
_SLACK_SHARE = 0.05


@dataclass(frozen=True)
class Judgement:
    """A verdict, with the episode as it was when it was judged."""

    kind: EpisodeKind
    start: int
    stop: int
    verdict: Verdict
    #: By how many samples each end of the episode may move.
    slack: int

    @classmethod
    def of(cls, episode: Episode, verdict: Verdict, fs: float) -> "Judgement":
        return cls.on(episode.kind, episode.start, episode.stop, verdict, fs)

    @classmethod
    def on(
        cls, kind: EpisodeKind, start: int, stop: int, verdict: Verdict, fs: float
    ) -> "Judgement":
        slack = max(SAME_BEAT_S * fs, _SLACK_SHARE * (stop - start))
        return cls(kind, start, stop, verdict, round(slack))

    def is_on(self, episode: Episode) -> bool:
        moved = max(abs(episode.start - self.start), abs(episode.stop - self.stop))
        return episode.kind == self.kind and moved <= self.slack


def with_slack(
    judgements: tuple[Judgement, ...], episodes: Callable[[], Episodes], fs: float
) -> tuple[Judgement, ...]:
    """Let the verdicts of format 1, which have no slack, follow the episodes that they are on."""
    if all(each.slack for each in judgements):
        return judgements
    found = episodes()
    judged = found.take(found.confirmed | found.rejected)
    loosened = {
        each: Judgement.of(episode, each.verdict, fs)
        for each in judgements
        for episode in judged
        if not each.slack and each.is_on(episode)
    }
    return tuple(loosened.get(each, each) for each in judgements)


def verdict_codes(
    judgements: Sequence[Judgement],
    kind: EpisodeKind,
    start: NDArray[np.int64],
    stop: NDArray[np.int64],
) -> NDArray[np.int8]:
    """The `verdict` column for episodes of one kind, given in time order."""
    codes = np.zeros(len(start), np.int8)
    for judged in (each for each in judgements if each.kind == kind):
        edges = [judged.start - judged.slack, judged.start + judged.slack + 1]
        first, after = start.searchsorted(edges)
        near = slice(first, after)
        moved = np.maximum(abs(start[near] - judged.start), abs(stop[near] - judged.stop))
        if len(moved) and moved.min() <= judged.slack:
            codes[first + moved.argmin()] = VERDICTS.index(judged.verdict)
    return codes


def rejected(
    judgements: Sequence[Judgement],
    kind: EpisodeKind,
    start: NDArray[np.int64],
    stop: NDArray[np.int64],
) -> NDArray[np.bool_]:
    """True for each of these episodes, in time order, that the reviewer has rejected."""
    return verdict_codes(judgements, kind, start, stop) == VERDICTS.index("rejected")
