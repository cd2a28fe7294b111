"""`ecgviewer evaluate paper NAME`: trains afresh and scores, as the paper did."""

import argparse
from importlib import import_module

from ecgviewer.core.libraries import require
from ecgviewer.papers.common.experiment import Experiment
from ecgviewer.training.request import add_training_arguments

PROTOCOLS = {
    "dbn": "ecgviewer.papers.dbn.protocol",
    "sparse-autoencoder": "ecgviewer.papers.sparse_autoencoder.protocol",
    "dbn-two-lead": "ecgviewer.papers.dbn_two_lead.protocol",
    "dag-cnn": "ecgviewer.papers.dag_cnn.protocol",
    "cdae": "ecgviewer.papers.cdae.protocol",
    "rhythm-dnn": "ecgviewer.papers.rhythm_dnn.protocol",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=PROTOCOLS, metavar="NAME", help=", ".join(PROTOCOLS))
    add_training_arguments(parser)
    parser.add_argument(
        "--no-variants", action="store_true", help="leave out the paper's baselines and variants"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.name == "rhythm-dnn" and not arguments.no_variants:
        require("sklearn", "The comparison with SVMs, which --no-variants leaves out,")
    protocol = import_module(PROTOCOLS[arguments.name])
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
