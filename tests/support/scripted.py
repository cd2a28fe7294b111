"""Reviews of scripted rhythms, whose findings do not depend on the networks' weights."""

from dataclasses import replace

import numpy as np

from ecgviewer.analysis import pipeline
from ecgviewer.core.analysis import Labelling
from ecgviewer.core.labels import groups_of
from ecgviewer.core.median_beats import MedianBeats
from ecgviewer.core.waves import Waves
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.recording_files import write_wfdb

FS = 250
_PR_S = 0.16


class Script:
    """A rhythm written part by part. Each part returns its start and stop in samples."""

    def __init__(self):
        self.beats, self.p_waves, self.spikes, self.spans = [], [], [], []
        self._fibrillating, self._now_s = [], 1.0
        self._random = np.random.default_rng(0)

    def sinus(self, count=40, rr_s=0.8, symbol="N", p_wave=True):
        start = self._now
        for rr, each in zip(
            np.broadcast_to(rr_s, count), np.resize(list(symbol), count), strict=True
        ):
            self._now_s += rr
            self.beats.append((self._now, each))
            if p_wave:
                self.p_waves.append(self._now - _PR_S * FS)
        return start + 1, self._now + 1

    def missed_af(self, count=60, rr_s=0.6):
        """Irregular, with every third beat called S, and log odds of AF just below even."""
        uneven = rr_s * self._random.uniform(0.65, 1.35, count)
        extent = self.sinus(count, uneven, "NNS", p_wave=False)
        self._fibrillating.append(extent)
        return extent

    def tachycardia_called_s(self, count=60):
        """A gentle rise and fall, whose fastest beats are called S. One of them is premature."""
        self.sinus(20, np.linspace(0.8, 0.5, 20))
        extent = self.sinus(count, np.where(np.arange(count) == count // 2, 0.33, 0.5), "S")
        self.sinus(20, np.linspace(0.5, 0.8, 20))
        return extent

    def dropped(self, count=1):
        start = self._now
        for _ in range(count):
            self._now_s += 0.8
            self.p_waves.append(self._now - _PR_S * FS)
        return start, self.sinus(1)[1]

    def paced(self, count=20, lost=0):
        """`lost` spikes with no beat, and then paced beats."""
        for number in range(lost + count):
            self._now_s += 0.8
            self.spikes.append(self._now - 0.04 * FS)
            if number >= lost:
                self.beats.append((self._now, "/"))

    def study(self, folder, monkeypatch):
        """The open review of this rhythm, drawn as a signal, with the script as its analysis."""
        time, beats = np.arange(self._n_samples), np.array([sample for sample, _ in self.beats])
        signal_mv = np.zeros(self._n_samples)
        for peaks, width, mv in (
            (beats, 3, 1.2),
            (beats + 55, 10, 0.3),
            (self.p_waves, 5, 0.15),
        ):
            for peak in map(round, peaks):
                near = slice(max(peak - 50, 0), peak + 50)
                signal_mv[near] += mv * np.exp(-(((time[near] - peak) / width) ** 2) / 2)
        study, real = (
            open_in(Workspace(), write_wfdb(folder, signal_mv[None]), in_process=True),
            pipeline.analyze,
        )
        with monkeypatch.context() as patch:
            patch.setattr(pipeline, "analyze", lambda *given: self._instead_of(real(*given)))
            study.analyze()
        return study

    @property
    def _now(self):
        return round(self._now_s * FS)

    @property
    def _n_samples(self):
        return self._now + FS // 2

    def _instead_of(self, analysis):
        sample, symbol = map(np.array, zip(*self.beats, strict=True))
        group, count, seconds = groups_of(symbol), len(sample), -(-self._n_samples // FS)
        probabilities = np.eye(5, dtype=np.float32)[group] * 0.995 + 0.001
        probabilities[group == 1, :2] = 0.37, 0.627
        traits = np.eye(5, 64)[group] + 0.1 * self._random.normal(size=(count, 64))
        atrial = np.full((2, seconds), -8, np.float16)
        for start, stop in self._fibrillating:
            atrial[0, start // FS + 1 : stop // FS] = -0.3
        p = np.array(self.p_waves, float)[:, None] + [-10, 0, 10]
        qrs, t = sample[:, None] + [-10.0, 0, 10], sample[:, None] + [35.0, 55, 80]
        _, _, *by_window = vars(analysis.medians).values()
        return replace(
            analysis,
            medians=MedianBeats(sample[:0], sample[:0], *by_window),
            sample=sample,
            detection=np.full(count, 0.999, np.float32),
            labelling=Labelling(symbol, probabilities, traits.astype(np.float16)),
            shape=traits[:, :16].astype(np.float16),
            cluster=np.zeros(count, np.int32),
            spans=tuple(self.spans),
            lead_usable=np.ones((1, seconds), bool),
            waves=Waves(qrs, t, p, np.full(len(p), 0.9, np.float32), np.array(self.spikes, float)),
            atrial=atrial,
        )
