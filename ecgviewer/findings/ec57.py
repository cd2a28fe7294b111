"""Beat-by-beat comparison of two sets of labels, by the rules of ANSI/AAMI EC57."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.beats import Beats, nearest_indices
from ecgviewer.core.labels import Group

MATCH_WINDOW_S = 0.15
LEARNING_PERIOD_S = 300.0
#: Takes the place of a `Group` for the missing side of a missed or an extra beat.
UNPAIRED = len(Group)

FIGURES = ("qrs_se", "qrs_ppv", "v_se", "v_ppv", "s_se", "s_ppv", "f_se", "f_ppv")

#: `_NEUTRAL[reference, test]`: calls that count neither for nor against the test's predictivity.
_NEUTRAL = np.zeros((UNPAIRED + 1, UNPAIRED + 1), bool)
_NEUTRAL[[Group.F, Group.Q, Group.Q], [Group.V, Group.V, Group.S]] = True


class Ratio(NamedTuple):
    hits: int
    total: int

    @property
    def percent(self) -> float | None:
        return 100 * self.hits / self.total if self.total else None

    def text(self, decimals: int = 1) -> str:
        """The percentage, or a dash where there was nothing to count."""
        return "-" if self.percent is None else f"{self.percent:.{decimals}f}"


@dataclass(frozen=True, eq=False)
class Counts:
    """A confusion matrix. Add those of several records for gross figures: `sum(all, Counts())`."""

    #: Rows are the reference's `Group`, columns the test's; the last of each is `UNPAIRED`.
    matrix: NDArray[np.int64] = field(default_factory=lambda: np.zeros(_NEUTRAL.shape, np.int64))

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(self.matrix + other.matrix)

    def sensitivity(self, group: Group | None = None) -> Ratio:
        """Of one group, or of beat detection if `group` is None."""
        if group is None:
            return Ratio(self._paired, int(self.matrix[:UNPAIRED].sum()))
        return Ratio(int(self.matrix[group, group]), int(self.matrix[group].sum()))

    def predictivity(self, group: Group | None = None) -> Ratio:
        """Of one group, or of beat detection if `group` is None."""
        if group is None:
            return Ratio(self._paired, int(self.matrix[:, :UNPAIRED].sum()))
        calls = self.matrix[~_NEUTRAL[:, group], group]
        return Ratio(int(self.matrix[group, group]), int(calls.sum()))

    def figures(self) -> dict[str, Ratio]:
        """Each of `FIGURES` by name."""
        groups = (None, Group.V, Group.S, Group.F)
        ratios = (of(group) for group in groups for of in (self.sensitivity, self.predictivity))
        return dict(zip(FIGURES, ratios, strict=True))

    def text(self, group: Group | None = None, decimals: int = 1) -> str:
        """Sensitivity and predictivity as "97.1/95.0"."""
        return f"{self.sensitivity(group).text(decimals)}/{self.predictivity(group).text(decimals)}"

    @property
    def errors(self) -> int:
        """Missed, extra and wrongly labelled beats."""
        return int(self.matrix[~_NEUTRAL].sum() - np.trace(self.matrix))

    @property
    def _paired(self) -> int:
        return int(self.matrix[:UNPAIRED, :UNPAIRED].sum())


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One row for each scored pair, missed beat and extra beat."""

    #: Index into the reference's beats; -1 for an extra beat.
    reference_index: NDArray[np.intp]
    #: Index into the test's beats; -1 for a missed beat.
    test_index: NDArray[np.intp]
    #: A `Group`, or `UNPAIRED`.
    reference_group: NDArray[np.int8]
    test_group: NDArray[np.int8]

    @cached_property
    def neutral(self) -> NDArray[np.bool_]:
        """True where the call is neither right nor wrong."""
        return _NEUTRAL[self.reference_group, self.test_group]

    @cached_property
    def wrong(self) -> NDArray[np.bool_]:
        return (self.reference_group != self.test_group) & ~self.neutral

    @cached_property
    def counts(self) -> Counts:
        cells = self.reference_group.astype(np.intp) * len(_NEUTRAL) + self.test_group
        return Counts(np.bincount(cells, minlength=_NEUTRAL.size).reshape(_NEUTRAL.shape))


