"""What the trends cost: `python -m tests.benchmarks.trends DATA [DAYS]`, in CPU time."""

import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgviewer.analysis.averaging import median_beats_of
from ecgviewer.core.beats import Beats
from ecgviewer.core.waves import Waves
from ecgviewer.dsp.prepared import PreparedRecording
from ecgviewer.evaluation.records import snapshot_of
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.trends.trends import TrendSource
from ecgviewer.formats.readers import open_recording
from tests.benchmarks.recordings import HALF_HOURS_A_DAY, repeated


def cpu_ms(work, repeats=5):
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(1000 * (time.process_time() - started))
    return f"{min(times):.1f} ms"


def main(data, days):
    source = data / "mitdb" / "119.hea"
    half_hour = snapshot_of(source, None)
    starts = half_hour.recording.n_samples * np.arange(days * HALF_HOURS_A_DAY)
    sample = np.add.outer(starts, half_hour.beats.sample).ravel()
    beats = Beats.of(sample, np.tile(half_hour.beats.symbol, len(starts)))
    waves = Waves.joined([half_hour.beat_waves.moved(start) for start in starts])
    with tempfile.TemporaryDirectory() as folder:
        recording = open_recording(repeated(source, Path(folder) / "long.hea", days))
        prepared = PreparedRecording.of(recording)
        for start_s in prepared.piece_starts_s:  # as the search for beats leaves it
            prepared.piece(start_s)

        def analyse():
            return median_beats_of(prepared, sample, beats.symbol, waves)

        print("Median beats:", cpu_ms(analyse, 2))
        tracemalloc.start()
        medians = analyse()
        print(f"Their peak memory: {tracemalloc.get_traced_memory()[1] / 2**20:.0f} MB")
        tracemalloc.stop()
    plain = Snapshot(recording, beats, waves=waves, wave_rows=np.arange(len(beats)))
    kept = TrendSource(medians, recording.leads)
    for title, work in (
        ("from scratch, without trends", lambda: replace(plain).episodes),
        ("from scratch, with trends", lambda: replace(plain, trend_source=kept).episodes),
        (
            "on opening, or after a mark is moved",
            lambda: replace(plain, trend_source=TrendSource(medians, recording.leads)).episodes,
        ),
    ):
        print(f"Episodes {title}:", cpu_ms(work))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
