"""The report's strips under their titles: the findings, the diary, and the bookmarks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial

from ecgviewer.core.notes import TimedNote
from ecgviewer.core.report_layout import Part
from ecgviewer.dsp.display import FilteredSignal
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.narrative import rhythm_around
from ecgviewer.findings.words.wording import format_time
from ecgviewer.report.blocks import Block, heading, paragraph
from ecgviewer.report.canvas import BODY, INK, SMALL_MUTED, STRONG, URGENT, WIDTH_MM, Canvas
from ecgviewer.report.example_strips import ExampleStrip, ExampleStrips
from ecgviewer.report.strip import MOST_LEADS, PrintedStrip

#: A recorder whose button is stuck must not make a report of a thousand pages.
_MOST_DIARY_STRIPS = 100
_SHORT_FORM_LEADS = 2


class StripPages:
    def __init__(self, snapshot: Snapshot, signal: FilteredSignal) -> None:
        self._snapshot, self._signal = snapshot, signal
        # The baseline filter bends the ST segment.
        self._for_st = FilteredSignal(snapshot.recording, replace(signal.filters, baseline=False))
        self._examples = ExampleStrips(snapshot)

    def front(self, most_leads: int) -> list[Block]:
        """The most telling strip, for the first page."""
        example = self._examples.front._replace(with_context=False)
        return self._example(example, most_leads) if example.shown else []

    def findings(self, *, main_only: bool) -> Iterator[Block]:
        """The findings' strips. With `main_only`, one of each main finding, and the reviewer's."""
        examples = self._main if main_only else [each for each in self._examples if each.shown]
        if examples:
            yield heading("Strips")
        for example in examples:
            yield from self._example(example)

    def by_importance(self) -> list[Callable[[], list[Block]]]:
        """What makes each strip that the first page has not: urgent ones, bookmarks, the rest."""
        snapshot, front = self._snapshot, self._examples.front
        hidden = snapshot.notes.layout.hidden
        main = [] if Part.STRIPS in hidden else self._main
        on_front = front.starts if front.shown else None
        main = [each for each in main if each.starts != on_front]
        diary = [] if Part.SYMPTOMS in hidden else snapshot.diary[:_MOST_DIARY_STRIPS]
        others = [each for each in self._examples if each.shown and each not in self._main]
        others = [] if Part.STRIPS in hidden else [e for e in others if e.starts != on_front]

        def of_examples(examples: Iterable[ExampleStrip]) -> list[Callable[[], list[Block]]]:
            return [partial(self._cut, each) for each in examples]

        def of_notes(notes: Iterable[TimedNote]) -> list[Callable[[], list[Block]]]:
            return [partial(self._note, each, _SHORT_FORM_LEADS) for each in notes]

        return [
            *of_examples(each for each in main if each.urgent),
            *of_notes(sorted(snapshot.notes.bookmarks)),
            *of_examples(each for each in main if not each.urgent),
            *of_notes(diary),
            *of_examples(others),
        ]

    @cached_property
    def _main(self) -> list[ExampleStrip]:
        shown = [each for each in self._examples if each.shown]
        first = {each.code: each for each in reversed(shown) if each.code}
        chosen = {choice.key for choice in self._snapshot.notes.layout.strips}
        return [each for each in shown if first.get(each.code) is each or each.key in chosen]

    def diary(self) -> Iterator[Block]:
        entries = self._snapshot.diary
        if entries:
            yield heading("Diary")
        for number, entry in enumerate(entries):
            yield from self._note(entry, MOST_LEADS * (number < _MOST_DIARY_STRIPS))
        if len(entries) > _MOST_DIARY_STRIPS:
            remark = f"Only the first {_MOST_DIARY_STRIPS} entries have strips."
            yield from paragraph(remark, SMALL_MUTED, space_before_mm=2)

    def bookmarks(self) -> Iterator[Block]:
        if self._snapshot.notes.bookmarks:
            yield heading("Bookmarked strips")
        for bookmark in sorted(self._snapshot.notes.bookmarks):
            yield from self._note(bookmark, MOST_LEADS)

    def _cut(self, example: ExampleStrip) -> list[Block]:
        """Cut a strip for the short form: one row, or if it is urgent, all rows in one lead."""
        telling = -1 if example.code in (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER) else 0
        starts = example.starts if example.urgent else [example.starts[telling]]
        leads = _SHORT_FORM_LEADS if len(starts) == 1 else 1
        return self._example(example._replace(starts=starts, with_context=False), leads)

    def _example(self, example: ExampleStrip, most_leads: int = MOST_LEADS) -> list[Block]:
        blocks = [_title(example.title, example.details, URGENT if example.urgent else INK)]
        blocks += _caption(example.caption)
        snapshot, signal = self._snapshot, self._for_st if example.lead else self._signal
        for start in example.starts:
            last = start == example.starts[-1]
            strip = PrintedStrip(snapshot, signal, start, example.marked, example.lead, most_leads)
            block = strip.block(with_context=last and example.with_context)
            blocks.append(replace(block, keep_with_next=not last))
        return blocks

    def _note(self, note: TimedNote, most_leads: int) -> list[Block]:
        """A note's strip, or with no leads, its words alone."""
        snapshot, sample = self._snapshot, note.sample
        time = format_time(sample, snapshot.recording)
        title = _title(time, rhythm_around(snapshot.summary, sample), INK)
        if not most_leads:
            return [title, *paragraph(note.text)]
        start, marked = self._examples.centred(sample), (sample, sample + 1)
        strip = PrintedStrip(snapshot, self._signal, start, marked, None, most_leads)
        return [title, *_caption(note.text), strip.block(with_context=True)]


def _caption(text: str) -> list[Block]:
    """Lay out a caption, which stays with its strip unless it is long."""
    lines = paragraph(text, BODY) if text else []
    return [replace(line, keep_with_next=len(lines) < 8) for line in lines]


def _title(title: str, details: str, colour: str) -> Block:
    def paint(canvas: Canvas) -> None:
        canvas.text(0, 0, title, replace(STRONG, colour=colour))
        room = WIDTH_MM - STRONG.width_mm(title) - 4
        canvas.text(WIDTH_MM, 0, BODY.elided(details, room), BODY, "right")

    return Block(STRONG.line_mm + 0.6, paint, space_before_mm=3.5, keep_with_next=True)
