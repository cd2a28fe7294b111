from dataclasses import replace

import numpy as np
import pytest

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.training.reviews.habits import HABITS, Screen

SHOWN, TRUE = "NNVNSNVVNSNN", "NSNNNNVNNSVN"


def screen(shown=SHOWN, true=TRUE):
    count = len(shown)
    return Screen(
        np.arange(count) * 3.0,
        groups_of(list(shown)),
        np.ones(count),
        np.zeros(count, np.int32),
        np.zeros(count, bool),
        groups_of(list(true)),
    )


def act(habit, count, on=None):
    return HABITS[habit](on or screen(), count, np.random.default_rng(0))


def test_a_reader_stops_at_the_last_mistake_and_goes_on_from_there():
    first = act("start", 2)
    assert (first.labelled.tolist(), first.read.tolist()) == ([1, 2], [0, 1, 2])
    second = act("start", 9, replace(screen(), bookmark=first.bookmark))
    assert (second.labelled.tolist(), second.read.tolist()) == ([4, 7, 10], list(range(3, 12)))


def test_whoever_checks_one_class_never_meets_the_beats_missing_from_it():
    done = act("only-v", 9)
    assert (done.labelled.tolist(), done.read.tolist()) == ([2, 7], [2, 6, 7])


def test_a_third_of_the_mistakes_are_overlooked_though_read():
    done = act("overlooking", 999, screen("N" * 900, "S" * 900))
    assert (len(done.labelled), len(done.read)) == (pytest.approx(600, abs=40), 900)


def test_only_a_template_that_is_mostly_wrong_is_relabelled():
    ((members, group),) = act("templates", 9).templates
    assert (members.tolist(), group) == ([2, 6, 7], Group.N)
