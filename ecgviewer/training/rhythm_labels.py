"""What is known of the rhythm at a time, as a bit for each class that it may be."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import runs_of
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.networks.rhythm_classes import CLASS_OF, CLASSES

#: There is one label for so many samples of the analysis signal.
LABEL_STEP = 8
LABELS_PER_S = ANALYSIS_FS // LABEL_STEP

Labels = NDArray[np.int16]


def either(*rhythms: Rhythm) -> int:
    """The label that allows these rhythms."""
    return sum({1 << CLASS_OF[rhythm] for rhythm in rhythms})


UNKNOWN = either(*CLASSES)
SINUS = either(Rhythm.SINUS)
AF_OR_FLUTTER = either(Rhythm.AF, Rhythm.ATRIAL_FLUTTER)
NOT_VENTRICULAR = UNKNOWN & ~either(Rhythm.VT, Rhythm.VF)

_RUN_BEATS = 3
#: Beats further apart are no run, in seconds.
_LONGEST_COUPLING_S = 2.2
#: A beat's rhythm begins this long before it, in seconds.
_BEFORE_A_BEAT_S = 0.16
#: The symbols of each kind of run, and the labels that it does not replace.
_RUNS = (
    ("AaS", Rhythm.SVT, (Rhythm.AF, Rhythm.ATRIAL_FLUTTER)),
    ("jJ", Rhythm.JUNCTIONAL, (Rhythm.COMPLETE_BLOCK,)),
    ("VEr", Rhythm.VT, (Rhythm.COMPLETE_BLOCK, Rhythm.VF)),
    ("/f", Rhythm.PACED, ()),
)


def steps_between(start_s: float, stop_s: float) -> slice:
    """The labels from the beat at `start_s` up to, and without, the beat at `stop_s`."""
    start, stop = ((time_s - _BEFORE_A_BEAT_S) * LABELS_PER_S for time_s in (start_s, stop_s))
    return slice(max(round(start), 0), max(round(stop), 0))


def with_runs(labels: Labels, time_s: NDArray[np.float64], symbol: NDArray[np.str_]) -> Labels:
    """`labels`, with each run of three or more like ectopic or paced beats as its rhythm."""
    labels, following_s = labels.copy(), np.append(time_s[1:], time_s[-1:] + 1)
    for symbols, rhythm, kept in _RUNS:
        member = np.isin(symbol, list(symbols))
        if rhythm == Rhythm.VT:  # a fusion beat does not end a run
            member[1:-1] |= (symbol[1:-1] == "F") & member[:-2] & member[2:]
        linked = member[:-1] & member[1:] & (np.diff(time_s) < _LONGEST_COUPLING_S)
        for first, last in zip(*runs_of(linked), strict=True):
            if last - first + 1 >= _RUN_BEATS:
                stop_s = min(following_s[last], time_s[last] + 1)
                part = labels[steps_between(time_s[first], stop_s)]
                # Where the databases mark S beats in AF, or may have, AF stays possible.
                stays = part & either(*kept)
                part[:] = np.where(stays == part, part, stays | either(rhythm))
    return labels


def rhythm_losses(logits: Tensor, labels: Tensor) -> Tensor:
    """The log loss of `logits` (..., classes), where any class that a label allows is right."""
    bits = torch.arange(len(CLASSES), device=labels.device)
    allowed = (labels.long()[..., None] >> bits) & 1 == 1
    log_probabilities = logits.float().log_softmax(-1)
    # A little of every class keeps the logits finite, and a wrong label from costing without end.
    smoothing = 0.002 * log_probabilities.mean(-1) * (labels != UNKNOWN)
    return -log_probabilities.masked_fill(~allowed, -1e4).logsumexp(-1) - smoothing


def disagreements(logits: Tensor, others: Tensor) -> Tensor:
    """The Kullback-Leibler divergence of `logits` (..., classes) from `others`."""
    own, theirs = logits.float().log_softmax(-1), others.float().log_softmax(-1)
    return (theirs.exp() * (theirs - own)).sum(-1)
