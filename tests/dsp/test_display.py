import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecgviewer.core.recording import ArrayRecording
from ecgviewer.dsp.display import RAW, STANDARD, DisplayFilters, FilteredSignal

FS = 360
TIME_S = np.arange(120 * FS) / FS


def seen(signal_mv, filters=STANDARD):
    return FilteredSignal(ArrayRecording.of(signal_mv, FS), filters)


@pytest.mark.parametrize(
    ("hz", "filters", "gain"),
    [
        (0.1, STANDARD, 0),
        (0.5, STANDARD, 0.71),
        (10, STANDARD, 1),
        (40, STANDARD, 0.71),
        (100, STANDARD, 0),
        (50, DisplayFilters(low_pass_hz=None), 0),
        (50, DisplayFilters(low_pass_hz=None, mains_hz=60), 1),
        (60, DisplayFilters(low_pass_hz=None, mains_hz=60), 0),
        (0.1, RAW, 1),
    ],
)
def test_a_wave_is_scaled_and_never_shifted_across_block_edges(hz, filters, gain):
    wave = np.sin(2 * np.pi * hz * TIME_S)
    assert_allclose(seen(wave, filters).read(5000, 30_000)[0], gain * wave[5000:30_000], atol=0.03)


def test_invalid_samples_do_not_spread():
    wave = 3 + np.sin(60 * TIME_S)
    wave[9000:9100] = np.nan
    assert_array_equal(np.isnan(seen(wave).read(0, len(wave))[0]), np.isnan(wave))


def test_beats_are_the_same_alone_or_together_and_in_any_order():
    random = np.random.default_rng(0)
    signal = seen(random.normal(size=(2, len(TIME_S))))
    samples = np.r_[random.integers(0, 20_000, 200), 0, len(TIME_S) - 1]
    alone = [signal.beats([sample])[0] for sample in samples]
    assert_allclose(signal.beats(samples), alone, atol=1e-4)
    assert signal.beats([]).shape == (0, 2, 288)
