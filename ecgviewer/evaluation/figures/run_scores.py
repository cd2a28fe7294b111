"""EC57's run-by-run comparison, counted as WFDB's `rxr` counts it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.labels import NOT_A_BEAT, Group, groups_of
from ecgviewer.findings.ec57 import LEARNING_PERIOD_S, Ratio, match_window
from ecgviewer.findings.marks import UNREADABLE_BITS

#: Longer runs are not told apart.
_LONG = 6
#: A run is matched if the other side has at least its class's fewest beats in a row there.
_CLASSES = {"couplets": (2,), "short runs": (3, 4, 5), "long runs": (_LONG,)}
_UNREADABLE = "U"


class _Letters(NamedTuple):
    """What makes a run of one group. Fibrillation counts as a long run."""

    beats: str
    onset: str
    end: str
    #: The onset of the other fibrillation, which also ends this one.
    rival: str


_LETTERS = {Group.V: _Letters("VF", "[", "]", "{"), Group.S: _Letters("S", "{", "}", "[")}
_ENDS_A_RUN = "NSVFQ" + _UNREADABLE


class _Mark(NamedTuple):
    sample: int
    letter: str


class _Run(NamedTuple):
    first: int
    last: int
    beats: int


def compare_runs(
    reference: Annotations, test: Annotations, fs: float, start_s: float = LEARNING_PERIOD_S
) -> dict[str, Ratio]:
    """Each of rxr's twelve figures by name, such as "V couplets Se" and "S long runs +P"."""
    truth, called = list(_marks(reference)), list(_marks(test))
    start, figures = round(start_s * fs), {}
    for group, letters in _LETTERS.items():
        matches = {
            figure: list(_matches(_runs(ours, letters, start), theirs, letters, fs))
            for figure, ours, theirs in (("Se", truth, called), ("+P", called, truth))
        }
        for name, lengths in _CLASSES.items():
            for figure, pairs in matches.items():
                matched = [theirs >= lengths[0] for ours, theirs in pairs if ours in lengths]
                figures[f"{group.name} {name} {figure}"] = Ratio(sum(matched), len(matched))
    return figures


def _marks(annotations: Annotations) -> Iterator[_Mark]:
    """Beats by group, VF as `[ ]`, AF or flutter as `{ }`, and the start of unreadable time."""
    onset, unreadable = "", False
    columns = (annotations.sample, annotations.symbol, annotations.subtype, annotations.note)
    rows = zip(groups_of(annotations.symbol), *(each.tolist() for each in columns), strict=True)
    for group, sample, symbol, subtype, note in rows:
        if group != NOT_A_BEAT:
            yield _Mark(sample, "S" if group == Group.N and onset == "{" else Group(group).name)
        elif symbol == "~":
            was, unreadable = unreadable, subtype & UNREADABLE_BITS == UNREADABLE_BITS
            if unreadable and not was:
                yield _Mark(sample, _UNREADABLE)
        elif symbol == "[" or (symbol == "]" and onset == "[") or (symbol == "+" and note):
            begun = {"(AF": "{", "(VF": "["}.get(note[:3], "") if symbol == "+" else symbol
            before, onset = onset, begun.strip("]")
            if onset != before:
                yield _Mark(sample, onset or {"[": "]", "{": "}"}[before])


def _runs(marks: list[_Mark], letters: _Letters, start: int) -> Iterator[_Run]:
    scored = bisect_left(marks, start, key=lambda mark: mark.sample)
    brackets = [letter for _, letter in marks[:scored] if letter in (letters.onset, "]", "}")]
    first, last, beats = (start, start, _LONG) if brackets[-1:] == [letters.onset] else (0, 0, 0)
    for sample, letter in marks[scored:]:
        if letter in letters.beats:
            first, last, beats = first if beats else sample, sample, min(beats + 1, _LONG)
        elif not beats and letter == letters.onset:
            first, beats = sample, _LONG
        elif beats and letter == letters.end:
            last = sample
        elif beats and letter in _ENDS_A_RUN:
            yield _Run(first, last, beats)
            beats = 0
    if beats:
        yield _Run(first, last, beats)


def _matches(
    runs: Iterator[_Run], other: list[_Mark], letters: _Letters, fs: float
) -> Iterator[tuple[int, int]]:
    """Each run's length, and that of the other side's longest run in its place."""
    window, samples = match_window(fs), [mark.sample for mark in other]
    onsets, ends = _fibrillation(other, letters)
    used = 0
    for run in runs:
        start, stop = run.first - window, run.last + window
        begin = bisect_left(samples, start)
        after = max(begin, bisect_right(samples, stop))
        over = min(bisect_right(ends, start, key=samples.__getitem__), bisect_left(onsets, begin))
        if bisect_left(onsets, after) > over:
            yield run.beats, _LONG
            continue
        # Where two windows overlap, a beat counts in the first only.
        inside = other[max(begin, used, ends[over - 1] if over else 0) : after]
        used = max(used, after)
        beats = (letter for _, letter in inside if letter in _ENDS_A_RUN + letters.rival)
        rows = groupby(beats, lambda letter: letter in letters.beats)
        yield run.beats, max((len(list(row)) for member, row in rows if member), default=0)


def _fibrillation(marks: list[_Mark], letters: _Letters) -> tuple[list[int], list[int]]:
    """The indices of its onsets and of its ends. It may last to the end of the record."""
    onsets: list[int] = []
    ends: list[int] = []
    for index, (_, letter) in enumerate(marks):
        if len(onsets) == len(ends):
            if letter == letters.onset:
                onsets.append(index)
        elif letter in (letters.end, letters.rival, _UNREADABLE):
            ends.append(index)
    return onsets, ends
