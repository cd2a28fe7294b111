"""Rhythm (`+`) and signal quality (`~`) annotations, to and from spans."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.analysis import QUALITY_WINDOW_S
from ecgviewer.core.annotations import Annotations
from ecgviewer.core.rhythms import ALL_RHYTHMS, Rhythm
from ecgviewer.core.spans import OVER_THE_ATRIA, RHYTHMS, WITHOUT_S, Span, SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot

_NORMAL = "(N"
_KIND_BY_NOTE = {f"({kind}": kind for kind in RHYTHMS if kind != SpanKind.SINUS} | {
    "(AF": SpanKind.AF,
    "(VF": SpanKind.VF,
    "(VFIB": SpanKind.VF,
    "(NOISE": SpanKind.UNREADABLE,
}
# MIT-BIH has one note for all second-degree block, and none for AF beneath another rhythm. So in
# the subtype of a `+`, the low two bits count from 1 in these, and the next two in `WITHOUT_S`.
_BLOCK_TYPES = (Rhythm.WENCKEBACH, Rhythm.MOBITZ_2, Rhythm.TWO_TO_ONE)
_TYPE_BITS = 2
_SECOND_DEGREE = f"({SpanKind.AV_BLOCK_2}"
_NOTES = np.array(
    [_SECOND_DEGREE if each in _BLOCK_TYPES else f"({each.mark_kind}" for each in ALL_RHYTHMS],
    object,
)

# In the subtype of a `~`, each of the low four bits says that one signal is noisy, and the next
# two together say that nothing is readable.
_NOISY_BITS = 4
UNREADABLE_BITS = 0x30
_UNREADABLE = -1
_BRACKET_SLACK_S = 1.0


def rhythm_marks(snapshot: Snapshot) -> Annotations:
    """A `+` at each change of the timeline, and where bigeminy or trigeminy is in sinus rhythm."""
    accepted, timeline = snapshot.episodes.accepted, snapshot.governing
    if not len(snapshot.beats) and not timeline.totals.keys() - {Rhythm.SINUS}:
        return Annotations.of([], [])
    patterns = [
        accepted.of_kind(k).ranges for k in (EpisodeKind.V_BIGEMINY, EpisodeKind.V_TRIGEMINY)
    ]
    atria = [accepted.of_kind(k).ranges for k in (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)]
    edges = _edges(snapshot, Ranges(timeline.changes, timeline.changes), *patterns, *atria)
    columns = timeline.columns_at(edges)
    notes, subtype = _NOTES[columns], np.zeros(len(edges), np.int16)
    for kind, ranges in zip((SpanKind.TRIGEMINY, SpanKind.BIGEMINY), patterns[::-1], strict=True):
        notes[ranges.contains(edges) & (columns == Rhythm.SINUS.column)] = f"({kind}"
    for number, rhythm in enumerate(_BLOCK_TYPES, 1):
        subtype[
            accepted.of_block_type(rhythm).ranges.contains(edges) & (notes == _SECOND_DEGREE)
        ] = number
    above = np.isin(
        columns, [each.column for each in ALL_RHYTHMS if each.mark_kind in OVER_THE_ATRIA]
    )
    for number, ranges in enumerate(atria, 1):
        subtype[ranges.contains(edges) & above] |= number << _TYPE_BITS
    changed = np.append(True, (notes[1:] != notes[:-1]) | (np.diff(subtype) != 0))
    symbols = np.full(changed.sum(), "+")
    return Annotations.of(edges[changed], symbols, note=notes[changed], subtype=subtype[changed])


def noise_marks(snapshot: Snapshot) -> Annotations:
    """A `~` at each change of quality, in MIT-BIH's coding: 0 is clean and -1 unreadable."""
    usable = np.ones((0, 1), bool) if snapshot.lead_usable is None else snapshot.lead_usable
    noisy = np.zeros(usable.shape[1] + 1, np.int16)
    for bit, lead in enumerate(usable[:_NOISY_BITS]):
        noisy[:-1] |= ~lead << np.int16(bit)
    windows = np.append(0, np.flatnonzero(np.diff(noisy[:-1])) + 1)
    changes = np.round(windows * QUALITY_WINDOW_S * snapshot.recording.fs).astype(np.int64)

    unreadable, vf = snapshot.intervals.unreadable, snapshot.intervals.vf
    edges = _edges(snapshot, unreadable, vf, Ranges(changes, changes))
    subtype = noisy[windows][np.searchsorted(changes, edges, side="right") - 1]
    subtype[vf.contains(edges)] = 0
    subtype[unreadable.contains(edges)] = _UNREADABLE
    changed = np.diff(subtype, prepend=0) != 0
    return Annotations.of(edges[changed], np.full(changed.sum(), "~"), subtype=subtype[changed])


def for_wfdb_tools(ordered: Annotations, snapshot: Snapshot) -> Annotations:
    """Bracket VF, and take the marks out of unreadable time, as bxb and epicmp need."""
    return _with_empty_shutdowns(_with_vf_brackets(ordered, snapshot))


