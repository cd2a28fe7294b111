from dataclasses import replace

import numpy as np
import pytest

from ecgviewer.ui.state.review_context import ReviewContext
from tests.support.window import settle


def test_doubt_that_it_is_a_beat_at_all_has_its_share_of_the_bar(page, monkeypatch):
    beats = page.context.beats
    surest = int(np.argmax(beats.confidence * (beats.symbol == "N")))
    page.context.selection.select([beats.sample[surest]])
    settle(page.context)
    assert "✕ No beat" not in [caption for caption, _, _ in page.inspector.opinion]
    monkeypatch.setattr(ReviewContext, "beats", replace(beats, confidence=0.6 * beats.confidence))
    page.inspector.refresh()
    (first, _, sure), (second, _, doubt), *_ = page.inspector.opinion
    assert (first, second) == ("● N", "✕ No beat")
    assert (sure, doubt) == pytest.approx((0.6, 0.4), abs=0.01)


def test_no_interval_is_given_across_unreadable_time(page):
    first, _, third = page.context.beats.sample[2:5].tolist()
    page.context.study.set_rhythm(first + 30, third - 30, "unreadable")
    page.context.selection.select([third])
    settle(page.context)
    assert "RR" not in page.inspector.details[0]
    page.context.study.undo()
    settle(page.context)
    assert "RR" in page.inspector.details[0]
