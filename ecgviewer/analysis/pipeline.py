"""Everything that is found from the raw signal, with any beat model."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.averaging import median_beats_of
from ecgviewer.analysis.detection import Detections, scan_recording, second_look
from ecgviewer.analysis.gaps import unreadable_gaps
from ecgviewer.analysis.overruling import overruled
from ecgviewer.analysis.rhythm import shipped_finder, signal_findings
from ecgviewer.analysis.runs import decided_by_runs
from ecgviewer.core.analysis import Analysis, Labelling
from ecgviewer.core.errors import ModelError
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.progress import Progress, no_progress, part_of
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import WITHOUT_BEATS, Span, SpanKind, covered
from ecgviewer.core.waves import PEAK, Waves
from ecgviewer.dsp.implausible import FASTEST_COUNTED_BPM, uncountable_rate_bpm
from ecgviewer.dsp.prepared import PreparedRecording
from ecgviewer.dsp.shapes import main_components
from ecgviewer.findings.clustering import cluster_shapes
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.waves.pacing import pacemaker_spikes, pacing_of
from ecgviewer.networks.base import BeatInputs, BeatNetwork
from ecgviewer.networks.memory import release_freed_memory
from ecgviewer.networks.weights import shared_network

_RINGING_S = 0.08


def analyze(recording: Recording, model_path: Path, progress: Progress = no_progress) -> Analysis:
    """Read `recording` in pieces, find its beats and rhythms, and label the beats."""
    network, card = shared_network(model_path, BeatNetwork)  # type: ignore[type-abstract]
    if len(recording.leads) < network.min_leads:
        raise ModelError(
            f"The model {card.name} needs {network.min_leads} leads, "
            f"and {recording.path.name} has {len(recording.leads)}"
        )
    prepared, finder = PreparedRecording.of(recording), shipped_finder()
    own_detector = getattr(network, "detect", None)
    given = own_detector(prepared) if own_detector else None
    found, scans = scan_recording(prepared, finder, part_of(progress, 0, 0.5), given)
    lead_usable, spans = signal_findings(scans, recording.fs, recording.n_samples)
    atrial = np.hstack([scan.atrial for scan in scans])
    del scans  # as below: on many days, each of these takes a hundred megabytes
    found = second_look(prepared, found, lead_usable)
    sample, detection, waves = found.sample, found.probability, _with_pacemaker(found, recording)
    spans, warnings = _with_implausible(prepared, sample, waves, spans)
    if warnings:  # complexes that are too fast to count are as sharp as spikes
        waves = replace(waves, spikes=waves.spikes[:0])
    # What was detected in noise is kept for a reviewer who clears the mark, but shapes nothing.
    shown = ~covered(spans, sample, *WITHOUT_BEATS)
    shape = main_components(found.outline, shown)
    del found
    release_freed_memory(recording.duration_s)
    cluster = cluster_shapes(shape, shown)

    labelling = label_beats(
        network,
        network.inputs(prepared, sample, lead_usable, waves),
        len(sample),
        part_of(progress, 0.55, 0.95),
    )
    ventricular = np.isin(groups_of(labelling.symbol[shown]), (Group.V, Group.F))
    spans += finder.af_spans(
        atrial, sample[shown], ventricular, spans, recording.fs, recording.n_samples
    )
    labelling = decided_by_runs(labelling, sample)
    labelling = overruled(labelling, sample, waves, spans, recording)
    medians = median_beats_of(prepared, sample, labelling.symbol, waves)
    progress(1.0)
    return Analysis(
        sample=sample,
        detection=detection,
        labelling=labelling,
        shape=shape,
        cluster=cluster,
        spans=tuple(sorted(spans)),
        lead_usable=lead_usable,
        waves=waves,
        atrial=atrial,
        warnings=warnings,
        medians=medians,
    )


def _with_pacemaker(found: Detections, recording: Recording) -> Waves:
    """With only a pacemaker's spikes, and no P wave in the ringing of one that paced nothing."""
    waves, fs = found.waves, recording.fs
    spikes = pacemaker_spikes(np.rint(waves.spikes).astype(np.int64), found.sample, fs)
    lone = pacing_of(spikes, found.sample, Ranges(), fs, recording.n_samples).uncaptured
    ringing = Ranges.merged(lone - round(_RINGING_S * fs), lone + round(2 * _RINGING_S * fs))
    real = ~ringing.contains(waves.p[:, PEAK].astype(np.int64))
    return Waves(waves.qrs, waves.t, waves.p[real], waves.p_detection[real], spikes.astype(float))


def _with_implausible(
    recording: PreparedRecording, beats: NDArray[np.int64], waves: Waves, spans: list[Span]
) -> tuple[list[Span], tuple[str, ...]]:
    """The spans, with what cannot be a human heart's ECG as unreadable, and any warning of it."""
    if rate_bpm := uncountable_rate_bpm(recording):
        warning = (
            f"The complexes come at about {rate_bpm:.0f} a minute, beyond the "
            f"{FASTEST_COUNTED_BPM} that can be counted. Check the sampling rate of "
            f"{recording.fs:g} Hz, and that this is a human ECG"
        )
        return [Span(0, recording.n_samples, SpanKind.UNREADABLE)], (warning,)
    return spans + unreadable_gaps(recording, beats, waves, spans), ()


def label_beats(
    network: BeatNetwork, inputs: BeatInputs, count: int, progress: Progress = no_progress
) -> Labelling:
    """The likeliest group of each of `count` beats, and the likeliest symbol of that group."""
    symbols = np.array(list(network.symbols))
    group_of_column = groups_of(symbols)
    in_group = (group_of_column[:, None] == np.arange(len(Group))).astype(np.float32)
    symbol = np.empty(count, "U1")
    probabilities = np.empty((count, len(Group)), np.float32)
    features = np.empty((count, 0), np.float16)
    done = 0
    for logits, hidden in network.run_over(inputs, count):
        if not done:
            features = np.empty((count, hidden.shape[1]), np.float16)
        rows = slice(done, done := done + len(logits))
        by_symbol = logits.float().softmax(dim=1).numpy()
        probabilities[rows] = by_symbol @ in_group
        eligible = group_of_column == probabilities[rows].argmax(axis=1)[:, None]
        symbol[rows] = symbols[(by_symbol * eligible).argmax(axis=1)]
        features[rows] = hidden.half().numpy()
        progress(done / count)
    return Labelling(symbol, probabilities, features)
