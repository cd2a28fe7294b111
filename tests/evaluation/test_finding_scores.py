import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.labels import Group
from ecgviewer.evaluation.finding_scores import score_sequences, score_templates
from tests.support.rhythms import rhythm


def compared(score, reference, test):
    truth, ours = (rhythm(symbols, 0.8) for symbols in (reference, test))
    return score(ours, Annotations.of(truth.beats.sample, truth.beats.symbol))


def test_a_sequence_is_found_if_the_other_side_has_one_at_least_as_long_in_its_place():
    unscored = "NVVN" + "N" * 400
    counts = compared(
        score_sequences,
        unscored + "NVVNN NVVNN NVVVN NVVVN NAAAA".replace(" ", ""),
        "N" * 404 + "NVVVN NNVVN NVVVN NVVNN NNAAA".replace(" ", ""),
    )
    assert counts.tolist() == [[1, 2, 1, 2], [1, 2, 1, 2], [0, 0, 0, 0], [1, 1, 1, 1]]


def test_purity_counts_the_majority_of_each_template():
    score = compared(score_templates, "NNNVVVN", "NNNNVVV")
    assert (score.templates, score.pure.sum(), score.beats.sum()) == (2, 5, 7)
    assert score.pure_by_group == 5
    assert np.array_equal([score.pure[Group.V], score.beats[Group.V]], [2, 3])
