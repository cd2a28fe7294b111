"""Marks lie on top of what the model found."""

import numpy as np
import pytest

from ecgviewer.analysis import pipeline
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.workspace.open_study import passing_study
from tests.support.labels import labels, teach_half_of_v


def pauses(study):
    return study.snapshot().episodes.of_kind(EpisodeKind.PAUSE)


def test_clearing_vf_brings_its_beats_back_and_leaves_no_pause(data):
    with passing_study(data / "vfdb" / "418.hea") as study:
        study.analyze()
        vf = [span for span in study.snapshot().spans if span.kind == SpanKind.VF]
        longest, before = max(vf, key=lambda span: span.stop - span.start), labels(study)
        assert not len(study.beats.sample[study.beats.between(longest.start, longest.stop)])
        study.rhythm.clear(SpanKind.VF, longest.start, longest.stop)
        assert not pauses(study).ranges.overlap(*np.array([[longest.start], [longest.stop]])).any()
        study.rhythm.mark(SpanKind.VF, longest.start, longest.stop)
        assert labels(study) == before


@pytest.fixture
def false_af(data, monkeypatch):
    """A patient with many S beats, analysed without AF, and with a false AF in one half."""
    with (
        passing_study(data / "mitdb" / "209.hea") as plain,
        passing_study(data / "mitdb" / "209.hea") as study,
    ):
        span = Span(0, study.recording.n_samples // 2, SpanKind.AF)
        for each, spans in ((plain, []), (study, [span])):
            monkeypatch.setattr(pipeline, "rhythm_spans", lambda *_, spans=spans: spans)
            each.analyze()
        yield plain, study, span


def test_clearing_or_shrinking_af_gives_the_labels_of_an_analysis_without_it(false_af):
    plain, study, span = false_af
    hidden = plain.beats.sample[(plain.beats.symbol == "S") & (plain.beats.sample < span.stop)]
    assert len(hidden) > 50 and {labels(study)[sample] for sample in hidden} == {"N"}

    for each in (plain, study):
        each.answer(plain.beats.sample[-5], "N")
    study.rhythm.resize(span, 0, middle := hidden[len(hidden) // 2])
    assert {s: v for s, v in labels(study).items() if s >= middle}.items() <= labels(plain).items()
    study.rhythm.clear(SpanKind.AF, 0, middle)
    assert labels(study) == labels(plain)
    assert np.array_equal(study.beats.confidence, plain.beats.confidence)

    study.undo()
    study.relabel(study.beats.sample[study.beats.symbol == "N"][-900::300], "L")
    assert len(study.retrain().changed)
    study.rhythm.clear(SpanKind.AF, 0, middle)
    assert np.mean([labels(study)[sample] == "S" for sample in hidden]) > 0.95


def test_retrain_learns_from_marks_alone(false_af):
    study, _, _ = false_af
    runs = study.snapshot().episodes.of_kind(EpisodeKind.SVT)
    for run in runs[::2]:
        study.rhythm.mark(SpanKind.VT, run.start, run.stop)
    assert study.new_corrections == len(runs[::2])
    result = study.retrain()
    assert result.relabellings[0].direction == "S to V"
    assert study.new_corrections == 0


def test_corrections_in_time_that_is_readable_again_are_learned(demo_study):
    others = teach_half_of_v(demo_study)
    demo_study.rhythm.mark(SpanKind.UNREADABLE, 0, others[-3])
    demo_study.rhythm.clear(SpanKind.UNREADABLE, 0, others[-3])
    demo_study.retrain()
    assert np.mean([labels(demo_study)[sample] == "a" for sample in others]) > 0.7
