"""Everything that is found from the raw signal, with any beat model."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.detection import scan_recording, second_look
from ecgviewer.analysis.rhythm import RhythmFinder, signal_findings
from ecgviewer.core.analysis import Analysis, Labelling
from ecgviewer.core.errors import ModelError
from ecgviewer.core.labels import PLAIN_SYMBOLS, Group, groups_of
from ecgviewer.core.progress import Progress, no_progress, part_of
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import Span, SpanKind, covered
from ecgviewer.dsp.prepared import PreparedRecording
from ecgviewer.dsp.shapes import main_components
from ecgviewer.findings.clustering import cluster_shapes
from ecgviewer.networks.base import BeatInputs, BeatNetwork
from ecgviewer.networks.weights import load_network


def analyze(recording: Recording, model_path: Path, progress: Progress = no_progress) -> Analysis:
    """Read `recording` in pieces, find its beats and rhythms, and label the beats."""
    network, card = load_network(model_path, BeatNetwork)  # type: ignore[type-abstract]
    if len(recording.leads) < network.min_leads:
        raise ModelError(
            f"The model {card.name} needs {network.min_leads} leads, "
            f"and {recording.path.name} has {len(recording.leads)}"
        )
    prepared, finder = PreparedRecording.of(recording), RhythmFinder()
    own_detector = getattr(network, "detect", None)
    given = own_detector(prepared) if own_detector else None
    found, scans = scan_recording(prepared, finder, part_of(progress, 0, 0.5), given)
    lead_usable, spans = signal_findings(scans, recording.fs, recording.n_samples)
    found = found.take(~covered(spans, found.sample, SpanKind.UNREADABLE, SpanKind.VF))
    found = second_look(prepared, found, lead_usable)

    inputs = network.inputs(prepared, found.sample, lead_usable)
    labelling = label_beats(network, inputs, found.sample, (), part_of(progress, 0.55, 0.95))
    ventricular = np.isin(groups_of(labelling.symbol), (Group.V, Group.F))
    spans += finder.af_spans(
        scans, found.sample, ventricular, spans, recording.fs, recording.n_samples
    )
    _no_s_in_af(labelling, found.sample, spans)
    shape = main_components(found.outline)
    cluster = cluster_shapes(shape)
    progress(1.0)
    return Analysis(
        sample=found.sample,
        detection=found.probability,
        labelling=labelling,
        shape=shape,
        cluster=cluster,
        spans=tuple(sorted(spans)),
        lead_usable=lead_usable,
    )


def label_beats(
    network: BeatNetwork,
    inputs: BeatInputs,
    samples: NDArray[np.int64],
    spans: Sequence[Span],
    progress: Progress = no_progress,
) -> Labelling:
    """The likeliest group of each beat at `samples`, and the likeliest symbol of that group."""
    symbols = np.array(list(network.symbols))
    group_of_column = groups_of(symbols)
    in_group = (group_of_column[:, None] == np.arange(len(Group))).astype(np.float32)
    symbol = np.empty(len(samples), "U1")
    probabilities = np.empty((len(samples), len(Group)), np.float32)
    features = np.empty((len(samples), 0), np.float16)
    done = 0
    for logits, hidden in network.run_over(inputs, len(samples)):
        if not done:
            features = np.empty((len(samples), hidden.shape[1]), np.float16)
        rows = slice(done, done := done + len(logits))
        by_symbol = logits.float().softmax(dim=1).numpy()
        probabilities[rows] = by_symbol @ in_group
        eligible = group_of_column == probabilities[rows].argmax(axis=1)[:, None]
        symbol[rows] = symbols[(by_symbol * eligible).argmax(axis=1)]
        features[rows] = hidden.half().numpy()
        progress(done / len(samples))
    labelling = Labelling(symbol, probabilities, features)
    _no_s_in_af(labelling, samples, spans)
    return labelling


def _no_s_in_af(labelling: Labelling, samples: NDArray[np.int64], spans: Sequence[Span]) -> None:
    """Fibrillating atria have no premature beats: an early conducted beat there is normal."""
    rows = np.flatnonzero(covered(spans, samples, SpanKind.AF))
    probabilities = labelling.probabilities
    probabilities[rows, Group.N] += probabilities[rows, Group.S]
    probabilities[rows, Group.S] = 0
    group = probabilities[rows].argmax(axis=1)
    changed = group != groups_of(labelling.symbol[rows])
    labelling.symbol[rows[changed]] = PLAIN_SYMBOLS[group[changed]]
