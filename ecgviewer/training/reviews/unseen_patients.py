"""Patients as a model that never saw them labels them, and simulated reviews of those labels."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.adaptation.following import learn, unaided_log_odds
from ecgviewer.adaptation.forks import outcome_probabilities
from ecgviewer.adaptation.gaussian_process import GuideSettings
from ecgviewer.adaptation.likeness import Likeness
from ecgviewer.adaptation.questions import best_question
from ecgviewer.analysis.pipeline import analyze
from ecgviewer.core.errors import ModelError
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.product import RESOURCES
from ecgviewer.findings.ec57 import in_vf, reference_symbols
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.training.request import TrainingRequest
from ecgviewer.training.splits import split_records

#: Their many and gross errors show what to do when a network is far off.
PUBLISHED = tuple(
    RESOURCES / "models" / f"{name}.safetensors"
    for name in ("dbn", "sparse-autoencoder", "dbn-two-lead", "dag-cnn", "cdae")
)
ANSWERS = 24
#: The share of simulated reviews that hold one wrong answer.
_SLIPS = 0.25
_MISTAKES = ("N", "S", "V", "N", "S", "V", "F", "Q", "")

#: The rows that were asked about, and their answers.
Answered = tuple[NDArray[np.intp], NDArray[np.str_]]


def with_unseen_models(request: TrainingRequest) -> list[tuple[Path, Path]]:
    """Each training record, with the model of the request's two that was not trained on it."""
    if request.data is None or request.options.keys() != {"half0", "half1"}:
        raise ModelError(
            "This needs --data, --option half0=FILE and --option half1=FILE: the models"
            " that `train holternet` makes with --option half=0 and --option half=1"
        )
    return [
        (header, Path(request.options[f"half{1 - number % 2}"]))
        for number, header in enumerate(split_records(request.data, "training"))
    ]


@dataclass(frozen=True, eq=False)
class Labelled:
    """One row for each detection."""

    time_s: NDArray[np.float64]
    detection: NDArray[np.float32]
    probabilities: NDArray[np.float32]
    features: NDArray[np.float16]
    shape: NDArray[np.float16]
    cluster: NDArray[np.int32]
    #: The reference's symbol; "" where it has no beat.
    truth: NDArray[np.str_]

    @classmethod
    def of(cls, header: Path, model: Path, leads: tuple[str, ...]) -> "Labelled":
        recording = open_recording(header, leads=leads)
        found = analyze(recording, model).under_marks()
        reference = read_annotations(header.with_suffix(".atr"), recording.fs)
        truth = reference_symbols(reference.beats(), found.sample, recording.fs)
        kept, said = ~in_vf(reference, found.sample), found.labelling
        return cls(
            found.sample[kept] / recording.fs,
            found.detection[kept],
            said.probabilities[kept],
            said.features[kept],
            found.shape[kept],
            found.cluster[kept],
            truth[kept],
        )

    def retold(self, symbol: str, random: np.random.Generator) -> "Labelled":
        """As if the ventricular beats were paced ("/"), or a wave that the detector fell for."""
        wide = groups_of(self.truth) == Group.V
        detection = self.detection.copy()
        if not symbol:
            detection[wide] = 1 - 10 ** random.normal(random.uniform(-2.5, -0.7), 0.1, wide.sum())
        return replace(self, detection=detection, truth=np.where(wide, symbol, self.truth))


class UnseenPatient:
    def __init__(self, labelled: Labelled, settings: GuideSettings) -> None:
        log_odds = unaided_log_odds(settings, labelled.probabilities, labelled.detection)
        self.likeness = Likeness(labelled.features, labelled.shape, labelled.time_s, log_odds)
        self.truth = labelled.truth
        self.outcome = groups_of(labelled.truth).astype(np.intp) % (len(Group) + 1)
        unaided = outcome_probabilities(np, log_odds)
        self.errors = int(np.sum(unaided.argmax(axis=0) != self.outcome))
        right = unaided[self.outcome, np.arange(len(self.outcome))]
        interest = 0.02 + np.sqrt(abs(1 - right), dtype=np.float64)
        #: How often to draw each beat: plain ones are many and teach little.
        self.shares = interest / interest.sum()

    def corrected(self, random: np.random.Generator) -> Answered:
        """Beats that a reviewer came across unguided: at times all of one group."""
        shares = self.shares * (self.outcome == random.choice([Group.S, Group.V]))
        if np.count_nonzero(shares) < ANSWERS or random.random() < 0.5:
            shares = self.shares
        rows = random.choice(len(shares), ANSWERS, replace=False, p=shares / shares.sum())
        answers = self.truth[rows]
        if random.random() < _SLIPS:
            rows[0] = random.choice(np.delete(np.arange(len(shares)), rows))
            answers[0] = _mistaken(self.truth[rows[0]], random)
        return rows, answers

    def deleted_by_mistake(self, random: np.random.Generator) -> Answered:
        """As `corrected`, but the first answer calls any beat "not a beat"."""
        rows, answers = self.corrected(random)
        rows[0], answers[0] = random.choice(np.delete(np.arange(len(self.truth)), rows)), ""
        return rows, answers

    def guided(self, settings: GuideSettings, random: np.random.Generator) -> Answered:
        """The questions that these settings ask, with the reference's answers but for a slip."""
        rows, answers = np.empty(0, np.intp), np.empty(0, "U1")
        slip_at = random.integers(ANSWERS // 2) if random.random() < _SLIPS else None
        for turn in range(ANSWERS):
            posterior = learn(settings, self.likeness, rows, answers)
            left = np.delete(np.arange(len(self.truth)), rows)
            outcomes = outcome_probabilities(np, posterior.log_odds(self.likeness.points(left)))
            row = left[best_question(posterior, self.likeness, left, outcomes.max(axis=0))[0]]
            answer = _mistaken(self.truth[row], random) if turn == slip_at else self.truth[row]
            rows, answers = np.append(rows, row), np.append(answers, answer)
        return rows, answers


def _mistaken(symbol: str, random: np.random.Generator) -> str:
    return random.choice([other for other in _MISTAKES if groups_of(other) != groups_of(symbol)])
