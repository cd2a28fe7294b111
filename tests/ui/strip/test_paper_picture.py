import numpy as np
import pytest

from ecgviewer.dsp.display import RAW
from ecgviewer.ui.look.strip_scale import StripScale
from ecgviewer.ui.look.style import apply_theme
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip.strip_view import Strip
from ecgviewer.workspace.open_study import open_study
from tests.support.recording_files import write_wfdb
from tests.support.window import near, pixels, settle


@pytest.mark.parametrize(("height_mv", "gain"), [(2.5, 10), (7, 5)])
@pytest.mark.parametrize("asked", [1000, 625, None])
def test_a_tall_beat_at_a_question_or_selected_is_drawn_whole(tmp_path, height_mv, gain, asked):
    apply_theme("light")
    signal_mv, usual = np.zeros((1, 5000)), np.arange(125, 5000, 250)
    signal_mv[0, usual[:, None] + np.arange(-3, 3)] = -2
    signal_mv[0, 997:1003] = height_mv
    with open_study(write_wfdb(tmp_path, signal_mv)) as study:
        for sample in (*usual, 1000):
            study.insert(sample, "N")
        context = ReviewContext(study)
        context.display.choose(RAW, (0,))
        context.ask_about((asked, asked + 1)) if asked else context.selection.select([1000])
        strip = Strip(context, StripScale())
        strip.resize(1000, 270)
        strip.show()
        settle(context)
        painted, measures = pixels(strip), strip.measures
        strip.close()
        context.close()
    x = round(measures.x_of(1000))
    beat = painted[measures.top : measures.bottom, x - 6 : x + 6]
    rows = np.flatnonzero(near(beat, current_theme().trace, 130).any(axis=1))
    assert strip.gain_mm_mv == gain
    assert abs(np.ptp(rows) - height_mv * gain * measures.px_per_mm) <= 2


@pytest.mark.parametrize("leads", [1, 8])
@pytest.mark.parametrize("selected", [[], [500]], ids=["nothing selected", "a small beat selected"])
def test_the_usual_beats_are_drawn_whole(tmp_path, leads, selected):
    """The tall lead of eight is at the top of the last column."""
    apply_theme("light")
    signal_mv, usual, tall = np.zeros((leads, 5000)), np.arange(125, 5000, 250), max(leads - 4, 0)
    signal_mv[:, usual[:, None] + np.arange(-3, 3)] = 0.3
    signal_mv[tall] *= 7 if leads > 1 else 18
    with open_study(write_wfdb(tmp_path, signal_mv)) as study:
        for sample in (*usual, *selected):
            study.insert(sample, "N")
        context = ReviewContext(study)
        context.display.choose(RAW, tuple(range(leads)))
        context.selection.select(selected, show=False)
        strip = Strip(context, StripScale())
        strip.resize(1300, 330 if leads > 1 else 270)
        strip.show()
        settle(context)
        measures = strip.measures
        strip.close()
        context.close()
    height_px = signal_mv.max() * strip.gain_mm_mv * measures.px_per_mm
    assert measures.baseline(tall % measures.rows) - height_px >= measures.top
    assert strip.gain_mm_mv == (10 if leads > 1 else 5)
