"""Nurmaini's protocol: a 70/30 split of the 6 s windows of all 48 records.

The classes are rules on the very intervals that the network is given, so its accuracy says only how
well it copies a rule.

Departures from the paper:
- It gives both 97.7% and 96.7%, and both a split and ten folds. We take 96.7% and one split.
- Its PCA thresholds appear only in a picture. Ours are 1 s from the mean in the first two
  components, or 3 standard deviations over the mean distance, and drop only training windows.
- It takes 100 epochs of SGD, and we 19 of Adam. Of its MLPs we take the one with ReLU.
- It gives no SVM settings, and its polynomial kernel never finished, so that one is left out.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.pipeline import analyze
from ecgviewer.findings.score_tables import print_table
from ecgviewer.formats.readers import open_recording
from ecgviewer.networks.weights import load_network
from ecgviewer.papers.common.experiment import (
    Confusion,
    Experiment,
    accuracy,
    percent,
    print_confusion,
)
from ecgviewer.papers.common.fitting import confusion
from ecgviewer.papers.common.own_recordings import DEFAULT_MODEL_FILE
from ecgviewer.papers.rhythm_dnn.network import (
    RATE_CLASSES,
    RhythmDnn,
    interval_windows,
    rule_classes,
)
from ecgviewer.papers.rhythm_dnn.rate_classes import SHIPPED_MODEL, classify_intervals
from ecgviewer.papers.rhythm_dnn.training import (
    OUTLIER_FILTERS,
    RateSettings,
    fit,
    inliers,
    read_intervals,
    reference_times_s,
)


def run(experiment: Experiment) -> None:
    chosen = experiment.settings(RateSettings())
    windows = read_intervals(experiment.records("training", "validation", "ds2", "paced-test"))
    training, test = (windows[rows] for rows in experiment.random_parts(len(windows), 0.7))

    @cache
    def network(settings: RateSettings) -> Confusion:
        return _against_rules(test, classify_intervals(fit(settings, training), test))

    print_confusion(f"{chosen.layers} hidden layers (paper: 96.7%)", network(chosen), RATE_CLASSES)
    if not experiment.variants:
        return
    depths = [[layers, _cell(network(replace(chosen, layers=layers)))] for layers in range(1, 11)]
    print_table("Table 2", ("hidden layers", "accuracy"), depths)

    rows = []
    for name, layers in (("MLP", 1), ("DNN", chosen.layers)):
        variants = [replace(chosen, layers=layers, outliers=each) for each in OUTLIER_FILTERS]
        rows.append([name, *(_cell(network(variant)) for variant in variants)])
    kept = [training[inliers(training, each)] for each in OUTLIER_FILTERS]
    for name, svm in _support_vector_machines().items():
        calls = [svm.fit(part, rule_classes(part)).predict(test) for part in kept]
        rows.append([f"SVM, {name}", *(_cell(_against_rules(test, called)) for called in calls)])
    rows.append(["training windows", *(str(len(part)) for part in kept)])
    print_table("Table 3, accuracy by PCA threshold", ("classifier", *OUTLIER_FILTERS), rows)
    _print_common_test(experiment)


def _support_vector_machines() -> dict[str, Any]:
    """The paper's baselines. It gives no settings, so these have scikit-learn's defaults."""
    from sklearn.svm import SVC, LinearSVC  # an optional dependency

    return {
        "linear, one against one": SVC(kernel="linear"),
        "linear, one against the rest": LinearSVC(),
        "RBF": SVC(kernel="rbf"),
    }


def _print_common_test(experiment: Experiment) -> None:
    """Score the shipped model on detected beats against the paper's rules on reference beats."""
    network, _ = load_network(SHIPPED_MODEL, RhythmDnn)
    matrices, total = [], 0
    for header in experiment.records("ds2"):
        recording = open_recording(header)
        numbers, intervals_s = interval_windows(reference_times_s(header))
        found = analyze(recording, DEFAULT_MODEL_FILE).under_marks().sample
        found_numbers, found_s = interval_windows(found / recording.fs)
        _, theirs, ours = np.intersect1d(numbers, found_numbers, return_indices=True)
        called = classify_intervals(network, found_s[ours])
        matrices.append(_against_rules(intervals_s[theirs], called))
        total += len(numbers)
    matrix = np.sum(matrices, axis=0)
    print_confusion("The shipped model on DS2, from the raw signal", matrix, RATE_CLASSES)
    print(f"Windows that got no class: {total - matrix.sum()} of {total}")


def _against_rules(test: NDArray[np.float32], called: NDArray[np.int64]) -> Confusion:
    return confusion(rule_classes(test), called, len(RATE_CLASSES))


def _cell(matrix: Confusion) -> str:
    return percent(accuracy(matrix), 2)
