"""The two jobs behind a clinic model. Only the worker imports this module."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgviewer.adaptation.clinic_model import beats_a_review, examples_of, train_on_examples
from ecgviewer.analysis.pipeline import label_beats
from ecgviewer.core.progress import Progress, part_of
from ecgviewer.networks.base import BeatInputs, BeatNetwork
from ecgviewer.networks.weights import load_network, save_network
from ecgviewer.worker.analysis_jobs import stored_inputs
from ecgviewer.worker.clinic_files import ReviewedBeats, ReviewFiles
from ecgviewer.worker.files import open_source, read_record


def train_clinic_model(
    folder: Path, progress: Progress, base: str, out: str, reviews: list[ReviewFiles]
) -> None:
    """Fine-tune the model `base` on `reviews`."""
    network, card = load_network(Path(base), BeatNetwork)  # type: ignore[type-abstract]
    examples, most = [], beats_a_review(len(reviews))
    for review in reviews:
        beats = read_record(folder / review["file"], ReviewedBeats)
        inputs = _inputs(network, review, beats.sample, beats.lead_usable)
        examples.append(
            examples_of(network, inputs, beats.symbol, beats.origin, beats.counts, most)
        )
        progress(0.5 * len(examples) / len(reviews))
    train_on_examples(network, examples, part_of(progress, 0.5, 1))
    save_network(Path(out), network, replace(card, figures={}))


def label_review(folder: Path, progress: Progress, model: str, review: ReviewFiles) -> str:
    """The symbol that `model` gives each beat of a review, as one string."""
    network, _ = load_network(Path(model), BeatNetwork)  # type: ignore[type-abstract]
    beats = read_record(folder / review["file"], ReviewedBeats)
    sample, setting = beats.detected, beats.setting
    inputs = _inputs(network, review, sample, beats.lead_usable)
    labelling = label_beats(network, inputs, len(sample), progress).decided(setting)
    return "".join(labelling.symbol[sample.searchsorted(beats.sample)])


def _inputs(
    network: BeatNetwork, review: ReviewFiles, sample: np.ndarray, lead_usable: np.ndarray
) -> BeatInputs:
    return stored_inputs(
        network, open_source(review["source"]), sample, lead_usable, review["found"]
    )
