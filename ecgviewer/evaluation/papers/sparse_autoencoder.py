"""Yan's section 5: stacked autoencoders of 2, 3 and 4 layers on a random split of beats."""

from dataclasses import replace

from ecgviewer.evaluation.papers.experiment import Experiment, print_confusion
from ecgviewer.evaluation.papers.yan import split_beats
from ecgviewer.learning.training.published.examples import AAMI_CLASSES, symbols_of
from ecgviewer.learning.training.published.fitting import score
from ecgviewer.learning.training.sparse_autoencoder import AutoencoderSettings, fit
from ecgviewer.networks.sparse_autoencoder import SparseAutoencoder

#: Tables 4 to 6, by the number of hidden layers.
_PAPER_ACCURACY = {2: 99.33, 3: 99.07, 4: 99.34}


def run(experiment: Experiment) -> None:
    chosen = experiment.settings(AutoencoderSettings())
    split = split_beats(experiment, SparseAutoencoder.window, AAMI_CLASSES)
    symbols = symbols_of(AAMI_CLASSES)
    for layers in _PAPER_ACCURACY if experiment.variants else [chosen.layers]:
        network = fit(replace(chosen, layers=layers), split.fine_tuning, split.unlabelled, symbols)
        title = f"{layers} hidden layers (paper: {_PAPER_ACCURACY[layers]}%)"
        print_confusion(title, score(network, split.test), symbols)
