"""`ecgviewer evaluate paper NAME`: trains afresh and scores, as the paper did."""

import argparse
from importlib import import_module

from ecgviewer.evaluation.papers.experiment import Experiment
from ecgviewer.learning.training_arguments import add_training_arguments

PAPERS = ("dbn", "sparse-autoencoder", "dbn-two-lead", "dag-cnn", "cdae", "rhythm-dnn")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=PAPERS, metavar="NAME", help=", ".join(PAPERS))
    add_training_arguments(parser)
    parser.add_argument(
        "--no-variants", action="store_true", help="leave out the paper's baselines and variants"
    )


def run(arguments: argparse.Namespace) -> int:
    protocol = import_module(f"ecgviewer.evaluation.papers.{arguments.name.replace('-', '_')}")
    protocol.run(
        Experiment(
            data=arguments.data,
            effort=arguments.effort,
            seed=arguments.seed,
            options=dict(arguments.option),
            variants=not arguments.no_variants,
        )
    )
    return 0