def _with_vf_brackets(ordered: Annotations, snapshot: Snapshot) -> Annotations:
    """Imported brackets stay as they are, unless the review says otherwise by now."""
    recording = snapshot.recording
    vf = snapshot.episodes.accepted.of_kind(EpisodeKind.VF).ranges - snapshot.intervals.unreadable
    is_bracket = np.isin(ordered.symbol, ("[", "]")) & (ordered.sample < recording.n_samples)
    brackets = ordered.take(is_bracket)
    stated = _while(brackets, (brackets.symbol == "[").tolist(), recording.n_samples)
    # Reference files put the `+` of a rhythm a little before or after its bracket.
    slack = _BRACKET_SLACK_S * recording.fs
    if len(stated) == len(vf) and (((vf - stated) | (stated - vf)).lengths < slack).all():
        return ordered
    others = ordered.take(~is_bracket)
    ends = np.minimum(vf.stop, recording.n_samples - 1)
    # bxb skips all between the brackets, so a `~` of the same sample must stand outside them.
    places = [
        np.searchsorted(others.sample, vf.start, side="right") - 0.5,
        np.searchsorted(others.sample, ends, side="left") - 0.5,
        np.arange(len(others)),
    ]
    marks = Annotations.of(np.append(vf.start, ends), np.repeat(["[", "]"], len(vf)))
    joined = Annotations.joined(marks, others)
    return joined.take(np.lexsort((np.concatenate(places), joined.sample)))


def _with_empty_shutdowns(ordered: Annotations) -> Annotations:
    """bxb takes an unreadable `~` at its word only if the very next annotation closes it.

    So the last change of rhythm inside waits until the end, and around anything else the
    unreadable time is closed and opened again at that same sample.
    """
    is_quality = ordered.symbol == "~"
    opens = is_quality & (ordered.subtype & UNREADABLE_BITS == UNREADABLE_BITS)
    quality_rows, rows = np.flatnonzero(is_quality), np.arange(len(ordered))
    marks_before = np.searchsorted(quality_rows, rows)
    inside = np.append(False, opens[quality_rows])[marks_before] & (opens | ~is_quality)
    if not inside.any():
        return ordered
    closing_rows = np.append(np.flatnonzero(is_quality & ~opens), len(rows))
    closed_at = closing_rows[np.searchsorted(closing_rows, rows)]
    is_rhythm = inside & (ordered.symbol == "+")
    waiting = np.flatnonzero(is_rhythm & (closed_at < len(rows)))
    waiting = waiting[np.diff(closed_at[waiting], append=-1) != 0]
    enclosed = np.flatnonzero(inside & ~is_rhythm & ~opens)
    staying = np.flatnonzero(~(is_rhythm | inside & opens))
    at, tildes = ordered.sample[enclosed], np.full(len(enclosed), "~")
    joined = Annotations.joined(
        ordered.take(staying),
        replace(ordered.take(waiting), sample=ordered.sample[closed_at[waiting]]),
        Annotations.of(at, tildes),
        Annotations.of(at, tildes, subtype=np.full(len(at), _UNREADABLE)),
    )
    places = [staying, closed_at[waiting] + 0.25, enclosed - 0.25, enclosed + 0.25]
    return joined.take(np.argsort(np.concatenate(places), kind="stable"))


def spans_of(annotations: Annotations, n_samples: int) -> list[Span]:
    """The rhythms and the unreadable time that a file's marks state, in time order."""
    marks = annotations.take(~annotations.is_beat)
    marks = marks.take(np.argsort(marks.sample, kind="stable"))
    rhythm = marks.take(marks.symbol == "+")
    kinds = list(map(_kinds_named, rhythm.note, rhythm.subtype.tolist()))
    found = {kind: _while(rhythm, [kind in each for each in kinds], n_samples) for kind in SpanKind}
    brackets = marks.take((marks.symbol == "[") | (marks.symbol == "]"))
    found[SpanKind.VF] |= _while(brackets, (brackets.symbol == "[").tolist(), n_samples)
    quality = marks.take(marks.symbol == "~")
    shut_down = quality.subtype & UNREADABLE_BITS == UNREADABLE_BITS
    found[SpanKind.UNREADABLE] |= _while(quality, shut_down.tolist(), n_samples)
    return sorted(
        Span(start, stop, kind)
        for kind, ranges in found.items()
        for start, stop in zip(ranges.start.tolist(), ranges.stop.tolist(), strict=True)
    )


def _kinds_named(note: str, subtype: int) -> set[SpanKind]:
    """The rhythm of a `+`, and the AF or flutter beneath it."""
    kind = _KIND_BY_NOTE.get(note.strip("\0 \t\r\n").upper())
    if kind is None:
        return set()
    beneath, block_type = divmod(max(subtype, 0), 1 << _TYPE_BITS)
    if kind == SpanKind.AV_BLOCK_2 and block_type:
        kind = _BLOCK_TYPES[block_type - 1].mark_kind
    if kind in OVER_THE_ATRIA and 0 < beneath <= len(WITHOUT_S):
        return {kind, WITHOUT_S[beneath - 1]}
    return {kind}


def _while(marks: Annotations, holds: list[bool], n_samples: int) -> Ranges:
    """From each mark for which something holds to the next mark."""
    edges = np.append(marks.sample, n_samples).clip(0, n_samples)
    chosen = np.array(holds, bool)
    return Ranges.merged(edges[:-1][chosen], edges[1:][chosen])


def _edges(snapshot: Snapshot, *sets: Ranges) -> NDArray[np.int64]:
    """Sample 0, and each sample of the recording at which one of `sets` starts or stops."""
    edges = np.unique(np.concatenate([[0], *(np.append(one.start, one.stop) for one in sets)]))
    return edges[(edges >= 0) & (edges < snapshot.recording.n_samples)]
