"""Golrizkhatami's protocol: DS1 and each DS2 patient's first 300 beats train, the rest test.

Departures from the paper:
- The layer sizes of its table 3 do not follow from its kernels. We keep those, with a stride of 2
  in the second convolution, and pool the last branch by maximum as that table does.
- It gives no wavelet levels or normalisation. We keep the db6 bands from 0.35 to 45 Hz, as
  z-scores.
- Its tables 4 and 5 disagree, and we compare with table 5.
- It takes 40 epochs of SGD. We take under 5 of Adam, with the patients' own beats repeated.
- The beats that Pan-Tompkins misses or adds are not counted.
"""

from dataclasses import dataclass, replace

from ecgviewer.findings.score_tables import print_table
from ecgviewer.papers.common.examples import (
    AAMI_CLASSES,
    Examples,
    read_examples,
    symbols_of,
)
from ecgviewer.papers.common.experiment import (
    Experiment,
    accuracy,
    percent,
    print_confusion,
    se_and_ppv,
)
from ecgviewer.papers.common.fitting import score
from ecgviewer.papers.common.pan_tompkins import detect_r_peaks
from ecgviewer.papers.dag_cnn.network import DagCnn
from ecgviewer.papers.dag_cnn.training import DagSettings, fit

_FIRST_BEATS = 300


@dataclass(frozen=True, kw_only=True)
class _Settings(DagSettings):
    steps: int = 4000
    #: How many times each of those first beats stands in the training set.
    patient_repeats: int = 5


def run(experiment: Experiment) -> None:
    chosen = experiment.settings(_Settings())
    window = replace(DagCnn.window, relative=chosen.relative)
    ds1, ds2 = (
        read_examples(experiment.records(split), window, AAMI_CLASSES, detect_r_peaks)
        for split in ("ds1", "ds2")
    )
    early = ds2.ordinal < _FIRST_BEATS
    training = Examples.joined([ds1, *[ds2.take(early)] * chosen.patient_repeats])
    test = ds2.take(~early)
    symbols = symbols_of(AAMI_CLASSES)
    main = score(fit(chosen, training, training.windows, symbols), test)
    print_confusion("Tables 4 to 6 (paper: 97.15%)", main, symbols)
    if not experiment.variants:
        return
    rows = []
    for branches in range(1, max(chosen.branches, 3) + 1):
        settings = replace(chosen, branches=branches)
        matrix = main
        if settings != chosen:
            matrix = score(fit(settings, training, training.windows, symbols), test)
        figures = [se_and_ppv(matrix, index) for index in range(4)]
        rows.append([branches, percent(accuracy(matrix), 2), *figures])
    columns = ("branches", "accuracy", *(f"{symbol} Se/+P" for symbol in symbols[:4]))
    print_table("Branches added from the last convolution backwards", columns, rows)
