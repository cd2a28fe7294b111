import pytest

from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.episodes.vanished import vanished_episodes
from tests.support.rhythms import rhythm


def gone(before, after):
    return [episode.kind for episode in vanished_episodes(before.episodes, after.episodes)]


@pytest.mark.parametrize(
    ("after", "count"),
    [("NNVVVVNNNN", 0), ("NNVVVNNNNN", 0), ("NNVVVVVNNN", 0), ("NNVNVVNNNN", 1), ("NNNNNNVVVN", 1)],
)
def test_a_run_has_vanished_only_if_no_run_is_left_in_its_place(after, count):
    assert len(gone(rhythm("NNVVVVNNNN"), rhythm(after))) == count


def test_couplets_and_supraventricular_runs_are_not_named():
    assert gone(rhythm("NVVNAAAANN"), rhythm("NNNNNNNNNN")) == []


def test_a_pause_that_is_gone_or_no_longer_urgent_is_named():
    long, short, none = (rhythm("NNNNNNNN", {4: seconds}) for seconds in (6.0, 2.2, 0.8))
    assert gone(short, none) == gone(long, short) == [EpisodeKind.PAUSE]
    assert gone(short, long) == []
