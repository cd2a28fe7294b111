import re

import numpy as np
import pytest

from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.widgets.beat_waves import WaveSource
from tests.support.window import drag, hover, near, pixels, settle, wheel


@pytest.fixture
def tab(enter, keys):
    tab = enter("Templates")
    keys("Home")
    return tab


def test_the_pointer_on_the_painted_peaks_reads_their_height(tab):
    overlay, area = tab.overlay, tab.overlay.box.geometry().toRect()
    peaks_mv = WaveSource.of(tab.context).beats(tab.beats.samples)[:, 0].max(axis=-1)
    x = round(overlay.to_pixel(0).x())
    column = pixels(overlay)[area.top() : area.bottom(), x - 1 : x + 2]
    inked = np.flatnonzero((~near(column, current_theme().surface, 120)).any(axis=1))
    hover(overlay, (x, area.top() + inked[0]))
    ms, mv = re.fullmatch(r"(\S+) ms · MLII (\S+) mV", overlay.readout.text()).groups()
    assert abs(int(ms)) < 4
    assert np.nanmedian(peaks_mv) <= float(mv) <= np.nanmax(peaks_mv) + 0.05


def test_a_box_picks_the_same_beats_zoomed_or_not_and_colours_them(tab):
    overlay, picks = tab.overlay, []
    assert not near(pixels(overlay)[20:, :60], current_theme().accent, 70).any()
    for up in (0, 120):
        wheel(overlay, overlay.to_pixel(0, 0), up=up)
        drag(overlay.viewport(), overlay.to_pixel(-60, 0.01), overlay.to_pixel(60, 0.6))
        settle(tab.context)
        picks.append(tab.context.selection.samples.tolist())
    assert picks[0] == picks[1]
    assert len(picks[0]) > 50
    assert near(pixels(overlay)[20:, :60], current_theme().accent, 70).any()


def test_the_next_template_is_shown_whole(tab, keys):
    whole = tab.overlay.shown
    wheel(tab.overlay, tab.overlay.to_pixel(0, 0.5), up=240)
    assert tab.overlay.shown != whole
    keys("Right")
    assert tab.overlay.shown == whole
