import numpy as np

from ecgviewer.ui.strip.beat_measures import describe_measures
from tests.support.conduction import PR_S, SINUS, review


def measures(snapshot):
    return [describe_measures(snapshot, sample) for sample in snapshot.beats.sample.tolist()]


def test_no_beat_has_a_pr_in_a_recording_that_begins_in_complete_block():
    snapshot = review(SINUS, SINUS[0] + PR_S + 1.5 * np.arange(20))
    assert all(text.startswith("no PR: AV block") for text in measures(snapshot))


def test_the_conducted_beats_beside_a_standstill_have_their_pr():
    snapshot = review(SINUS, np.delete(SINUS, range(20, 26)) + PR_S)
    assert snapshot.conduction.third_degree
    assert all(text.startswith("PR 160") for text in measures(snapshot))
