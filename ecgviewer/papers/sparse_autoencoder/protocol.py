"""Yan's section 5: stacked autoencoders of 2, 3 and 4 layers on a random split of beats.

Departures from the paper:
- It pre-trains on ten million private and long-term beats, and has far more labels. Our unlabelled
  pool is `svdb` with half of the MIT-BIH beats.
- It gives no layer widths, filters (we take Wu's), β, λ or numbers of steps.
- Its 340 samples first pass a fixed map to 64 principal components here, which speeds up L-BFGS.
"""

from dataclasses import replace

from ecgviewer.papers.common.examples import AAMI_CLASSES, symbols_of
from ecgviewer.papers.common.experiment import Experiment, print_confusion
from ecgviewer.papers.common.fitting import score
from ecgviewer.papers.common.yan_split import split_beats
from ecgviewer.papers.sparse_autoencoder.network import SparseAutoencoder
from ecgviewer.papers.sparse_autoencoder.training import AutoencoderSettings, fit

#: Tables 4 to 6, by the number of hidden layers.
_PAPER_ACCURACY = {2: 99.33, 3: 99.07, 4: 99.34}


def run(experiment: Experiment) -> None:
    chosen = experiment.settings(AutoencoderSettings())
    window = replace(SparseAutoencoder.window, relative=chosen.relative)
    split = split_beats(experiment, window, AAMI_CLASSES)
    symbols = symbols_of(AAMI_CLASSES)
    for layers in _PAPER_ACCURACY if experiment.variants else [chosen.layers]:
        network = fit(replace(chosen, layers=layers), split.fine_tuning, split.unlabelled, symbols)
        title = f"{layers} hidden layers (paper: {_PAPER_ACCURACY[layers]}%)"
        print_confusion(title, score(network, split.test), symbols)
