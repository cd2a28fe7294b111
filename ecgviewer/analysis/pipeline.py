"""Everything that is found from the raw signal, with any beat model."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgviewer.analysis.averaging import median_beats_of
from ecgviewer.analysis.detection import detect
from ecgviewer.analysis.dropped_beats import with_dropped_beats
from ecgviewer.analysis.noise import VF_MODEL
from ecgviewer.analysis.reading import read
from ecgviewer.analysis.rhythms import rhythm_spans, with_unreadable
from ecgviewer.analysis.unreadable import clear_danger, unreadable_time, usable_leads
from ecgviewer.core.analysis import Analysis, Labelling
from ecgviewer.core.deciding import Setting
from ecgviewer.core.errors import ModelError
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.progress import Progress, no_progress, part_of
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import WITHOUT_BEATS, Span, SpanKind, covered
from ecgviewer.core.waves import PEAK, Waves
from ecgviewer.dsp.implausible import FASTEST_COUNTED_BPM, uncountable_rate_bpm
from ecgviewer.dsp.prepared import ANALYSIS_FS, PreparedRecording
from ecgviewer.dsp.readability import BeatCounts
from ecgviewer.dsp.shapes import main_components
from ecgviewer.findings.clustering import cluster_shapes
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.waves.pacing import pacemaker_spikes, pacing_of
from ecgviewer.networks.base import BeatInputs, BeatNetwork
from ecgviewer.networks.memory import release_freed_memory
from ecgviewer.networks.weights import shared_network

_RINGING_S = 0.08


def analyze(
    recording: Recording,
    model_path: Path,
    progress: Progress = no_progress,
    vf_model: Path = VF_MODEL,
) -> Analysis:
    """Detect the complexes, read them as a whole, decide the rhythms, and label the beats."""
    network, card = shared_network(model_path, BeatNetwork)  # type: ignore[type-abstract]
    if len(recording.leads) < network.min_leads:
        raise ModelError(
            f"The model {card.name} needs {network.min_leads} leads, "
            f"and {recording.path.name} has {len(recording.leads)}"
        )
    prepared, fs, n_samples = PreparedRecording.of(recording), recording.fs, recording.n_samples
    own_detector = getattr(network, "detect", None)
    given = own_detector(prepared) if own_detector else None
    found = detect(prepared, part_of(progress, 0, 0.45), given, vf_model)
    reading, detection = read(prepared, found, keep_all=given is not None)
    progress(0.6)
    beats, sample = detection > 0.5, reading.sample
    waves = found.detected.waves.of_beats(beats).moved(0, fs / ANALYSIS_FS)
    waves = _with_pacemaker(waves, sample, recording)

    spans = rhythm_spans(reading, fs, n_samples)
    counts = BeatCounts.of(found.sample / fs, detection, len(found.quality.noise))
    danger = clear_danger(spans, reading)
    unreadable = unreadable_time(prepared, found.quality, counts, sample, waves, danger)
    spans = with_unreadable(spans, reading, unreadable, fs, n_samples)
    spans = with_dropped_beats(spans, reading, waves, fs, n_samples)
    lead_usable = usable_leads(found.detected.lead_usable, found.quality, danger, spans, fs)
    if warnings := _warnings(prepared):
        spans = [Span(0, n_samples, SpanKind.UNREADABLE)]
        waves = replace(waves, spikes=waves.spikes[:0])  # such complexes are as sharp as spikes
    # What was detected in noise is kept for a reviewer who clears the mark, but shapes nothing.
    shown = ~covered(spans, sample, *WITHOUT_BEATS)
    shape = main_components(found.outline[beats], shown)
    del found  # on many days it takes some hundred megabytes
    release_freed_memory(recording.duration_s)
    cluster = cluster_shapes(shape, shown)

    inputs = network.inputs(prepared, sample, lead_usable, waves, reading)
    labelling = label_beats(network, inputs, len(sample), part_of(progress, 0.63, 0.95))
    symbol = labelling.decided(Setting.of(sample, spans)).symbol
    medians = median_beats_of(prepared, sample, symbol, waves)
    progress(1.0)
    return Analysis(
        sample=sample,
        detection=detection[beats],
        labelling=labelling,
        shape=shape,
        cluster=cluster,
        spans=tuple(sorted(spans)),
        lead_usable=lead_usable,
        waves=waves,
        reading=reading,
        warnings=warnings,
        medians=medians,
    )


def _with_pacemaker(waves: Waves, beats: np.ndarray, recording: Recording) -> Waves:
    """With only a pacemaker's spikes, and no P wave in the ringing of one that paced nothing."""
    fs = recording.fs
    spikes = pacemaker_spikes(np.rint(waves.spikes).astype(np.int64), beats, fs)
    lone = pacing_of(spikes, beats, Ranges(), fs, recording.n_samples).uncaptured
    ringing = Ranges.merged(lone - round(_RINGING_S * fs), lone + round(2 * _RINGING_S * fs))
    real = ~ringing.contains(waves.p[:, PEAK].astype(np.int64))
    return Waves(waves.qrs, waves.t, waves.p[real], waves.p_detection[real], spikes.astype(float))


def _warnings(recording: PreparedRecording) -> tuple[str, ...]:
    """That this cannot be a human heart's ECG, if so."""
    if not (rate_bpm := uncountable_rate_bpm(recording)):
        return ()
    return (
        f"The complexes come at about {rate_bpm:.0f} a minute, beyond the "
        f"{FASTEST_COUNTED_BPM} that can be counted. Check the sampling rate of "
        f"{recording.fs:g} Hz, and that this is a human ECG",
    )


def label_beats(
    network: BeatNetwork, inputs: BeatInputs, count: int, progress: Progress = no_progress
) -> Labelling:
    """The likeliest group of each of `count` beats, and the likeliest symbol of that group."""
    symbol = np.empty(count, "U1")
    probabilities = np.empty((count, len(Group)), np.float32)
    features = np.empty((count, 0), np.float16)
    for rows, said in labelled_pieces(network, inputs, count, progress):
        if not rows.start:
            features = np.empty((count, said.features.shape[1]), np.float16)
        symbol[rows], probabilities[rows] = said.symbol, said.probabilities
        features[rows] = said.features
    return Labelling(symbol, probabilities, features)


def labelled_pieces(
    network: BeatNetwork, inputs: BeatInputs, count: int, progress: Progress = no_progress
) -> Iterator[tuple[slice, Labelling]]:
    """`label_beats` a piece at a time, each with its rows."""
    symbols = np.array(list(network.symbols))
    group_of_column = groups_of(symbols)
    in_group = (group_of_column[:, None] == np.arange(len(Group))).astype(np.float32)
    done = 0
    for logits, hidden in network.run_over(inputs, count):
        rows = slice(done, done := done + len(logits))
        by_symbol = logits.float().softmax(dim=1).numpy()
        probabilities = by_symbol @ in_group
        eligible = group_of_column == probabilities.argmax(axis=1)[:, None]
        symbol = symbols[(by_symbol * eligible).argmax(axis=1)]
        yield rows, Labelling(symbol, probabilities, hidden.half().numpy())
        progress(done / count)
