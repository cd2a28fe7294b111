"""Yan's section 6: a DBN a lead and their fusion, in twelve types, on a random split of beats.

Departures from the paper, besides those of the sparse autoencoder:
- It has binary visible units for real samples. Our first RBM is Gaussian-Bernoulli.
- It fits the fusion on the test beats. We use held-out beats, and print its way as a variant.
- The "false negatives" of its equation 23 are read as wrong calls of that class.
- The shipped model adds a class for paced and unknown beats, and reports a flutter wave as V.
"""

from dataclasses import replace

from ecgviewer.papers.common.examples import symbols_of
from ecgviewer.papers.common.experiment import Experiment, print_confusion
from ecgviewer.papers.common.fitting import score
from ecgviewer.papers.common.yan_split import split_beats
from ecgviewer.papers.dbn_two_lead.network import BEAT_TYPES, TwoLeadDbn
from ecgviewer.papers.dbn_two_lead.training import (
    TwoLeadSettings,
    fit,
    fit_fusion,
    lead_confusions,
)


def run(experiment: Experiment) -> None:
    settings = experiment.settings(TwoLeadSettings())
    window = replace(TwoLeadDbn.window, relative=settings.relative)
    split = split_beats(experiment, window, BEAT_TYPES)
    network = fit(settings, split.fine_tuning, split.unlabelled, symbols_of(BEAT_TYPES))
    first, second = lead_confusions(network, split.test)
    print_confusion("Table 8, first lead (paper: 98.25%)", first, BEAT_TYPES)
    print_confusion("Table 9, second lead (paper: 97.43%)", second, BEAT_TYPES)
    fusions = {"the pre-training half": split.pretraining}
    if experiment.variants:
        fusions["the test beats, as in the paper"] = split.test
    for name, beats in fusions.items():
        fit_fusion(network, beats)
        title = f"Table 10, fusion fitted on {name} (paper: 98.83%)"
        print_confusion(title, score(network, split.test), BEAT_TYPES)
