"""Reviews made of nothing but the times of P waves and beats."""

import numpy as np

from ecgviewer.core.beats import Beats
from ecgviewer.core.method import Method, Search
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.core.waves import Waves
from ecgviewer.findings.snapshot import Snapshot
from tests.support.rhythms import FS

SINUS = 1 + 0.8 * np.arange(40)
PR_S = 0.16


def review(p_s, beats_s, symbols=None, spikes_s=(), **fields):
    p, beats = (np.round(FS * np.sort(times)) for times in (p_s, beats_s))
    around = np.array([-8, 0, 8])
    marks = (beats[:, None] + around, beats[:, None] + 50 + around, p[:, None] + around)
    waves = Waves(*marks, np.full(len(p), 0.99, np.float32), np.round(FS * np.array(spikes_s)))
    recording = ArrayRecording.of(np.zeros(int(beats[-1]) + FS // 2, np.float32), FS)
    return Snapshot(
        recording,
        Beats.of(beats, list(symbols or "N" * len(beats))),
        waves=waves,
        lead_usable=np.ones((1, 99), bool),
        method=Method("1", 1, {}, "", tuple(Search)),
        **fields,
    )
