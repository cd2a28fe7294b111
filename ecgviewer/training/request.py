"""What to train, and the flags that `train` and `evaluate paper` share. Needs no torch."""

import argparse
import math
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class TrainingRequest:
    """The arguments of `ecgviewer train`."""

    #: The folder that holds the WFDB databases, each in a folder of its PhysioNet name.
    data: Path | None
    #: The model file to write.
    out: Path
    name: str
    seed: int = 0
    #: Multiplies the length of every stage of training.
    effort: float = 1.0
    #: The user's own recordings, for pre-training without labels.
    unlabelled: tuple[Path, ...] = ()
    #: Choices that only one architecture knows, from `--option KEY=VALUE`.
    options: dict[str, str] = field(default_factory=dict)
    #: A folder in which a long training keeps its state, and from which it goes on.
    checkpoints: Path | None = None


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--effort",
        type=_effort,
        default=1.0,
        metavar="X",
        help="multiplies the length of training (default: 1)",
    )
    parser.add_argument("--seed", type=_seed, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--option",
        type=_option,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a setting of this network; may be repeated",
    )


def _effort(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**32 - 1}")
    return int(text)


def _option(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not key or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE")
    return key, value
