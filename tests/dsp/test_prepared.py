import numpy as np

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
