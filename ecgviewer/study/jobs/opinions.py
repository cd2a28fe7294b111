"""What other networks say of the beats on screen. Nothing of it is stored."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.deciding import decide
from ecgviewer.formats.stored.array_file import read_arrays, write_arrays
from ecgviewer.study.jobs.launcher import Launcher
from ecgviewer.worker import jobs
from ecgviewer.worker.files import (
    INPUT_FILE,
    LABELLING_FILE,
    GivenBeats,
    write_record,
)
from ecgviewer.worker.task import Task


def start_second_opinion(launcher: Launcher, model: Path) -> Task[Beats]:
    state, analysis = launcher.analysed("ask for a second opinion")
    beats, folder = state.beats, launcher.new_folder()
    sample, shown = state.with_hidden_beats
    write_record(folder / INPUT_FILE, GivenBeats(sample, analysis.lead_usable))

    def finish(_: None) -> Beats:
        said, setting = read_arrays(folder / LABELLING_FILE), state.setting_at(sample)
        decided = decide(said["symbol"], said["probabilities"], setting)
        symbol, probabilities = decided.symbol[shown], decided.probabilities[shown]
        return replace(
            beats,
            symbol=symbol,
            confidence=probabilities.max(axis=1),
            origin=np.full(len(beats), Origin.MODEL, np.uint8),
            probabilities=probabilities.astype(np.float16),
        )

    source, file = launcher.source(), str(model.absolute())
    return launcher.start(
        jobs.second_opinion,
        folder,
        finish,
        source=source,
        model=file,
        found=str(analysis.analysis_file),
    )


def start_rate_classes(launcher: Launcher) -> Task[list[tuple[int, int, str]]]:
    folder, recording = launcher.new_folder(), launcher.recording
    write_arrays(folder / INPUT_FILE, sample=launcher.review.state.beats.sample)
    return launcher.start(
        jobs.rate_classes,
        folder,
        lambda rows: [(start, stop, label) for start, stop, label in rows],
        fs=recording.fs,
        n_samples=recording.n_samples,
    )
