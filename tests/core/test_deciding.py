import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgviewer.core.deciding import NO_RHYTHM, Setting, decide
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.rhythms import Reading, Rhythm
from ecgviewer.core.spans import Span


def raw(symbols):
    return np.array(list(symbols)), np.eye(5, dtype=np.float32)[
        groups_of(list(symbols))
    ] * 0.9 + 0.02


def decided(symbols, *rhythms, named=False, early=(), reading=None):
    sample = np.cumsum([100 if n in early else 200 for n in range(len(symbols))])
    spans = [Span(0, 10**6, rhythm.mark_kind, named) for rhythm in rhythms]
    return decide(*raw(symbols), Setting.of(sample, spans, reading))


@pytest.mark.parametrize(
    ("rhythm", "said", "shown"),
    [
        (Rhythm.AF, "NSVVVL", "NNVVVL"),
        (Rhythm.ATRIAL_FLUTTER, "NSV", "NNV"),
        (Rhythm.VT, "NS/FVE", "VVVFVE"),
        (Rhythm.IDIOVENTRICULAR, "NSF", "VVF"),
        (Rhythm.SVT, "NVNVVA", "SVSSSA"),
        (Rhythm.ECTOPIC_ATRIAL, "NSV", "SSV"),
        (Rhythm.JUNCTIONAL, "NSVN", "jjVj"),
        (Rhythm.WENCKEBACH, "NSV", "NNV"),
        (Rhythm.COMPLETE_BLOCK, "SVVV", "NVVV"),
        (Rhythm.PACED, "/VV/V/N", "////V/N"),
    ],
)
def test_a_rhythm_decides_the_labels_in_it(rhythm, said, shown):
    symbol, probabilities, reason = decided(said, rhythm)
    assert "".join(symbol) == shown
    assert probabilities.argmax(axis=1).tolist() == groups_of(symbol).tolist()
    expected = [NO_RHYTHM if a == b else rhythm.column for a, b in zip(said, shown, strict=True)]
    assert reason.tolist() == expected


def test_named_sinus_rhythm_keeps_only_single_and_paired_ectopy():
    said = "NNVVVNVVNNSSNNSNNN"
    assert "".join(decided(said, Rhythm.SINUS, named=True, early={14})[0]) == "NNNNNNVVNNNNNNSNNN"


def test_named_sinus_rhythm_keeps_a_lone_s_beat_that_is_hardly_early():
    assert "".join(decided("NNNSNNSSNN", Rhythm.SINUS, named=True)[0]) == "NNNSNNNNNN"


def test_vt_governs_over_af_and_a_paced_rhythm_over_it_has_no_s():
    assert "".join(decided("NSN", Rhythm.VT, Rhythm.AF)[0]) == "VVV"
    assert "".join(decided("/S/", Rhythm.PACED, Rhythm.AF)[0]) == "/N/"


def test_a_label_is_no_surer_than_the_rhythm_that_gave_it():
    rhythms = np.zeros((1, len(Rhythm)), np.float16)
    rhythms[0, Rhythm.VT.column] = 0.75
    reading = Reading(np.zeros(1, np.int64), rhythms, *[np.zeros(0)] * 4)
    assert decided("NNN", Rhythm.VT, reading=reading)[1][:, Group.V] == pytest.approx(
        0.74, abs=0.01
    )


@given(st.text("NLSAVF/", min_size=0, max_size=30), st.sampled_from(Rhythm), st.booleans())
def test_probabilities_stay_probabilities_and_vt_holds_no_s(said, rhythm, named):
    symbol, probabilities, _ = decided(said, rhythm, named=named)
    assert probabilities.sum(axis=1) == pytest.approx(np.ones(len(said)), abs=1e-5)
    assert rhythm != Rhythm.VT or set(symbol) <= {"V", "F"}
