import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.beats import Beats
from ecgviewer.core.labels import Group
from ecgviewer.findings.ec57 import Counts, compare, disagreements, outcomes, pair_beats
from ecgviewer.formats.readers import read_annotations

FS = 100
sample_sets = st.sets(st.integers(0, 400)).map(lambda values: np.array(sorted(values), np.int64))


def labelled(symbols):
    return Annotations.of(100 * np.arange(1, len(symbols) + 1), list(symbols))


def test_every_count_equals_that_of_bxb(data):
    expected = json.loads((data / "ec57" / "expected.json").read_text())
    assert len(expected) == 8
    for record, figures in expected.items():
        reference = read_annotations(data / "mitdb" / f"{record}.atr")
        test = read_annotations(data / "ec57" / f"{record}.test")
        ours = compare(reference, test, 360).figures()
        assert {name: list(ours[name]) for name in figures} == figures, record


def test_calls_on_fusion_and_unknown_beats_count_neither_way():
    counts = compare(labelled("VFQQN"), labelled("VVVAV"), FS, start_s=0)
    assert counts.predictivity(Group.V) == (1, 2)
    assert counts.predictivity(Group.S) == (0, 0)
    assert counts.errors == 1


def test_fibrillation_and_the_learning_period_are_left_out():
    counts = compare(labelled("NN[!!]N"), labelled("VNVVV+N"), FS, start_s=1.5)
    assert counts.sensitivity() == counts.predictivity() == (2, 2)
    assert counts.errors == 0


@pytest.mark.parametrize(("offset", "hits"), [(15, 1), (-15, 1), (16, 0)])
def test_beats_pair_within_150_ms(offset, hits):
    counts = compare(Beats.of([100], ["N"]), Beats.of([100 + offset], ["N"]), FS, start_s=0)
    assert counts.sensitivity() == (hits, 1)


def test_outcomes_name_the_wrong_beats():
    result = outcomes(labelled("NVN+"), labelled("NN+N"), FS, start_s=0)
    wrong = zip(result.reference_index[result.wrong], result.test_index[result.wrong], strict=True)
    assert set(wrong) == {(1, 1), (2, -1), (-1, 2)}


def test_counts_add_up_to_gross_figures():
    records = [compare(labelled("VV"), labelled(test), FS, start_s=0) for test in ("VV", "VN", "")]
    assert sum(records, Counts()).text(Group.V) == "50.0/100.0"
    assert Counts().text() == "-/-"


def test_disagreements_ignore_finer_symbols():
    ours, theirs = Beats.of([100, 200, 300], list("NNN")), Beats.of([102, 203, 400], list("LVN"))
    assert disagreements(ours, theirs, FS).tolist() == [200, 300, 400]


@given(sample_sets, sample_sets)
def test_pairs_are_one_to_one_and_leave_no_close_beats_over(reference, test):
    in_reference, in_test = pair_beats(reference, test, FS)
    assert len(set(in_reference)) == len(set(in_test)) == len(in_test)
    assert (abs(reference[in_reference] - test[in_test]) <= 15).all()
    left = np.subtract.outer(np.delete(reference, in_reference), np.delete(test, in_test))
    assert (abs(left) > 15).all()


@pytest.mark.parametrize(("fs", "window"), [(150, 23), (250, 38), (350, 53), (360, 54), (128, 19)])
def test_the_window_is_rounded_as_bxb_rounds_it(fs, window):
    reference = np.array([1000, 2000])
    assert pair_beats(reference, reference + np.array([window, window + 1]), fs)[0].tolist() == [0]
