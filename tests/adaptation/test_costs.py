import numpy as np

from ecgviewer.adaptation.costs import with_costs
from ecgviewer.core.labels import Group


def cheapest(probabilities, held):
    return with_costs(np.log([probabilities]), np.array([held])).argmax()


def test_a_v_beat_becomes_fusion_only_on_stronger_evidence_than_other_changes_need():
    assert cheapest([0.92, 0.01, 0.05, 0.01, 0.01], Group.V) == Group.N
    assert cheapest([0.01, 0.01, 0.92, 0.05, 0.01], Group.F) == Group.V
    assert cheapest([0.01, 0.01, 0.05, 0.92, 0.01], Group.V) == Group.V
    assert cheapest([0.001, 0.001, 0.002, 0.995, 0.001], Group.V) == Group.F
