"""`ecgviewer evaluate short`: the rhythms found in resting ECGs and hand-held recordings."""

import argparse
from collections import Counter, defaultdict

from ecgviewer.evaluation.records import add_role_options
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, VT_KINDS, EpisodeKind
from ecgviewer.findings.score_tables import print_table
from ecgviewer.training.databases import diagnoses
from ecgviewer.training.splits import split_records
from ecgviewer.workspace.open_study import passing_study

_FINDINGS = {
    "AF or flutter": (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER),
    "flutter": (EpisodeKind.ATRIAL_FLUTTER,),
    "AV block": BLOCK_KINDS,
    "no capture": (EpisodeKind.NO_CAPTURE,),
    "VT, VF or pause": (*VT_KINDS, EpisodeKind.VF, EpisodeKind.PAUSE),
    "VT": VT_KINDS,
    "VF": (EpisodeKind.VF,),
    "pause": (EpisodeKind.PAUSE,),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_role_options(parser)


def run(arguments: argparse.Namespace) -> int:
    for database in ("resting", "cinc2017"):
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for header in split_records(arguments.data, f"{database}-{arguments.patients}"):
            diagnosis = diagnoses(header)
            if database == "resting":
                words = (word for word in ("flutter", "fibrillation") if word in diagnosis)
                diagnosis = next(words, "the rest")
            with passing_study(header) as study:
                study.analyze()
                kinds = set(study.snapshot().episodes.kinds)
            counts[diagnosis].update(["all", *(n for n, of in _FINDINGS.items() if kinds & {*of})])
        rows = [
            [name, found["all"], *(f"{100 * found[each] / found['all']:.1f}" for each in _FINDINGS)]
            for name, found in sorted(counts.items())
        ]
        print_table(f"{database}: percent with each finding", ("", "recordings", *_FINDINGS), rows)
    return 0
