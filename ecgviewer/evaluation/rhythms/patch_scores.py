"""`ecgviewer evaluate patch`: the rhythms named in strips from a patch, beside cardiologists."""

import argparse
import csv
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.score_tables import print_table
from ecgviewer.formats.readers import open_recording
from ecgviewer.workspace.open_study import passing_study

#: A rhythm or a pattern by its name, with its start and stop in samples.
Stretch = tuple[str, int, int]

CONSENSUS = "consensus"
_SHORTEST_SINUS_S = 5
_PATTERNS = (EpisodeKind.V_BIGEMINY, EpisodeKind.V_TRIGEMINY)
#: These are scored as one class with another.
_MERGED: dict[str, str] = {
    Rhythm.ATRIAL_FLUTTER: Rhythm.AF,
    Rhythm.MOBITZ_2: "block",
    Rhythm.TWO_TO_ONE: "block",
    Rhythm.COMPLETE_BLOCK: "block",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", metavar="NAME", help="one of `ecgviewer models`, or a model file"
    )


def run(arguments: argparse.Namespace) -> int:
    by_reader = read_labels(arguments.data / "patch" / "labels.csv")
    truth = by_reader.pop(CONSENSUS)
    headers = {name: arguments.data / "patch" / f"{name}.hea" for name in truth}
    fs = {name: open_recording(header).fs for name, header in headers.items()}
    ours = {name: _named(header, arguments.model) for name, header in headers.items()}

    def classes(read: Mapping[str, list[Stretch]]) -> dict[str, set[str]]:
        return {name: classes_in(stretches, fs[name]) for name, stretches in read.items()}

    wanted = classes(truth)
    own = f1_scores(wanted, classes(ours))
    single = [f1_scores(wanted, classes(read)) for read in by_reader.values()]
    rows = []
    for name, score in own.items():
        theirs = [each[name] for each in single]
        strips = sum(name in each for each in wanted.values()) or len(wanted)
        spread = f"{min(theirs):.2f} to {max(theirs):.2f}"
        rows.append([name, strips, f"{score:.3f}", f"{np.mean(theirs):.3f}", spread])
    columns = (
        "rhythm",
        "strips",
        "ecgviewer",
        f"mean of {len(single)} cardiologists",
        "their range",
    )
    print_table("F1 of the set of rhythms in each strip", columns, rows)

    def with_complete_block(read: Mapping[str, list[Stretch]]) -> set[str]:
        return {
            name for name, each in read.items() if any(s[0] == Rhythm.COMPLETE_BLOCK for s in each)
        }

    true, said = with_complete_block(truth), with_complete_block(ours)
    named, others = len(true & said), len(said - true)
    print(f"Complete block is named in {named} of {len(true)} strips, and in {others} others.")
    return 0


def read_labels(path: Path) -> dict[str, dict[str, list[Stretch]]]:
    """Read the rhythms of the strips, by reader and then by strip."""
    if not path.is_file():
        raise RecordingError(f"{path} is missing; it holds the rhythms of the strips")
    labels: dict[str, dict[str, list[Stretch]]] = defaultdict(lambda: defaultdict(list))
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            stretch = row["rhythm"], int(row["start"]), int(row["stop"])
            labels[row["reader"]][row["record"]].append(stretch)
    return labels


def classes_in(stretches: Iterable[Stretch], fs: float) -> set[str]:
    """Sinus rhythm counts where enough of it is left over beside the patterns in it."""
    stretches = list(stretches)
    sinus = Ranges.of_pairs(each[1:] for each in stretches if each[0] == Rhythm.SINUS)
    sinus -= Ranges.of_pairs(each[1:] for each in stretches if each[0] != Rhythm.SINUS)
    names = {str(_MERGED.get(name, name)) for name, _, _ in stretches if name != Rhythm.SINUS}
    return names | ({str(Rhythm.SINUS)} if sinus.total >= _SHORTEST_SINUS_S * fs else set())


def f1_scores(truth: Mapping[str, set[str]], said: Mapping[str, set[str]]) -> dict[str, float]:
    """Of each class in `truth`, and last their mean, weighted by the strips that hold each."""
    scores, weights = {}, []
    for name in sorted(set().union(*truth.values())):
        true, found = ({s for s in truth if name in sets.get(s, ())} for sets in (truth, said))
        scores[name] = 2 * len(true & found) / (len(true) + len(found))
        weights.append(len(true))
    return {**scores, "weighted": float(np.average(list(scores.values()), weights=weights))}


def _named(header: Path, model: str | None) -> list[Stretch]:
    with passing_study(header) as study:
        study.analyze(model)
        patterns = study.snapshot().episodes.of_kind(*_PATTERNS)
        named: list[Stretch] = [(each.rhythm, each.start, each.stop) for each in study.rhythms]
        return named + [(each.kind, each.start, each.stop) for each in patterns]
