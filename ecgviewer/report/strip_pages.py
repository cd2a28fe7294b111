"""Which strips the report shows: examples of each finding, the diary, and the bookmarks."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecgviewer.core.notes import TimedNote
from ecgviewer.dsp.display import FilteredSignal
from ecgviewer.findings.episodes import (
    COUNTED_ONLY,
    RHYTHM_KINDS,
    VT_KINDS,
    Episode,
    EpisodeKind,
    Episodes,
)
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.wording import describe, format_figure, format_time
from ecgviewer.report.blocks import Block, heading, paragraph
from ecgviewer.report.canvas import BODY, INK, SMALL_MUTED, STRONG, URGENT, WIDTH_MM, Canvas
from ecgviewer.report.strip import STRIP_S, Strip

#: Shown from start to end if that takes no more than `_MOST_ROWS`; otherwise both ends are shown.
_SHOWN_WHOLE = (EpisodeKind.VF, *VT_KINDS, EpisodeKind.PAUSE)
_MOST_ROWS = 3
_MOST_URGENT = 3
#: A recorder whose button is stuck must not make a report of a thousand pages.
_MOST_DIARY_STRIPS = 100
_AROUND_DIARY_S = 45
_LEAD_IN_S = 2.0


class StripPages:
    def __init__(self, snapshot: Snapshot, signal: FilteredSignal) -> None:
        self._snapshot, self._signal = snapshot, signal
        self._recording, self._fs = snapshot.recording, snapshot.recording.fs
        self._length = round(STRIP_S * self._fs)

    def findings(self) -> Iterator[Block]:
        episodes = self._snapshot.episodes.accepted
        kinds = [kind for kind in episodes.kinds if kind != EpisodeKind.NOT_ANALYSED]
        yield heading("Strips")
        for kind in kinds:
            for episode, why in _examples(episodes.of_kind(kind)).items():
                yield from self._episode(episode, why)
        if not kinds:
            yield _title("Middle of the recording", "", INK)
            yield self._centred(self._recording.n_samples // 2, (0, 0))

    def diary(self) -> Iterator[Block]:
        entries = self._snapshot.diary
        if entries:
            yield heading("Diary")
        for number, entry in enumerate(entries):
            yield from self._note(entry, with_strip=number < _MOST_DIARY_STRIPS)
        if len(entries) > _MOST_DIARY_STRIPS:
            remark = f"Only the first {_MOST_DIARY_STRIPS} entries have strips."
            yield from paragraph(remark, SMALL_MUTED, space_before_mm=2)

    def bookmarks(self) -> Iterator[Block]:
        if self._snapshot.notes.bookmarks:
            yield heading("Bookmarked strips")
        for bookmark in sorted(self._snapshot.notes.bookmarks):
            yield from self._note(bookmark, with_strip=True)

    def _episode(self, episode: Episode, why: str) -> Iterator[Block]:
        marked, time = (episode.start, episode.stop), format_time(episode.start, self._recording)
        details = [why, describe(episode), episode.verdict, f"at {time}"]
        yield _title(
            episode.title, "  ·  ".join(filter(None, details)), URGENT if episode.urgent else INK
        )

        whole = episode.kind in _SHOWN_WHOLE
        rows = math.ceil((episode.duration_s + 1) / STRIP_S)
        middle, lead_in = sum(marked) // 2, round(_LEAD_IN_S * self._fs)
        if rows == 1 or (whole and rows <= _MOST_ROWS):
            first = self._inside(middle - rows * self._length // 2, rows)
            starts = [first + row * self._length for row in range(rows)]
        elif whole:
            starts = [episode.start - lead_in, episode.stop + lead_in - self._length]
        elif episode.kind in RHYTHM_KINDS:
            starts = [episode.start - lead_in]
        else:
            starts = [middle - self._length // 2]
        for start in starts:
            strip = Strip(self._snapshot, self._signal, self._inside(start), marked)
            yield strip.block(with_context=start == starts[-1] and episode.kind not in COUNTED_ONLY)

    def _note(self, note: TimedNote, *, with_strip: bool) -> Iterator[Block]:
        yield _title(format_time(note.sample, self._recording), self._rhythm_at(note.sample), INK)
        lines = paragraph(note.text, BODY)
        # A caption stays with its strip; a long text is free to flow.
        yield from (replace(line, keep_with_next=with_strip and len(lines) < 8) for line in lines)
        if with_strip:
            yield self._centred(note.sample, (note.sample, note.sample + 1))

    def _rhythm_at(self, sample: int) -> str:
        """The mean rate, and the most serious things that happened, around a moment."""
        start, stop = sample - _AROUND_DIARY_S * self._fs, sample + _AROUND_DIARY_S * self._fs
        episodes = self._snapshot.episodes.accepted
        near = episodes.take((episodes.start < stop) & (episodes.stop > start))
        found = [kind.label.lower() for kind in near.kinds[:2]]
        mean_bpm = self._snapshot.heart_rate.trend([start, stop])[1][0]
        if np.isfinite(mean_bpm):
            found.insert(0, format_figure(mean_bpm, " bpm"))
        return f"within {_AROUND_DIARY_S} s: {', '.join(found)}" if found else ""

    def _centred(self, sample: int, marked: tuple[int, int]) -> Block:
        start = self._inside(sample - self._length // 2)
        return Strip(self._snapshot, self._signal, start, marked).block(with_context=True)

    def _inside(self, start: int, rows: int = 1) -> int:
        return max(min(start, self._recording.n_samples - rows * self._length), 0)


def _examples(episodes: Episodes) -> dict[Episode, str]:
    """The episodes of one kind that deserve a strip, each with the reason."""
    first, count = episodes[0], len(episodes)
    if count == 1:
        return {first: ""}
    if first.kind in COUNTED_ONLY:
        confirmed = episodes.take(episodes.confirmed)
        return {confirmed[0] if confirmed else episodes[count // 2]: f"one of {count:,}"}
    chosen = {episodes.longest: f"longest of {count:,}"}
    if first.kind in (*VT_KINDS, EpisodeKind.SVT, EpisodeKind.AF):
        chosen.setdefault(episodes.fastest, f"fastest of {count:,}")
    for episode in episodes.take(episodes.urgent)[:_MOST_URGENT]:
        chosen.setdefault(episode, f"one of {count:,}")
    return {episode: why for episode, why in chosen.items() if episode}


def _title(title: str, details: str, colour: str) -> Block:
    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, title, replace(STRONG, colour=colour))
        canvas.text(WIDTH_MM, 0, details, BODY, "right")

    return Block(STRONG.line_mm + 0.6, paint, space_before_mm=3.5, keep_with_next=True)