def compare(
    reference: Annotations | Beats,
    test: Annotations | Beats,
    fs: float,
    start_s: float = LEARNING_PERIOD_S,
) -> Counts:
    """The counts of WFDB's `bxb` for one record."""
    return outcomes(reference, test, fs, start_s).counts


def outcomes(
    reference: Annotations | Beats,
    test: Annotations | Beats,
    fs: float,
    start_s: float = LEARNING_PERIOD_S,
) -> Outcomes:
    """What became of each beat from `start_s` on, outside the reference's `[` to `]`."""
    truth, called = _beats_of(reference), _beats_of(test)
    in_truth, in_called = pair_beats(truth.sample, called.sample, fs)
    missed, extra = _others(in_truth, len(truth)), _others(in_called, len(called))
    reference_index = np.concatenate([in_truth, missed, np.full(len(extra), -1)])
    test_index = np.concatenate([in_called, np.full(len(missed), -1), extra])
    sample = np.concatenate([truth.sample[in_truth], truth.sample[missed], called.sample[extra]])

    scored = sample >= start_s * fs
    if isinstance(reference, Annotations):
        scored &= ~in_vf(reference, sample)
    reference_index, test_index = reference_index[scored], test_index[scored]
    # An index of -1 picks the appended value.
    return Outcomes(
        reference_index,
        test_index,
        np.append(truth.group, np.int8(UNPAIRED))[reference_index],
        np.append(called.group, np.int8(UNPAIRED))[test_index],
    )


def match_window(fs: float) -> int:
    """How many samples apart two marks of one beat may lie."""
    return int(MATCH_WINDOW_S * fs + 0.5)  # as bxb rounds; round() takes 22.5 for 22


def pair_beats(
    reference_samples: NDArray[np.int64], test_samples: NDArray[np.int64], fs: float
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Indices into each ordered array of the beats that pair one to one, closest pairs first."""
    window = match_window(fs)
    partner = np.full(len(reference_samples), -1, np.intp)
    free_reference, free_test = np.arange(len(reference_samples)), np.arange(len(test_samples))
    while len(free_reference) and len(free_test):
        ours, theirs = reference_samples[free_reference], test_samples[free_test]
        nearest = nearest_indices(theirs, ours)
        mutual = nearest_indices(ours, theirs)[nearest] == np.arange(len(ours))
        paired = mutual & (abs(theirs[nearest] - ours) <= window)
        if not paired.any():
            break
        partner[free_reference[paired]] = free_test[nearest[paired]]
        free_reference, free_test = free_reference[~paired], np.delete(free_test, nearest[paired])
    found = np.flatnonzero(partner >= 0)
    return found, partner[found]


def reference_symbols(reference: Beats, samples: NDArray[np.int64], fs: float) -> NDArray[np.str_]:
    """The symbol of the reference beat that each of `samples` pairs with; "" where none does."""
    theirs, ours = pair_beats(reference.sample, samples, fs)
    symbols = np.full(len(samples), "", "U1")
    symbols[ours] = reference.symbol[theirs]
    return symbols


def disagreements(ours: Beats, theirs: Beats, fs: float) -> NDArray[np.int64]:
    """Where the groups differ or only one side has a beat: our sample if we have one there."""
    in_theirs, in_ours = pair_beats(theirs.sample, ours.sample, fs)
    agreed = in_ours[ours.group[in_ours] == theirs.group[in_theirs]]
    only_theirs = theirs.sample[_others(in_theirs, len(theirs))]
    return np.union1d(ours.sample[_others(agreed, len(ours))], only_theirs)


def in_vf(annotations: Annotations, samples: NDArray[np.int64]) -> NDArray[np.bool_]:
    """True for each sample between a `[` and the next `]`."""
    marks = np.flatnonzero((annotations.symbol == "[") | (annotations.symbol == "]"))
    opened = np.append(False, annotations.symbol[marks] == "[")
    return opened[np.searchsorted(annotations.sample[marks], samples, side="right")]


def _beats_of(labels: Annotations | Beats) -> Beats:
    return labels.beats() if isinstance(labels, Annotations) else labels


def _others(indices: NDArray[np.intp], count: int) -> NDArray[np.intp]:
    return np.delete(np.arange(count), indices)
