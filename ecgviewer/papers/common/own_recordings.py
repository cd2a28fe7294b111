"""Beats from the user's own recordings, which come without labels."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgviewer.analysis.pipeline import analyze
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.labels import GROUP_NAMES, Group, groups_of
from ecgviewer.core.model_card import DEFAULT_MODEL
from ecgviewer.core.product import RESOURCES
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.stored.model_file import MODEL_SUFFIX
from ecgviewer.papers.common.examples import Classes, Examples, labels_of, symbols_of
from ecgviewer.papers.common.windows import BeatWindows, WindowShape

logger = logging.getLogger(__name__)

DEFAULT_MODEL_FILE = RESOURCES / "models" / f"{DEFAULT_MODEL}{MODEL_SUFFIX}"

#: Shared among the recordings, to bound the memory that a month of them takes.
_MOST_BEATS = 150_000
_FEWEST_BEATS = 200
_FEWEST_OF_A_KIND = 50


def model_labelled_examples(
    paths: Sequence[Path], shape: WindowShape, classes: Classes
) -> Examples:
    """The beats that the shipped default model finds, with the labels that it gives them."""
    recordings = [open_recording(path) for path in paths]
    for recording in recordings:
        if len(recording.leads) < shape.leads:
            raise RecordingError(f"{recording.path.name} has one lead, and this network needs two")
    parts = []
    for number, recording in enumerate(recordings):
        analysis = analyze(recording, DEFAULT_MODEL_FILE).under_marks()
        labels = labels_of(analysis.labelling.symbol, classes)
        count = min(len(labels), _MOST_BEATS // len(paths) + 1)
        rows = np.sort(np.random.default_rng(number).permutation(len(labels))[:count])
        windows = BeatWindows(shape, recording, analysis.sample, analysis.lead_usable).cut(rows)
        parts.append(Examples(windows, labels[rows], np.full(count, number), rows))
    examples = Examples.joined(parts)
    if len(examples) < _FEWEST_BEATS:
        raise RecordingError(
            f"The recordings hold {len(examples)} beats; pre-training needs {_FEWEST_BEATS}"
        )
    return examples


def split_for_calibration(examples: Examples) -> tuple[Examples, Examples]:
    """The beats to train on, and the last fifth to calibrate on.

    With several recordings, that fifth is mostly from other patients.
    """
    held_out = np.arange(len(examples)) >= 0.8 * len(examples)
    return examples.take(~held_out), examples.take(held_out)


def describe_own(examples: Examples, classes: Classes) -> str:
    """Describe the training data for the model's card, and warn if V or S beats are too few."""
    groups = groups_of(list(symbols_of(classes)))[examples.labels]
    for group in (Group.V, Group.S):
        if (count := np.sum(groups == group)) < _FEWEST_OF_A_KIND:
            logger.warning(
                "Only %d %s beats to learn from, so this model will miss most: "
                "give more recordings, or --data as well",
                count,
                GROUP_NAMES[group].lower(),
            )
    counts = ", ".join(f"{(groups == group).sum():,} {group.name}" for group in Group)
    return (
        f"The user's own recordings, model-labelled by {DEFAULT_MODEL} ({counts}). "
        "It knows only the types of beat that they hold, and shares that model's mistakes."
    )
