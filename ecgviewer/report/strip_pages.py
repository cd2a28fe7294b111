"""The report's strips under their titles: the findings, the diary, and the bookmarks."""

from collections.abc import Iterator
from dataclasses import replace

from ecgviewer.core.notes import TimedNote
from ecgviewer.dsp.display import FilteredSignal
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.narrative import rhythm_around
from ecgviewer.findings.words.wording import format_time
from ecgviewer.report.blocks import Block, heading, paragraph
from ecgviewer.report.canvas import BODY, INK, SMALL_MUTED, STRONG, URGENT, WIDTH_MM, Canvas
from ecgviewer.report.examples import ExampleStrip, ExampleStrips
from ecgviewer.report.strip import PrintedStrip

#: A recorder whose button is stuck must not make a report of a thousand pages.
_MOST_DIARY_STRIPS = 100


class StripPages:
    def __init__(self, snapshot: Snapshot, signal: FilteredSignal) -> None:
        self._snapshot, self._signal = snapshot, signal
        # The baseline filter bends the ST segment.
        self._for_st = FilteredSignal(snapshot.recording, replace(signal.filters, baseline=False))
        self._examples = ExampleStrips(snapshot)

    def most_serious(self) -> list[Block]:
        """One strip of the most serious finding, for the first page."""
        example = next(iter(self._examples))
        middle = example.starts[len(example.starts) // 2]
        return list(self._example(example._replace(starts=[middle], with_context=False)))

    def findings(self) -> Iterator[Block]:
        yield heading("Strips")
        for example in self._examples:
            yield from self._example(example)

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

    def _example(self, example: ExampleStrip) -> Iterator[Block]:
        yield _title(example.title, example.details, URGENT if example.urgent else INK)
        signal = self._for_st if example.lead else self._signal
        for start in example.starts:
            last = start == example.starts[-1]
            strip = PrintedStrip(self._snapshot, signal, start, example.marked, example.lead)
            block = strip.block(with_context=last and example.with_context)
            yield replace(block, keep_with_next=not last)

    def _note(self, note: TimedNote, *, with_strip: bool) -> Iterator[Block]:
        snapshot, sample = self._snapshot, note.sample
        time = format_time(sample, snapshot.recording)
        yield _title(time, rhythm_around(snapshot.summary, sample), INK)
        lines = paragraph(note.text, BODY) if note.text else []
        # A caption stays with its strip; a long text is free to flow.
        yield from (replace(line, keep_with_next=with_strip and len(lines) < 8) for line in lines)
        if with_strip:
            start = self._examples.centred(sample)
            strip = PrintedStrip(snapshot, self._signal, start, (sample, sample + 1))
            yield strip.block(with_context=True)


def _title(title: str, details: str, colour: str) -> Block:
    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, title, replace(STRONG, colour=colour))
        canvas.text(WIDTH_MM, 0, details, BODY, "right")

    return Block(STRONG.line_mm + 0.6, paint, space_before_mm=3.5, keep_with_next=True)
