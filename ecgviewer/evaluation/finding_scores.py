"""`ecgviewer evaluate findings`: templates, couplets and runs, from the raw signal."""

import argparse
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.labels import Group
from ecgviewer.evaluation.figures.episodes import ReferenceEpisodes
from ecgviewer.evaluation.records import DOMINANT_S, add_record_options, analysed, labelled_records
from ecgviewer.findings.ec57 import UNPAIRED, Ratio, outcomes
from ecgviewer.findings.episodes.episode import S_RUN_KINDS, V_RUN_KINDS, EpisodeKind
from ecgviewer.findings.score_tables import print_table
from ecgviewer.findings.snapshot import Snapshot

_SEQUENCES = {
    "V couplets": (EpisodeKind.V_COUPLET,),
    "V runs": V_RUN_KINDS,
    "S couplets": (EpisodeKind.S_COUPLET,),
    "S runs": S_RUN_KINDS,
}
_PURITY_GROUPS = (Group.V, Group.S, Group.F)


@dataclass(frozen=True)
class TemplateScore:
    templates: int
    #: The fewest that hold 99% of the beats.
    main_templates: int
    #: By reference group, with false detections last: all beats, and those in a template whose
    #: majority is of that group.
    beats: NDArray[np.int64]
    pure: NDArray[np.int64]
    #: How many would be pure with one template a group.
    pure_by_group: int


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)
    parser.add_argument(
        "--answers", type=int, metavar="N", help="score couplets and runs again after N answers"
    )


def run(arguments: argparse.Namespace) -> int:
    templates = {}
    sequences: dict[str, dict[str, NDArray[np.int64]]] = defaultdict(dict)
    for record in labelled_records(arguments):
        with analysed(record, arguments.model) as reviewer:
            study, reference = reviewer.study, reviewer.reference
            templates[record.stem] = score_templates(study.snapshot(), reference)
            sequences["no answers"][record.stem] = score_sequences(study.snapshot(), reference)
            if arguments.answers:
                reviewer.answer_questions(arguments.answers)
                if study.new_corrections:
                    study.retrain()
                trial = f"{arguments.answers} answers and Retrain"
                sequences[trial][record.stem] = score_sequences(study.snapshot(), reference)
    _print_templates(templates)
    for trial, by_record in sequences.items():
        _print_sequences(trial, by_record)
    return 0


def score_templates(snapshot: Snapshot, reference: Annotations) -> TemplateScore:
    result = outcomes(reference, snapshot.beats, snapshot.recording.fs, start_s=0)
    truth = np.full(len(snapshot.beats), UNPAIRED)
    ours = result.test_index >= 0
    truth[result.test_index[ours]] = result.reference_group[ours]
    beats, pure = np.zeros((2, UNPAIRED + 1), np.int64)
    for template in snapshot.templates:
        members = np.bincount(truth[template.indices], minlength=len(beats))
        beats += members
        pure[members.argmax()] += members.max()
    sizes = np.sort([len(template) for template in snapshot.templates])
    minor = int((np.cumsum(sizes) <= 0.01 * beats.sum()).sum())
    counted = snapshot.intervals
    groups = (truth[counted.counted][counted.group == int(group)] for group in Group)
    by_group = sum(int(np.bincount(members, minlength=1).max()) for members in groups)
    return TemplateScore(len(sizes), len(sizes) - minor, beats, pure, by_group)


def score_sequences(snapshot: Snapshot, reference: Annotations) -> NDArray[np.int64]:
    """Counts for V and S couplets and runs, a row each: found, in the reference, true, called."""
    truth = ReferenceEpisodes(snapshot, reference)
    return np.array([[*truth.found(*kinds), *truth.true(*kinds)] for kinds in _SEQUENCES.values()])


def _print_templates(by_record: dict[str, TemplateScore]) -> None:
    def purity(beats: NDArray[np.int64], pure: NDArray[np.int64]) -> list[str]:
        groups = (Ratio(pure[group], beats[group]).text() for group in _PURITY_GROUPS)
        return [Ratio(pure.sum(), beats.sum()).text(2), *groups]

    scores = by_record.values()
    rows: list[list[object]] = [
        [name, score.templates, score.main_templates, *purity(score.beats, score.pure)]
        for name, score in by_record.items()
    ]
    medians = np.median([(score.templates, score.main_templates) for score in scores], axis=0)
    beats, pure = np.sum([(score.beats, score.pure) for score in scores], axis=0)
    rows.append(["median; gross", *(f"{median:g}" for median in medians), *purity(beats, pure)])
    columns = ("record", "templates", "for 99% of beats", "purity")
    print_table("Templates", (*columns, *(f"of {group.name}" for group in _PURITY_GROUPS)), rows)
    by_group = Ratio(sum(score.pure_by_group for score in scores), beats.sum())
    print(f"Purity with one template a group: {by_group.text(2)}\n")


def _print_sequences(trial: str, by_record: dict[str, NDArray[np.int64]]) -> None:
    totals = {"gross": np.sum(list(by_record.values()), axis=0)}
    for name in sorted(by_record.keys() & DOMINANT_S):
        totals[f"without {name}"] = totals["gross"] - by_record[name]
    rows = [
        [name, *(f"{Ratio(*row[:2]).text()}/{Ratio(*row[2:]).text()} ({row[1]})" for row in counts)]
        for name, counts in (*by_record.items(), *totals.items())
        if counts.any()
    ]
    title = f"Couplets and runs, {trial}: Se/+P (number in the reference)"
    print_table(title, ("record", *_SEQUENCES), rows)
