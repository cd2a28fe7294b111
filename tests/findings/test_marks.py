from dataclasses import replace

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.spans import RHYTHMS, Span, SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.marks import for_wfdb_tools, noise_marks, rhythm_marks, spans_of
from ecgviewer.formats.readers import read_annotations
from tests.support.rhythms import FS, judged, rhythm, span


def test_rhythms_are_spelled_as_in_mit_bih():
    snapshot = rhythm("NNVNVNVNNNNVNNVNNVNAAANN" + "N" * 20, spans=(span(SpanKind.VF, 25, 30),))
    notes = rhythm_marks(snapshot).note.tolist()
    assert notes[::2] == ["(N"] * 5
    assert notes[1::2] == ["(B", "(T", "(SVTA", "(VFL"]


def test_fibrillation_resumes_after_a_run_and_a_rejected_run_is_not_written():
    snapshot = rhythm("NNNVVVNNN", spans=(span(SpanKind.AF, 0, 7),))
    assert rhythm_marks(snapshot).note.tolist() == ["(AFIB", "(VT", "(AFIB", "(N"]
    assert rhythm_marks(judged(snapshot, EpisodeKind.VT)).note.tolist() == ["(AFIB", "(N"]


def test_noise_marks_name_the_noisy_lead_and_the_unreadable_time():
    usable = np.ones((2, 11), bool)
    usable[1, 2:8] = usable[0, 4:6] = False
    snapshot = rhythm("N" * 10, spans=(span(SpanKind.UNREADABLE, 4, 6),), lead_usable=usable)
    marks = noise_marks(snapshot)
    assert (marks.sample / FS).tolist() == [2, 4, 6, 8]
    assert marks.subtype.tolist() == [2, -1, 2, 0]
    assert not len(noise_marks(replace(snapshot, spans=(), lead_usable=None)))


def test_exported_marks_read_back_as_the_same_spans():
    kinds = [kind for kind in (*RHYTHMS, SpanKind.UNREADABLE) if kind != SpanKind.SINUS]
    spans = [span(kind, 10 * n, 10 * n + 5) for n, kind in enumerate(kinds)]
    snapshot = rhythm("N" * 10 * len(spans), spans=tuple(spans))
    marks = Annotations.joined(rhythm_marks(snapshot), noise_marks(snapshot))
    assert spans_of(marks, snapshot.recording.n_samples) == spans


def test_brackets_and_an_open_last_rhythm_become_spans():
    marks = Annotations.of([10, 20, 30, 40], list("[]+N"), note=["", "", "(AFIB\0", ""])
    assert spans_of(marks, 99) == [Span(10, 20, SpanKind.VF), Span(30, 99, SpanKind.AF)]


def test_the_flutter_of_a_reference_file_is_read(data):
    spans = spans_of(read_annotations(data / "mitdb" / "207.atr"), 650_000)
    assert sum(found.kind == SpanKind.VF for found in spans) == 6


def exported(snapshot, *imported):
    marks = Annotations.joined(rhythm_marks(snapshot), noise_marks(snapshot), *imported)
    return for_wfdb_tools(marks.take(np.argsort(marks.sample, kind="stable")), snapshot)


def listed(marks):
    names = np.where(marks.subtype == -1, "unreadable", marks.symbol)
    return [(s / FS, note or n) for s, n, note in zip(marks.sample, names, marks.note, strict=True)]


def test_vf_stands_between_brackets_that_hide_no_quality_mark():
    kinds = [SpanKind.UNREADABLE, SpanKind.VF, SpanKind.UNREADABLE]
    spans = tuple(span(kind, 10 * n, 10 * n + 10) for n, kind in enumerate(kinds, 1))
    assert listed(exported(rhythm("N" * 50, spans=spans))) == [
        (0, "(N"), (10, "unreadable"), (20, "~"), (20, "(VFL"), (20, "["),
        (30, "]"), (30, "(N"), (30, "unreadable"), (40, "~"),
    ]  # fmt: skip


def test_imported_brackets_go_when_the_review_has_no_vf():
    assert listed(exported(rhythm("N" * 9), Annotations.of([200, 900], list("[]")))) == [(0, "(N")]


def test_nothing_stands_inside_unreadable_time_and_none_of_it_is_lost():
    spans = (span(SpanKind.AF, 5, 15), span(SpanKind.UNREADABLE, 10, 30))
    snapshot = rhythm("N" * 50, spans=spans)
    inside = Annotations.of([12 * FS, 16 * FS, 20 * FS], list("++V"), note=["(B", "(N", ""])
    marks = exported(snapshot, inside)
    assert listed(marks)[2:] == [
        (10, "unreadable"), (20, "~"), (20, "V"), (20, "unreadable"), (30, "~"), (30, "(N"),
    ]  # fmt: skip
    assert spans[1] in spans_of(marks, snapshot.recording.n_samples)
