"""`ecgviewer evaluate`: every published figure comes from one of these topics."""

import argparse
from importlib import import_module
from pathlib import Path

from ecgviewer.cli.common import DONE, Parser

#: Each topic's module, which is loaded only when asked for, and its purpose.
_TOPICS = {
    "beats": (
        "ecgviewer.evaluation.beats",
        "EC57 tables from the raw signal, with or without a simulated reviewer",
    ),
    "compare": (
        "ecgviewer.evaluation.annotation_scores",
        "EC57 tables for annotation files that exist",
    ),
    "noise": (
        "ecgviewer.evaluation.noise_stress",
        "beat detection and labels under recorded noise, beside other detectors",
    ),
    "corrections": (
        "ecgviewer.evaluation.reviews.corrections",
        "what Retrain gains for each way of correcting mistakes",
    ),
    "harm": (
        "ecgviewer.evaluation.reviews.harm",
        "what lopsided corrections and a wrong answer do",
    ),
    "answers": (
        "ecgviewer.evaluation.reviews.answers",
        "what right answers, blind agreement and one slip do to the labels",
    ),
    "queue": (
        "ecgviewer.evaluation.reviews.days",
        "the decisions that a changing day takes, and whether page 1 is then right",
    ),
    "contributions": (
        "ecgviewer.evaluation.reviews.contributions",
        "what propagation and fine-tuning each give to Retrain",
    ),
    "teaching": (
        "ecgviewer.evaluation.reviews.teaching",
        "what Retrain makes of rhythm answers and deleted beats",
    ),
    "rhythm": (
        "ecgviewer.evaluation.rhythms.rhythm_scores",
        "atrial fibrillation, ventricular flutter and unreadable time",
    ),
    "patch": (
        "ecgviewer.evaluation.rhythms.patch_scores",
        "all rhythms in strips from a patch, beside single cardiologists",
    ),
    "alarms": (
        "ecgviewer.evaluation.rhythms.alarm_scores",
        "true and false alarms of intensive-care monitors",
    ),
    "waves": ("ecgviewer.evaluation.wave_scores", "P waves, and the onset and end of each wave"),
    "blocks": (
        "ecgviewer.evaluation.rhythms.block_scores",
        "AV block, real and made by wiping out beats",
    ),
    "st": ("ecgviewer.evaluation.st_scores", "ST episodes, real and put into real records"),
    "flags": ("ecgviewer.evaluation.flag_scores", "long PR, wide QRS and long QTc in resting ECGs"),
    "short": (
        "ecgviewer.evaluation.rhythms.short_recordings",
        "rhythms in recordings of 10 to 30 s",
    ),
    "findings": ("ecgviewer.evaluation.finding_scores", "templates, couplets and runs"),
    "clinic": (
        "ecgviewer.evaluation.reviews.clinic_gain",
        "what a clinic model gains on new patients",
    ),
    "paper": ("ecgviewer.evaluation.paper", "a published network on its paper's own protocol"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("topic", choices=_TOPICS, metavar="TOPIC")
    parser.add_argument("options", nargs=argparse.REMAINDER, help="see `evaluate TOPIC --help`")
    parser.epilog = "topics:" + "".join(
        f"\n  {name:<14} {text}" for name, (_, text) in _TOPICS.items()
    )


def run(arguments: argparse.Namespace) -> int:
    module, purpose = _TOPICS[arguments.topic]
    topic = import_module(module)
    parser = Parser(prog=f"ecgviewer evaluate {arguments.topic}", description=purpose)
    parser.add_argument(
        "--data",
        required=True,
        type=Path,
        metavar="DIR",
        help="the folder that holds mitdb and the other databases",
    )
    topic.add_arguments(parser)
    return topic.run(parser.parse_args(arguments.options)) or DONE
