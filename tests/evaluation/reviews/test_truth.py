from dataclasses import replace

import pytest
import wfdb

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.beats import Beats
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.evaluation.reviews.days import REVIEWERS, review
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.evaluation.reviews.truth import Truth
from ecgviewer.findings.episodes.episode import EpisodeKind
from tests.support.rhythms import rhythm, span
from tests.support.scripted import between_sinus, vt


def truth_of(snapshot):
    return Truth(snapshot.recording, Annotations.of(snapshot.beats.sample, snapshot.beats.symbol))


def test_each_fault_of_page_1_is_named():
    truth = truth_of(rhythm("N" * 100 + "VVVV" + "NS" * 50))
    true, sample = truth.snapshot, truth.snapshot.beats.sample
    assert (truth.faults(true), truth.wrong_rhythm_s(true)) == ([], 0)
    assert truth.has(true.episodes.of_kind(EpisodeKind.VT)[0])
    plain = replace(true, beats=Beats.of(sample, ["N"] * len(sample)))
    assert truth.faults(plain) == ["missed VT", "0 S for 50"]
    in_af = replace(true, spans=(span(SpanKind.AF, 10, 50),))
    assert [fault[:8] for fault in truth.faults(in_af)] == ["false AF", "AF 22.5%"]
    assert truth.wrong_rhythm_s(in_af) == pytest.approx(40)
    assert not truth.has(in_af.episodes.of_kind(EpisodeKind.AF)[0])


def test_a_review_with_the_very_labels_of_the_reference_has_no_wrong_time(scripted):
    def runs_and_pauses(script):
        script.sinus(40, symbol="NNNSSS")

    study = scripted(between_sinus(runs_and_pauses, vt(5), read=True)[0])
    assert study.snapshot().rhythms.ranges(Rhythm.ECTOPIC_ATRIAL, Rhythm.SVT)
    assert truth_of(study.snapshot()).wrong_rhythm_s(study.snapshot()) < 0.5


@pytest.mark.parametrize(("after", "expected"), [("(AFIB", Rhythm.AF), ("(N", Rhythm.SINUS)])
def test_af_goes_on_under_a_mark_of_bigeminy_that_it_surrounds(after, expected):
    snapshot = rhythm("N" * 100)
    sample = snapshot.beats.sample
    marks = Annotations.of(sample[[10, 40, 50]] - 5, ["+"] * 3, ["(AFIB", "(B", after])
    beats = Annotations.of(sample, snapshot.beats.symbol)
    truth = Truth(snapshot.recording, Annotations.joined(marks, beats))
    assert truth.rhythm_of(sample[41], sample[49]) == expected


@pytest.mark.parametrize("work", REVIEWERS.values())
def test_a_reviewer_takes_a_false_vt_off_page_1(scripted, work):
    study = scripted(between_sinus(vt(5), read=True)[0])
    path, sample = study.recording.path, study.beats.sample
    wfdb.wrann(path.stem, "atr", sample.copy(), ["N"] * len(sample), write_dir=str(path.parent))
    decisions, _, before, after = review(SimulatedReviewer(study), work)
    assert (before, after) == ("false VT", "right")
    assert 0 < decisions < 8
