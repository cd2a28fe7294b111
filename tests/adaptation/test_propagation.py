import numpy as np

from ecgviewer.adaptation.evidence import Basis, Evidence
from ecgviewer.adaptation.propagation import wary_of_fusion, with_caution
from ecgviewer.core.labels import Group


def after_caution(probabilities, held):
    read = Evidence(np.full(200, Basis.SEEN, np.uint8), np.resize(list("NSVF"), 200))
    held = np.array([held])
    return with_caution(wary_of_fusion(np.log([probabilities]), read, held), read, held).argmax()


def test_a_v_beat_becomes_fusion_only_on_stronger_evidence_than_other_changes_need():
    assert after_caution([0.82, 0.01, 0.15, 0.01, 0.01], Group.V) == Group.N
    assert after_caution([0.01, 0.01, 0.82, 0.15, 0.01], Group.F) == Group.V
    assert after_caution([0.01, 0.01, 0.15, 0.82, 0.01], Group.V) == Group.V
    assert after_caution([0.01, 0.01, 0.03, 0.94, 0.01], Group.V) == Group.F
