import numpy as np
import pytest

from ecgviewer.core.recording import ArrayRecording
from ecgviewer.dsp.prepared import PreparedRecording


def test_the_raw_signal_comes_back_from_memory_with_its_wander_and_gaps():
    time_s = np.arange(15_000) / 250
    signal = 3 + np.sin(2 * np.pi * 0.2 * time_s) + np.sin(2 * np.pi * 0.6 * time_s) ** 40
    signal[5000:5500] = signal[9004:9008] = np.nan
    recording = ArrayRecording.of(signal, 250)
    prepared = PreparedRecording.of(recording)
    raw = prepared.piece(0).raw_mv
    recording.signal_mv[:] = 0
    restored = prepared.raw_piece(0)
    assert np.isnan(restored[np.isnan(raw)]).all()
    assert np.isfinite(restored).sum() > 0.99 * np.isfinite(raw).sum()
    assert np.nanmax(abs(restored - raw)) < 0.002


@pytest.mark.parametrize("fs", [128, 257.3, 360])
def test_a_piece_is_the_same_from_its_held_source_which_stays_whole(fs):
    signal = np.random.default_rng(0).normal(size=(2, round(1500 * fs)))
    signal[0, 9000:9500] = np.nan
    prepared = PreparedRecording.of(ArrayRecording.of(signal, fs))
    for start_s in prepared.piece_starts_s:
        source = prepared.source_of_piece(start_s)
        held, plain = prepared.piece(start_s, source), prepared.piece(start_s)
        np.testing.assert_array_equal(held.raw_mv, plain.raw_mv)
        for start, stop in ((8000, 10_000), (-5, prepared.n_samples + 5)):
            np.testing.assert_array_equal(source.read(start, stop), prepared.read(start, stop))
