"""Measured figures in a clinic's words, for the card that the Models tab shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.labels import GROUP_NAMES, Group
from ecgviewer.evaluation.figures.patients import Cohort
from ecgviewer.evaluation.figures.spread import Figure
from ecgviewer.evaluation.records import ScoredRecords
from ecgviewer.findings.ec57 import Counts
from ecgviewer.findings.score_tables import MEASURED_ON, beats_in_words, in_words
from ecgviewer.findings.words.wording import plural
from ecgviewer.formats.stored.model_file import read_model, write_model
from ecgviewer.training.splits import SPLITS

_DATABASES = {
    "mitdb": "the MIT-BIH Arrhythmia Database",
    "svdb": "the MIT-BIH Supraventricular Arrhythmia Database",
    "qtdb": "the QT Database",
    "ltstdb": "the Long-Term ST Database",
}
_ANSWERED = "With your answers"
_FALSE_CALLS = "False calls a day"
_NORMAL = "False calls a day on a hand-held lead"


def check_records(records: ScoredRecords) -> None:
    """Refuse records whose figures would not be what the card says they are."""
    if not records.labelled:
        raise EcgViewerError("--store needs records that have beat labels")
    trained_on = {name for split in SPLITS if split.endswith("training") for name in SPLITS[split]}
    for record in (*records.labelled, *records.normal):
        if (name := f"{record.parent.name}/{record.stem}") in trained_on:
            raise EcgViewerError(f"--store takes no training patients, and {name} is one")


def card_figures(
    records: Sequence[Path],
    unaided: Cohort,
    normal: Cohort,
    answered: tuple[int, Cohort] | None,
    *,
    one_lead: bool,
) -> dict[str, str]:
    """`answered` is the number of answers in each record, and the scores after them."""
    figures = beats_in_words(sum(unaided.counts.values(), Counts()))
    if left := unaided.dominant:
        others = (counts for name, counts in unaided.counts.items() if name not in left)
        without = in_words(sum(others, Counts()), Group.S)
        figures[f"{GROUP_NAMES[Group.S]} beats"] += (
            f". Without record {', '.join(left)}, which has very many, it {without}"
        )
    sources = Counter(_DATABASES.get(record.parent.name, record.parent.name) for record in records)
    figures[MEASURED_ON] = (
        f"{len(records)} patients' recordings that were set aside from training "
        f"({unaided.hours:.1f} hours{', first lead only' if one_lead else ''}): "
        + ", ".join(f"{count} from {source}" for source, count in sources.items())
    )
    if answered:
        counts = sum(answered[1].counts.values(), Counts())
        figures[_ANSWERED] = (
            f"after {plural(answered[0], 'answer')} and Retrain, for ventricular beats it "
            f"{in_words(counts, Group.V)}; for supraventricular beats it "
            f"{in_words(counts, Group.S)}"
        )
    calls = _false_calls(unaided)
    figures[_FALSE_CALLS] = (
        f"{_listed([figure.median for figure in calls])} in the median patient; "
        f"on average {_listed([figure.gross for figure in calls])}"
    )
    if normal.scores:
        calls = _false_calls(normal)
        figures[_NORMAL] = (
            f"{_listed([figure.gross for figure in calls])}, scaled up from "
            f"{len(normal.scores)} short recordings of normal rhythm ({normal.hours:.1f} hours)"
        )
    return figures


def store_figures(model: Path, figures: dict[str, str]) -> None:
    """Put them first in the card, in place of any earlier measurement. The weights stay."""
    card, weights = read_model(model)
    replaced = {*figures, _ANSWERED, _NORMAL}
    others = {name: text for name, text in card.figures.items() if name not in replaced}
    write_model(model, replace(card, figures=figures | others), weights)


def _false_calls(cohort: Cohort) -> list[Figure]:
    return [cohort.false_beats(Group.V), cohort.false_beats(Group.S), cohort.false_episodes()]


def _listed(values: Sequence[float | None]) -> str:
    v, s, episodes = (f"{value or 0:,.0f}" for value in values)
    return f"{v} V beats, {s} S beats and {episodes} episodes"
