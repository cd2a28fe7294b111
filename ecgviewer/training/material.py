"""All the training patients, as the detector, the reader and holternet learn from them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.detection import DETECTOR
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import runs_of
from ecgviewer.networks.detector import AF, FLUTTER, Detector
from ecgviewer.networks.weights import shared_network
from ecgviewer.training.corpus import Corpus, Excerpt
from ecgviewer.training.rhythm_labels import LABEL_STEP, LABELS_PER_S, either
from ecgviewer.training.rhythms.intensive_care import (
    alarms,
    before_alarm,
    steady_vt,
    vt_parted_from_vf,
    with_true_vt,
    with_vfdb_rhythms,
)
from ecgviewer.training.sampling import pick
from ecgviewer.training.splits import split_records
from ecgviewer.training.synthesis.recorded import Timing, surgical_timings, training_days
from ecgviewer.training.synthesis.stock import Stock
from ecgviewer.training.waves.marked import Marked
from ecgviewer.training.waves.patients import Diagnosed, Records
from ecgviewer.training.waves.self_labelling import labelled_holter, labelled_short

#: The odds of a timing from a day with AF, from a healthy day, and from surgery.
_TIMING_ODDS = (0.55, 0.15, 0.3)
_SHORTEST_VF_S = 8


@dataclass(frozen=True, eq=False)
class Material:
    """As in `Records`, with the model-labelled waves of the recordings that nobody has marked."""

    delineated: list[Marked]
    single_leads: list[Marked]
    holters: list[Marked]
    #: The short recordings: in sinus rhythm without ectopy, with another diagnosis, and noisy.
    without_ectopy: list[Marked]
    others: list[Marked]
    noisy: list[Marked]
    #: From intensive care: the time before an alarm, and the records of vfdb.
    alarms: list[Marked]
    dangerous: list[Marked]
    timings: list[list[Timing]]
    #: As in `Corpus`.
    noise: NDArray[np.float32]
    af_intervals_s: list[NDArray[np.float64]]

    @cached_property
    def stock(self) -> Stock:
        short = [*self.without_ectopy, *self.others, *self.alarms]
        return Stock.of([*self.delineated, *self.holters, *short])

    @cached_property
    def in_af(self) -> list[Marked]:
        """The short recordings in AF or flutter."""
        return [each for each in self.others if (each.atria[[AF, FLUTTER]] == 1).any()]

    @cached_property
    def in_flutter(self) -> list[Marked]:
        return [each for each in self.others if (each.atria[FLUTTER] == 1).any()]

    @cached_property
    def vf_spells(self) -> list[tuple[Marked, int, int]]:
        """Each spell of VF that lasts, with its start and stop."""
        return [
            (record, start * LABEL_STEP, stop * LABEL_STEP)
            for record in self.dangerous
            for start, stop in zip(*runs_of(record.rhythm == either(Rhythm.VF)), strict=True)
            if stop - start > _SHORTEST_VF_S * LABELS_PER_S
        ]

    @cached_property
    def vt_spells(self) -> list[list[tuple[Marked, int, int, float]]]:
        """For each patient who has any, the spells of `steady_vt`."""
        spells = [[(r, *spell) for spell in steady_vt(r)] for r in (*self.dangerous, *self.alarms)]
        return [own for own in spells if own]

    def timing(self, rng: np.random.Generator) -> Timing:
        return pick(rng, self.timings[rng.choice(len(_TIMING_ODDS), p=_TIMING_ODDS)])


@dataclass(frozen=True, eq=False)
class Patients:
    """As the databases give them."""

    corpus: Corpus
    records: Records
    #: Each with whether it is a true alarm of VT.
    alarms: list[tuple[Diagnosed, bool]]
    dangerous: list[Marked]
    timings: list[list[Timing]]

    @classmethod
    def load(cls, data: Path, share: float = 1.0, half: int | None = None) -> "Patients":
        """`share` and `half` are as in `Records.load`."""
        corpus = Corpus.load(data)
        days = [training_days(data, database, share) for database in ("ltafdb", "nsrdb")]
        return cls(
            corpus,
            Records.load(data, corpus, share, half),
            [(before_alarm(a), a.true and a.kind == "vt") for a in alarms(data, "training", share)],
            [with_vfdb_rhythms(header) for header in split_records(data, "vfdb-training")],
            [*days, surgical_timings(data, share)],
        )

    def material(self, detector: Detector | None) -> Material:
        """With the waves that `detector` marks, if there is one yet."""
        records, holters = self.records, map(vt_parted_from_vf, self.records.holters)

        def short(record: Diagnosed) -> Marked:
            return labelled_short(detector, record) if detector else record.excerpt

        return Material(
            records.delineated,
            records.single_leads,
            [labelled_holter(detector, each) if detector else each for each in holters],
            [short(each) for each in records.diagnosed if each.sinus],
            [short(each) for each in records.diagnosed if not each.sinus],
            records.noisy,
            [with_true_vt(short(each)) if vt else short(each) for each, vt in self.alarms],
            self.dangerous,
            self.timings,
            self.corpus.noise,
            self.corpus.af_intervals_s,
        )


def stock_of(records: Iterable[Excerpt]) -> Stock:
    """The waves of some Holters with beat labels, as the shipped detector marks them."""
    detector = shared_network(DETECTOR, Detector)[0]
    return Stock.of([labelled_holter(detector, Marked.of(record)) for record in records])
