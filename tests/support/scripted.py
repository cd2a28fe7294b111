"""Reviews of scripted rhythms, whose findings do not depend on the networks' weights."""

from dataclasses import astuple, replace

import numpy as np

from ecgviewer.core.analysis import Labelling
from ecgviewer.core.labels import groups_of
from ecgviewer.core.method import Search
from ecgviewer.core.rhythms import ATRIAL_RHYTHMS, BLOCKS, Reading, Rhythm
from ecgviewer.core.spans import Span
from ecgviewer.core.waves import Waves
from ecgviewer.formats.stored.array_file import read_arrays, write_arrays
from ecgviewer.formats.stored.median_arrays import BY_WINDOW
from ecgviewer.formats.stored.reading_arrays import reading_arrays
from ecgviewer.formats.stored.wave_arrays import wave_arrays
from ecgviewer.study.jobs import analysing
from ecgviewer.worker import analysis_jobs
from ecgviewer.worker.files import ANALYSIS_FILE, LABELLING_FILE
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.recording_files import write_wfdb

FS = 250
_PR_S = 0.16
#: A span begins so many samples before its first beat.
_LEAD_IN = FS // 4


class Script:
    """A rhythm written part by part. Each part returns its start and stop in samples."""

    def __init__(self, read=False):
        """Unless `read`, it stands for an analysis from before the rhythms were read."""
        self.read, self.uncompared, self._likely = read, [], []
        self.beats, self.p_waves, self.spikes, self.spans = [], [], [], []
        self._undetected, self._fibrillating, self._now_s = [], [], 1.0
        self._random = np.random.default_rng(0)
        #: How much the beats of one group differ in each trait. By default they are barely alike.
        self.scatter = 0.1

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

    def rhythm(self, rhythm, count=20, rr_s=0.8, symbol="N", sure=0.95, p_wave=False):
        """Beats that the network calls `symbol` by their shape, in a rhythm that it has read."""
        first = len(self.beats)
        self.sinus(count, rr_s, symbol, p_wave)
        return self.reads(rhythm, self.beats[first][0] - _LEAD_IN, self._now + FS // 2, sure)

    def block(self, rhythm, cycles=4, sure=0.95):
        """Second-degree block with P waves at 75 a minute, or complete block with wide escapes."""
        start = self._now + FS // 2
        if rhythm == Rhythm.COMPLETE_BLOCK:
            self.p_waves += list(np.arange(start, start + (6.8 * cycles - 0.6) * FS, 0.74 * FS))
            self.sinus(4 * cycles, 1.7, "V", p_wave=False)
        else:
            pr_s = {Rhythm.WENCKEBACH: (0.16, 0.26, 0.32), Rhythm.MOBITZ_2: (0.16,) * 3}
            for each in (*pr_s.get(rhythm, (0.16,)), None) * cycles + (0.16,):
                self._now_s += 0.8
                self.p_waves.append(p := self._now - _PR_S * FS)
                if each:
                    self.beats.append((round(p + each * FS), "N"))
        return self.reads(rhythm, start, self._now + FS // 2, sure)

    def reads(self, rhythm, start, stop, sure=0.95):
        """The reading gives `rhythm` this probability there, and a span if it is the likeliest."""
        self._likely.append((start, stop, rhythm, sure))
        if sure > 0.5:
            self.spans.append(Span(start, stop, rhythm.span_kind))
        return start, stop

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

    def with_missed_beats(self, count=10):
        """Wide beats that are in the signal, but not in the analysis. Returns their samples."""
        for _ in range(count):
            self.sinus(4)
            self._undetected.append(self._now + FS // 2)
            self.sinus(1, 1.6)
        return self._undetected[-count:]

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
        for peak in [sample for sample, symbol in self.beats if symbol == "V"] + self._undetected:
            near = slice(max(peak - 60, 0), peak + 60)
            signal_mv[near] -= 0.9 * np.exp(-(((time[near] - peak - 16) / 9) ** 2) / 2)
        study = open_in(Workspace(), write_wfdb(folder, signal_mv[None]), in_process=True)
        with monkeypatch.context() as patch:
            self.stand_in(patch)
            study.analyze()
        return study

    def stand_in(self, patch):
        """Let this script be the result of any analysis that is made while `patch` holds."""
        real_job, real_method = analysis_jobs.analyze, analysing.current_method

        def job(folder, *given, **named):
            real_job(folder, *given, **named)
            self._write_over(folder)
            return [astuple(span) for span in sorted(self.spans)]

        def method(model):
            looked_for = [each for each in Search if self.read or each != Search.RHYTHMS]
            return replace(real_method(model), looked_for=tuple(looked_for))

        patch.setattr(analysis_jobs, "analyze", job)
        patch.setattr(analysing, "current_method", method)

    @property
    def _now(self):
        return round(self._now_s * FS)

    @property
    def _n_samples(self):
        return self._now + FS // 2

    def _write_over(self, folder):
        sample, symbol = map(np.array, zip(*self.beats, strict=True))
        group, count, seconds = groups_of(symbol), len(sample), -(-self._n_samples // FS)
        probabilities = np.eye(5, dtype=np.float32)[group] * 0.995 + 0.001
        probabilities[group == 1, :2] = 0.37, 0.627
        traits = np.eye(5, 64)[group] + self.scatter * self._random.normal(size=(count, 64))
        atrial = np.full((2, seconds), -8, np.float16)
        for start, stop in self._fibrillating:
            atrial[0, start // FS + 1 : stop // FS] = -0.3
        p = np.array(self.p_waves, float)[:, None] + [-10, 0, 10]
        qrs, t = sample[:, None] + [-10.0, 0, 10], sample[:, None] + [35.0, 55, 80]
        detection = np.full(count, 0.999, np.float32)
        waves = Waves(qrs, t, p, np.full(len(p), 0.9, np.float32), np.array(self.spikes, float))
        write_arrays(
            folder / ANALYSIS_FILE,
            sample=sample,
            detection=detection,
            shape=traits[:, :16].astype(np.float16),
            cluster=np.zeros(count, np.int32),
            lead_usable=np.ones((1, seconds), bool),
            in_median=np.zeros(count, bool),
            **read_arrays(folder / ANALYSIS_FILE, "warnings", *BY_WINDOW),
            **wave_arrays(waves, sample),
            **(self._reading(sample, probabilities) if self.read else {"atrial": atrial}),
        )
        network = read_arrays(folder / LABELLING_FILE, "network")["network"]
        labelling = Labelling(symbol, probabilities, traits.astype(np.float16))
        analysis_jobs.write_labelling(folder, labelling, detection, network)

    def _reading(self, sample, probabilities):
        start = np.append(0, sample[1:] - _LEAD_IN)
        rhythms, atria = np.zeros((len(sample), len(Rhythm))), np.zeros((len(sample), 2))
        for first, stop, rhythm, sure in self._likely:
            inside = (sample >= first) & (sample < stop)
            rhythms[inside] = sure * np.eye(len(Rhythm))[rhythm.column]
            if rhythm in ATRIAL_RHYTHMS:
                atria[inside, ATRIAL_RHYTHMS.index(rhythm)] = sure
        rhythms[:, Rhythm.SINUS.column] = 1 - rhythms.sum(axis=1)
        rhythms, atria, groups = (x.astype(np.float16) for x in (rhythms, atria, probabilities))
        uncompared = np.array(self.uncompared, np.int64).reshape(-1, 2)
        return reading_arrays(Reading(start, rhythms, atria, sample, groups, uncompared))


def between_sinus(*parts, read=False):
    """A script of these parts with sinus rhythm around each, and their extents."""
    script, extents = Script(read), []
    script.sinus()
    for part in parts:
        extents.append(part(script))
        script.sinus()
    return script, extents


def of(rhythm, *given, **named):
    """A part of a script in this rhythm."""
    if rhythm in BLOCKS:
        return lambda script: script.block(rhythm, *given, **named)
    return lambda script: script.rhythm(rhythm, *given, **named)


def vt(count=30, symbol="N", **named):
    return of(Rhythm.VT, count, 0.4, symbol, **named)


def false_af(script):
    """Atrial bigeminy that is read as AF."""
    return script.rhythm(Rhythm.AF, 60, np.resize([1.0, 0.55], 60), "NS", p_wave=True)


def with_false_beats(script, count=12):
    """Sinus rhythm with detections of another shape between its beats. Returns their samples."""
    false = []
    for _ in range(count):
        script.sinus(4)
        false.append(script.sinus(1, 0.4, "Q", p_wave=False)[1] - 1)
        script.sinus(1, 0.4)
    return false
