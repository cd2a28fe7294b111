import numpy as np
import pytest

from ecgviewer.core.labels import Group
from tests.support.labels import labels
from tests.support.tabs import click_tile, on_strip
from tests.support.window import button, click, drag, settle


@pytest.fixture
def tab(enter):
    return enter("Intervals")


def intervals(tab):
    return tab.context.study.snapshot().intervals


def test_the_lasso_selects_the_beats_inside_it_for_a_label_key(tab, keys):
    context, found = tab.context, intervals(tab)
    before, after = 1000 * found.rr_s[:-1], 1000 * found.rr_s[1:]
    corners = [(200, 550), (520, 550), (520, 1300), (200, 1300)]
    drag(tab.lorenz.viewport(), *(tab.lorenz.to_pixel(*corner) for corner in corners))
    picked = np.isin(found.sample[:-1], context.selection.samples)
    assert picked.sum() > 10
    assert picked[(before > 210) & (before < 510) & (after > 560) & (after < 1290)].all()
    assert not picked[(before > 530) | (after < 540)].any()
    assert tab.beats.samples.tolist() == context.selection.samples.tolist()
    keys("A")
    assert [s for s, symbol in labels(context.study).items() if symbol == "A"] == [
        *found.sample[:-1][picked]
    ]
    assert np.count_nonzero(tab.lorenz.points.group == Group.S) >= picked.sum()


@pytest.mark.parametrize("number", [0, 1])
def test_bars_select_their_beats(tab, number):
    found, histogram = intervals(tab), tab.histograms[number]
    values, binning = (1000 * found.rr_s, found.prematurity)[number], histogram.binning
    bar = int(histogram.counts.sum(axis=0).argmax())
    low = binning.low + bar * binning.step
    drag(histogram.viewport(), *(histogram.to_pixel(low + n * binning.step, 1) for n in (0.5, 1.5)))
    inside = (values >= low) & (values < low + 2 * binning.step)
    assert tab.context.selection.samples.tolist() == found.sample[inside].tolist()
    assert tab.heading.whole_text.startswith(f"{inside.sum()} beats: {binning.title}")


def test_the_longest_interval_of_a_group_is_reached_by_key(tab, keys):
    found = intervals(tab)
    click(button(tab, "▼ V"))
    settle(tab.context)
    keys("Tab", "End")
    longest = found.sample[np.nanargmax(np.where(found.group == Group.V, found.rr_s, 0))]
    assert longest in tab.context.selection.samples
    assert {labels(tab.context.study)[sample] for sample in tab.context.selection.samples} == {"V"}


def test_a_selection_made_elsewhere_is_listed_and_corrected_beat_by_beat(tab, keys):
    context, samples = tab.context, tab.context.beats.sample[200:205]
    context.selection.select(samples)
    click_tile(tab.beats, 1)
    assert on_strip(context, samples[1])
    keys("J", "Q")
    assert [labels(context.study)[sample] for sample in samples[1:3]] == ["J", "Q"]
    assert (tab.beats.count, context.selection.current) == (5, samples[3])
