"""What the strip really paints, on a signal whose right picture is known."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt

from ecgviewer.core.beats import Beats
from ecgviewer.dsp.display import RAW
from ecgviewer.ui.look.strip_scale import StripScale, fitting_gain
from ecgviewer.ui.look.style import apply_theme
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.strip.calipers import Calipers
from ecgviewer.ui.strip.geometry import StripGeometry
from ecgviewer.ui.strip.strip_view import Strip
from ecgviewer.workspace.open_study import open_study
from tests.support.recording_files import write_wfdb
from tests.support.window import choose, drag, near, on_strip, pixels, press, visible_beats, wheel

PX_PER_MM = 4


def ink(strip):
    """Where the trace is."""
    paper = strip.measures.paper.toRect()
    mask = np.zeros((strip.height(), strip.width()), bool)
    area = np.s_[paper.top() : paper.bottom(), paper.left() + 2 : paper.right()]
    mask[area] = near(pixels(strip), current_theme().trace, 110)[area]
    return mask


@pytest.fixture(params=["light", "dark"])
def square_wave(request, tmp_path):
    """A strip of one lead that is 1 mV from 2 s to 3 s, and invalid from 5 s to 6 s."""
    apply_theme(request.param)
    signal_mv = np.zeros((1, 5000))
    signal_mv[0, 500:750], signal_mv[0, 1250:1500] = 1, np.nan
    with open_study(write_wfdb(tmp_path, signal_mv)) as study:
        context = ReviewContext(study)
        context.display.choose(RAW, (0,))
        strip = Strip(context, StripScale(px_per_mm=PX_PER_MM))
        strip.resize(1000, 400)
        yield strip
        context.close()


@pytest.mark.parametrize(("speed_mm_s", "gain_mm_mv"), [(25, 10), (50, 20)])
def test_a_millivolt_and_a_second_measure_true(square_wave, speed_mm_s, gain_mm_mv):
    square_wave.set_scale(replace(square_wave.scale, speed_mm_s=speed_mm_s, gain_mm_mv=gain_mm_mv))
    trace = ink(square_wave)
    rows = np.flatnonzero(trace.any(axis=1))
    assert np.ptp(rows) == pytest.approx(gain_mm_mv * PX_PER_MM, abs=1.5)
    top = np.flatnonzero(trace[rows[0] : rows[0] + 3].any(axis=0))
    assert np.ptp(top) == pytest.approx(speed_mm_s * PX_PER_MM, abs=2.5)
    assert top[0] - square_wave.measures.left == pytest.approx(2 * speed_mm_s * PX_PER_MM, abs=2)


def test_squares_are_square_the_pulse_is_a_millivolt_and_a_gap_is_blank(square_wave):
    picture, theme, measures = pixels(square_wave), current_theme(), square_wave.measures
    heavy = near(picture, theme.grid_major)[measures.top : measures.top + 90, 400:500]
    for axis in (0, 1):
        assert set(np.diff(np.flatnonzero(heavy.all(axis=axis)))) == {5 * PX_PER_MM}
    pulse = np.flatnonzero(near(picture, theme.muted)[: measures.bottom, 3 * PX_PER_MM])
    assert measures.baseline(0) - pulse[0] == 10 * PX_PER_MM
    drawn = ink(square_wave).any(axis=0)
    assert drawn[360:535].all() and not drawn[545:635].any() and drawn[645:990].all()


def test_a_label_key_recolours_its_beat(page):
    context, strip = page.context, page.strip
    beat = next(
        s
        for s in visible_beats(context)[2:]
        if context.beats.symbol[context.beats.nearest(s)] == "N"
    )
    x, fusion = round(strip.measures.x_of(beat)), current_theme().groups[3]
    context.selection.select([beat], show=False)
    assert not near(pixels(strip)[:, x - 6 : x + 6], fusion, 40).any()
    press("F", "Esc")
    coloured = near(pixels(strip)[:, x - 6 : x + 6], fusion, 40)
    assert coloured[: strip.measures.top].any() and coloured[strip.measures.top :].sum() > 20


def test_keys_change_speed_gain_and_filters_and_the_next_window_remembers(window, page, new_window):
    filtered, seconds = pixels(page.strip), np.ptp(page.context.viewport.range) / 360
    press("W")
    assert page.context.display.signal.filters == RAW
    assert (pixels(page.strip) != filtered).any()
    press("W")
    assert (pixels(page.strip) == filtered).all()
    press(">", "+")
    assert np.ptp(page.context.viewport.range) / 360 == pytest.approx(seconds / 2, abs=0.01)
    choose(window, "View", "Filters", "Mains Filter 60")
    assert page.context.display.signal.filters.mains_hz == 60
    choose(window, "File", "Theme", "Dark")
    assert pixels(window).mean() < 70
    window.close()
    kept = new_window().app.preferences
    assert (kept.speed_mm_s, kept.gain_mm_mv, kept.mains_hz, kept.theme) == (50, 20, 60, "dark")


def test_calipers_measure_and_march(page):
    strip, plain = page.strip, pixels(page.strip)
    press("C")
    drag(strip, on_strip(strip, 360, 120), on_strip(strip, 648, 80))
    assert strip.caliper_reading.startswith("80") and "75 bpm · 1.00 mV" in strip.caliper_reading
    paper = slice(strip.measures.top, strip.measures.bottom - 30)
    changed = (pixels(strip) != plain).any(axis=2)[paper].sum(axis=0) > 30
    marks = np.flatnonzero(np.diff(changed.astype(int)) == 1)
    assert len(marks) > 10
    assert np.diff(marks) == pytest.approx(0.8 * 25 * PX_PER_MM, abs=2)
    length = strip.calipers.length
    press("Shift+Right", "Left")
    assert strip.calipers.length > length
    press("Esc")
    assert strip.calipers is None


def test_qtc_uses_the_interval_before_the_beat():
    beats = Beats.of([360, 1000, 2000], ["N"] * 3)
    assert "QTc 500 ms Bazett, 464 ms Fridericia" in Calipers(960, 1360, 0, 0).reading(
        beats, 1000, 40
    )
    assert "QTc" not in Calipers(360, 1000, 0, 0).reading(beats, 1000, 40)


@pytest.mark.parametrize(
    ("heights_mv", "in_use", "gain"),
    [
        ([1.5, 1], 5, 10),
        ([4, 4], 10, 5),
        ([0.12, 0.1], 10, 40),
        (None, 40, 10),
        ([2.4, 2.4], 10, 10),
    ],
)
def test_the_gain_is_standard_wherever_the_beats_fit(heights_mv, in_use, gain):
    assert fitting_gain(heights_mv and np.array(heights_mv), 20, in_use) == gain


def test_a_tall_lead_gets_its_room_and_twelve_stand_in_columns():
    geometry = StripGeometry(1000, 224, PX_PER_MM, 25, 360, 2, 0, reaches_mm=((22, 8), (2, 2)))
    assert geometry.baseline(0) - geometry.top >= 22 * PX_PER_MM
    assert geometry.baseline(0) + 8 * PX_PER_MM < geometry.baseline(1) < geometry.bottom
    twelve = replace(geometry, lead_count=12)
    assert (twelve.columns, twelve.rows) == (4, 3)


def test_a_trackpads_small_steps_add_up_to_a_zoom_and_scroll_at_once(page):
    strip, at, control = page.strip, (300, 80), Qt.KeyboardModifier.ControlModifier
    size = strip.scale.px_per_mm
    for _ in range(14):
        wheel(strip, at, up=8, modifiers=control)
    assert strip.scale.px_per_mm == size
    wheel(strip, at, up=8, modifiers=control)
    assert strip.scale.px_per_mm == size + 1
    wheel(strip, at, up=-12)
    assert page.context.viewport.start == round(page.context.viewport.length / 100)
