"""Choosing the ranges of ECG that best show each finding."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.analysis import QUALITY_WINDOW_S
from ecgviewer.core.caching import once_for_each
from ecgviewer.core.clock import format_duration
from ecgviewer.core.rhythms import ATRIAL_RHYTHMS
from ecgviewer.findings.episodes.episode import (
    BLOCK_KINDS,
    COUNTED_ONLY,
    VT_KINDS,
    Episode,
    EpisodeKind,
    Episodes,
)
from ecgviewer.findings.ranges import Ranges, rows_between
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.trends.positional import is_positional
from ecgviewer.findings.trends.st_episodes import deepest_point
from ecgviewer.findings.words.main_findings import (
    POSITIONAL_ST,
    UNDERSENSING,
    finding_code,
    main_findings,
    suspected_sensing,
)
from ecgviewer.findings.words.wording import describe, format_figure, format_time
from ecgviewer.report.strip import STRIP_S

FRONT_STRIP = "front"

#: Shown from start to end if that takes no more than `_MOST_ROWS`; otherwise both ends are shown.
_SHOWN_WHOLE = (
    EpisodeKind.VF,
    *VT_KINDS,
    EpisodeKind.SVT,
    EpisodeKind.PAUSE,
    EpisodeKind.NO_CAPTURE,
    *BLOCK_KINDS,
)
_ATRIAL = (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
_SLOW = (EpisodeKind.V_RUN, EpisodeKind.JUNCTIONAL, EpisodeKind.S_RUN)
_RATES = (EpisodeKind.BRADYCARDIA, EpisodeKind.TACHYCARDIA)
_EXTREMES = (EpisodeKind.SLOWEST, EpisodeKind.FASTEST)
_MOST_ROWS = 3
_MOST_URGENT = 3
_LEAD_IN_S = 2.0
_CANDIDATES = 200


class ExampleStrip(NamedTuple):
    title: str
    details: str
    #: The first sample of each row.
    starts: list[int]
    marked: tuple[int, int] = (0, 0)
    urgent: bool = False
    with_context: bool = True
    #: The lead of an ST shift.
    lead: str | None = None
    #: Names it in the report's `Layout`.
    key: str = ""
    #: The code of the main finding that it shows, if any.
    code: str = ""
    caption: str = ""
    shown: bool = True


class ExampleStrips:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._recording = snapshot, snapshot.recording
        self._length = round(STRIP_S * snapshot.recording.fs)

    def __iter__(self) -> Iterator[ExampleStrip]:
        """The strips in the findings' order, with the reviewer's choices. Some are not `shown`."""
        return iter(self._all)

    @cached_property
    def front(self) -> ExampleStrip:
        """The most telling one, in one row: of the first finding, or else the usual rhythm."""
        shown = [each for each in self if each.shown]
        telling = (each for each in shown if each.code and each.code != POSITIONAL_ST)
        first = next(telling, None) or self._all[-1]
        row = first.starts[0]
        if first.code in (EpisodeKind.PAUSE, EpisodeKind.NO_CAPTURE) and len(first.starts) > 1:
            row = self._inside(first.marked[0] - round(self._recording.fs))
        return self._as_chosen(first._replace(starts=[row], key=FRONT_STRIP, shown=True))

    @property
    def _all(self) -> list[ExampleStrip]:
        return _strips_of(self._snapshot)

    def _choose_all(self) -> list[ExampleStrip]:
        codes = [finding.code for finding in main_findings(self._snapshot.summary)]
        found = [each if each.code in codes else each._replace(code="") for each in self._found()]
        found.sort(key=lambda each: [*codes, ""].index(each.code))
        return [self._as_chosen(each) for each in (*found, self._typical())]

    def _found(self) -> Iterator[ExampleStrip]:
        summary = self._snapshot.summary
        episodes = summary.episodes
        for kind in episodes.kinds:
            parts = episodes.by_name(kind) if kind != EpisodeKind.NOT_ANALYSED else []
            if kind == EpisodeKind.ST_SHIFT:
                parts = [part for part in summary.st_shifts if part]
            for part in parts:
                for episode, why in self._chosen(part).items():
                    yield self._of_episode(episode, why, len(part))
            if kind == EpisodeKind.AF:
                yield from self._fastest_in_af(episodes.of_kind(kind).ranges)
        yield from self._uncompared()
        for code, ranges in suspected_sensing(summary).items():
            start, stop = ranges.pairs[ranges.lengths.argmax()]
            title = "Suspected undersensing" if code == UNDERSENSING else "Below the lower rate"
            details = self._details(start, f"longest of {len(ranges):,}" * (len(ranges) > 1))
            starts = [self.centred((start + stop) // 2)]
            yield ExampleStrip(title, details, starts, (start, stop), key=code, code=code)

    def _as_chosen(self, example: ExampleStrip) -> ExampleStrip:
        """A strip that was moved is titled by what it now shows."""
        choice = self._snapshot.notes.layout.strip(example.key)
        if choice.sample is not None:
            example = self._at(choice.sample, example)._replace(key=example.key, code=example.code)
        return example._replace(caption=choice.caption or example.caption, shown=choice.shown)

    def _at(self, sample: int, former: ExampleStrip) -> ExampleStrip:
        episodes, start = self._snapshot.summary.episodes, self.centred(sample)
        near = episodes.take((episodes.start < start + self._length) & (episodes.stop > start))
        named = [each for each in near if each.kind not in _EXTREMES]
        same = [
            each for each in named if former.key.startswith(f"{finding_code(each)}:{each.kind}")
        ]
        if episode := next(iter(same or named), None):
            return self._of_episode(episode)._replace(starts=[start])
        return self._plain(self._snapshot.rhythms.at(sample).label, start)

    def centred(self, sample: int, rows: int = 1) -> int:
        """Where `rows` strips start that have `sample` in their middle."""
        return self._inside(sample - rows * self._length // 2, rows)

    def _chosen(self, episodes: Episodes) -> dict[Episode, str]:
        """The episodes of one kind that deserve a strip, each with the reason."""
        first = episodes[0]
        if first.kind in COUNTED_ONLY:
            among = episodes.take(episodes.confirmed) or episodes
            return {among[self._clearest(among.start)]: "one"}
        chosen = {episodes.longest: "longest"}
        if first.kind in (*VT_KINDS, EpisodeKind.SVT):
            chosen.setdefault(episodes.faster_than_longest, "fastest")
        chosen.setdefault(episodes.deepest, "largest")
        for number, episode in enumerate(episodes.take(episodes.urgent)[:_MOST_URGENT]):
            chosen.setdefault(episode, f"one {number}")
        return {episode: why for episode, why in chosen.items() if episode}

    def _of_episode(self, episode: Episode, why: str = "", count: int = 1) -> ExampleStrip:
        size = format_figure(episode.rate_bpm, " bpm") if episode.kind in _EXTREMES else None
        which = f"{why.split()[0]} of {count:,}" if count > 1 else ""
        title, code = episode.title, finding_code(episode)
        if is_positional(episode, self._snapshot.trends):
            title, code = f"Positional {title}", POSITIONAL_ST
        return ExampleStrip(
            title,
            self._details(episode.start, which, size or describe(episode), episode.verdict),
            self._rows(episode),
            (episode.start, episode.stop),
            episode.urgent,
            with_context=episode.kind not in COUNTED_ONLY,
            lead=episode.lead,
            key=f"{code}:{episode.kind}:{why}",
            code=code,
        )

    def _rows(self, episode: Episode) -> list[int]:
        kind, middle = episode.kind, (episode.start + episode.stop) // 2
        rows = math.ceil((episode.duration_s + 1) / STRIP_S)
        lead_in = round(_LEAD_IN_S * self._recording.fs)
        onset = self._inside(episode.start - lead_in)
        if episode.lead and (trends := self._snapshot.trends):
            point = deepest_point(trends, episode.start, episode.stop)
            return [self.centred(trends.middle_of(point[0]) if point and rows > 2 else middle)]
        if rows == 1 or (kind in _SHOWN_WHOLE and rows <= _MOST_ROWS):
            return [self.centred(middle, rows) + row * self._length for row in range(rows)]
        if kind in _SHOWN_WHOLE:
            return [onset, self._inside(episode.stop + lead_in - self._length)]
        if kind in _EXTREMES:
            return [self.centred(middle)]
        own = Ranges.merged([episode.start], [episode.stop])
        if kind in _RATES:
            return [self.centred(self._ordinary(own) or middle)]
        if kind in _ATRIAL:  # beneath pacing or VT a strip would show that, and not the atria
            plain = own & self._snapshot.rhythms.ranges(*ATRIAL_RHYTHMS)
            within = self.centred(self._ordinary(plain) or self._ordinary(own) or middle)
            is_plain = plain.contains(np.array([onset + self._length // 2]))[0]
            has_onset = is_plain and onset > 0 and within >= onset + self._length
            return [onset, within] if has_onset else [within]
        return [onset]

    def _fastest_in_af(self, ranges: Ranges) -> Iterator[ExampleStrip]:
        rate, fastest = self._snapshot.heart_rate, self._snapshot.summary.fastest
        windows = rate.windows_within(ranges)
        if not len(windows):
            return
        window = windows[rate.bpm[windows].argmax()]
        start, stop = int(rate.start[window]), int(rate.end[window]) + 1
        if not fastest or fastest.start != start:
            details = self._details(start, format_figure(rate.bpm[window], " bpm"))
            starts = [self.centred((start + stop) // 2)]
            title = "Fastest rate in atrial fibrillation"
            yield ExampleStrip(title, details, starts, (start, stop), key="af:fastest", code="af")

    def _uncompared(self) -> Iterator[ExampleStrip]:
        if ranges := self._snapshot.uncompared:
            start, stop = ranges.pairs[ranges.lengths.argmax()]
            details = self._details(start, format_duration((stop - start) / self._recording.fs))
            starts = [self.centred((start + stop) // 2)]
            title = "Wide complexes, not named"
            yield ExampleStrip(title, details, starts, (start, stop), True, key="wide", code="wide")

    def _typical(self) -> ExampleStrip:
        whole = Ranges.merged([0], [self._recording.n_samples])
        named = self._snapshot.episodes.accepted.of_kind(*_SHOWN_WHOLE, *_ATRIAL, *_SLOW).ranges
        sample = self._ordinary(whole - named) or self._ordinary(whole)
        title = "Middle of the recording" if sample is None else "Typical rhythm"
        return self._plain(title, self.centred(sample or whole.total // 2))._replace(key="typical")

    def _plain(self, title: str, start: int) -> ExampleStrip:
        bpm = self._snapshot.heart_rate.trend([start, start + self._length])[1][0]
        rate = format_figure(bpm, " bpm") if np.isfinite(bpm) else None
        return ExampleStrip(title, self._details(start, rate), [start])

    def _ordinary(self, ranges: Ranges) -> int | None:
        """A place in `ranges` with a clear signal and a rate that is typical of them."""
        rate = self._snapshot.heart_rate
        windows = rate.windows_within(ranges)
        if not len(windows):
            return None
        bpm = rate.bpm[windows]
        low, high = np.quantile(bpm, [0.3, 0.7], method="nearest")
        samples = rate.sample[windows[(bpm >= low) & (bpm <= high)]]
        return int(samples[self._clearest(samples)])

    def _clearest(self, samples: NDArray[np.int64]) -> int:
        """Which of the strips around `samples` has sure labels, good leads and little ectopy."""
        beats, usable = self._snapshot.beats, self._snapshot.lead_usable
        tried = np.arange(0, len(samples), -(-len(samples) // _CANDIDATES))
        latest = max(self._recording.n_samples - self._length, 0)
        start = (samples[tried] - self._length // 2).clip(0, latest)
        edges = np.array([start, start + self._length])
        rows, strip = rows_between(*beats.sample.searchsorted(edges))
        clarity = np.ones(len(tried))
        np.minimum.at(clarity, strip, beats.confidence[rows].astype(float))
        clarity -= 0.1 * np.bincount(strip[beats.group[rows] != 0], minlength=len(tried))
        if usable is not None:
            first, last = (edges / (QUALITY_WINDOW_S * self._recording.fs)).astype(np.intp)
            windows, strip = rows_between(*np.minimum([first, last + 1], usable.shape[1]))
            clarity[np.unique(strip[~usable[:, windows].all(axis=0)])] -= 1
        return int(tried[clarity.argmax()])

    def _details(self, sample: int, *parts: str | None) -> str:
        return "  ·  ".join(filter(None, [*parts, f"at {format_time(sample, self._recording)}"]))

    def _inside(self, start: int, rows: int = 1) -> int:
        return max(min(start, self._recording.n_samples - rows * self._length), 0)


@once_for_each
def _strips_of(snapshot: Snapshot) -> list[ExampleStrip]:
    """The Report tab lists them, and then lays them out."""
    return ExampleStrips(snapshot)._choose_all()
