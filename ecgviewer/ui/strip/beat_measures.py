"""One beat's PR, QRS and QT, in words."""

from math import ceil

import numpy as np

from ecgviewer.core.labels import Group
from ecgviewer.core.waves import END, ONSET
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.wording import NO_FIGURE
from ecgviewer.ui.strip.wave_marks import p_waves_at
from ecgviewer.ui.widgets.beat_grid import position_in


def describe_measures(findings: Snapshot, sample: int) -> str:
    """Such as "PR 164 · QRS 92 · QT 388 ms"; "" for a beat that `findings` does not hold."""
    waves, index = findings.beat_waves, position_in(findings.beats.sample, sample)
    if waves is None:
        return "Update the analysis for PR, QRS, QT" if findings.model else ""
    if index is None:
        return ""
    onset, fs = waves.qrs[index, ONSET], findings.recording.fs
    if np.isnan(onset) or not findings.intervals.counted[index]:
        return "PR, QRS and QT were not measured"
    qrs, qt = (_milliseconds(wave[index, END] - onset, fs) for wave in (waves.qrs, waves.t))
    shown = (f"{name} {ms}" for name, ms in (("QRS", qrs), ("QT", qt)) if ms != NO_FIGURE)
    text = " · ".join([_pr(findings, sample, onset), *shown])
    return f"{text} ms" if text[-1].isdigit() else text


def _pr(findings: Snapshot, sample: int, qrs_onset: float) -> str:
    conduction, waves, intervals = findings.conduction, findings.waves, findings.intervals
    assert conduction and waves
    row = int(intervals.sample.searchsorted(sample))
    earlier = conduction.p_waves[: conduction.p_waves.searchsorted(ceil(qrs_onset))]
    # A block begins at its last conducted beat, unless the recording begins in it.
    in_block = conduction.third_degree.contains(np.array([sample - 1 if row else sample]))[0]
    unconducted = len(earlier) and position_in(conduction.unconducted, earlier[-1]) is not None
    if in_block and (unconducted or not (row and conduction.with_p_wave[row])):
        return "no PR: AV block"
    if not (conduction.with_p_wave[row] and len(earlier)):
        return "no P wave visible"
    if intervals.group[row] in (Group.V, Group.Q):  # the P wave did not cause this beat
        return "no PR"
    p_onset = p_waves_at(waves, earlier[-1:])[0, ONSET]
    return f"PR {_milliseconds(qrs_onset - p_onset, intervals.fs)}"


def _milliseconds(samples: float, fs: float) -> str:
    return f"{1000 * samples / fs:.0f}" if samples > 0 else NO_FIGURE
