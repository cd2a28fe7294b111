import numpy as np
import pytest
import torch

from ecgviewer.adaptation.clinic_model import examples_of
from ecgviewer.core.beats import Origin


class RowNumbers:
    """Both the inputs and the network: each beat's input is its own index."""

    symbols = "NSVFQ"

    def batch(self, indices):
        return (torch.from_numpy(indices),)

    def __call__(self, rows):
        return torch.zeros(len(rows), 5), None


def shares(origins, counts=True, most=1000):
    """How often each beat is drawn."""
    origin, stand_in = np.array(origins, np.uint8), RowNumbers()
    counted = np.broadcast_to(counts, len(origin))
    examples = examples_of(stand_in, stand_in, np.full(len(origin), "V"), origin, counted, most)
    return np.bincount(examples.batch[0].numpy(), examples.share, len(origin))


def test_a_template_label_weighs_less_than_a_decision_and_more_than_a_label_let_stand():
    standing, template, decided = shares([Origin.MODEL, Origin.TEMPLATE, Origin.REVIEWED])
    assert 0 < standing < template < decided


def test_a_day_of_beats_is_sampled_without_losing_the_answers():
    drawn = shares([Origin.TEMPLATE] * 100_000 + [Origin.ANSWERED] * 12)
    assert np.count_nonzero(drawn) < 1200
    assert drawn[-12:].all() and drawn.sum() == pytest.approx(1)


def test_beats_that_do_not_count_are_never_drawn():
    assert shares([Origin.REVIEWED] * 2, counts=[True, False]).tolist() == [1, 0]
