import numpy as np
import torch

from ecgviewer.adaptation.evidence import Basis, Evidence
from ecgviewer.adaptation.propagation import Exemplars, padded_draw, propagate
from ecgviewer.core.labels import Group
from ecgviewer.training.reviews.propagation_fit import Case, fit
from tests.support.made_up import ODD, USUAL, likeness_of, made_up


def test_a_draw_stands_for_all_that_it_was_drawn_from():
    random = np.random.default_rng(0)
    weights = random.random(5000) ** 3 * (np.arange(5000) % 5 > 0)
    totals = [padded_draw(weights + 0.02 * (weights > 0), 300, random)[1].sum() for _ in range(30)]
    assert abs(np.mean(totals) - 4000) < 150
    rows, stands_for = padded_draw(np.array([0, 2.0, 0, 1]), 3, random)
    assert (rows.tolist(), stands_for.tolist()) == ([1, 3, 0], [1, 1, 0])


def test_fitting_learns_that_corrections_carry_to_their_own_kind():
    beats = made_up(odd_is_normal=0.9)
    likeness, basis = likeness_of(beats), np.full(701, Basis.UNREAD, np.uint8)
    basis[ODD[:5]] = Basis.CORRECTED
    evidence = Evidence(basis, np.where(basis == Basis.CORRECTED, "V", "N"))
    log_odds = likeness.points(slice(None)).log_odds
    exemplars = Exemplars(likeness, log_odds, evidence, np.random.default_rng(0))
    torch.manual_seed(0)
    network = fit([Case(beats, number, 200) for number in (0, 2)], seed=0, effort=0.024)
    said = propagate(network, exemplars).argmax(axis=1)
    assert np.mean(said[ODD] == Group.V) > 0.9
    assert set(said[USUAL]) == {Group.N}
