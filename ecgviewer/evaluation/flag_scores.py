"""`ecgviewer evaluate flags`: long PR, wide QRS and long QTc, by a resting ECG's diagnosis."""

import argparse
import re
from collections import Counter

from ecgviewer.evaluation.records import add_role_options, snapshot_of
from ecgviewer.findings.score_tables import print_table
from ecgviewer.findings.trends.trends import Measure
from ecgviewer.training.databases import diagnoses
from ecgviewer.training.splits import split_records

#: The two databases' words for each diagnosis.
_DIAGNOSES = {
    "normal ECG": r"normal ecg",
    "first-degree AV block": r"(1|first) degree|pr interval",
    "bundle branch block": r"(?<!incomplete )(left|right) bundle branch block",
    "long QT": r"qt.interval",
}
_FLAGS = {"long PR": Measure.PR, "wide QRS": Measure.QRS, "long QTc": Measure.QTC}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_role_options(parser)


def run(arguments: argparse.Namespace) -> int:
    counts = {name: Counter[Measure | None]() for name in _DIAGNOSES}
    for header in split_records(arguments.data, f"resting-{arguments.patients}"):
        said = diagnoses(header)
        if names := [name for name, words in _DIAGNOSES.items() if re.search(words, said)]:
            figures = snapshot_of(header, None).summary.trend_figures
            for name in names:
                counts[name].update([None, *(figures.flags if figures else ())])
    rows = [
        [name, found[None], *(found[measure] for measure in _FLAGS.values())]
        for name, found in counts.items()
    ]
    print_table("Resting ECGs with each flag", ("diagnosis", "recordings", *_FLAGS), rows)
    return 0
