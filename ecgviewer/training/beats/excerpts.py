"""An endless supply of labelled excerpts: from Holters, from short recordings, and made up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.dsp.resample import interpolate
from ecgviewer.formats.readers import open_recording
from ecgviewer.networks.detector import Detector
from ecgviewer.training.beats.augmentation import in_other_leads, reshaped
from ecgviewer.training.beats.ectopy_script import EctopyScript
from ecgviewer.training.beats.recorded_script import Day, RecordedScript, training_days
from ecgviewer.training.corpus import Corpus, Excerpt, whole_signal
from ecgviewer.training.databases import diagnoses
from ecgviewer.training.noise import Noise
from ecgviewer.training.sampling import pick
from ecgviewer.training.splits import split_records
from ecgviewer.training.waves.heart_script import HeartScript
from ecgviewer.training.waves.marked import DOUBTFUL
from ecgviewer.training.waves.patients import Records
from ecgviewer.training.waves.self_labelling import labelled_holter, labelled_short
from ecgviewer.training.waves.stock import Stock
from ecgviewer.training.waves.synthesis import lead_mixture, synthetic

#: What a whole recording's diagnosis says of any complex in it.
NOT_ECTOPIC, NOT_S = "-", "~"

#: The odds of a Holter, a script, a day's timing and a short recording.
_ODDS = (0.46, 0.13, 0.17, 0.3)
_LONG_S, _SHORT_S = 192, (10, 30)
_MOST_SPEED = 1.22
#: A Holter with fewer ectopic beats than this is drawn half as often.
_FEW_ECTOPIC = 10
_WITH_ARTEFACTS = 3


@dataclass(frozen=True, eq=False)
class Example(Excerpt):
    #: The label of a detection that is none of the beats, if it is not known to be an artefact.
    others: str | None = None


@dataclass(frozen=True, eq=False)
class Material:
    corpus: Corpus
    holters: list[Excerpt]
    #: The beats of these are model-labelled, by what the diagnosis allows.
    short: list[Example]
    stock: Stock
    #: Those of patients with AF, then those of healthy people.
    days: tuple[list[Day], list[Day]]

    @classmethod
    def load(
        cls, data: Path, corpus: Corpus, detector: Detector, share: float, half: int | None
    ) -> "Material":
        """`share` thins the large databases out. `half` keeps every other Holter patient."""
        records = Records.load(data, corpus, share, half)
        holters = [labelled_holter(detector, record) for record in records.holters]
        marked = [labelled_short(detector, record) for record in records.diagnosed]
        short = []
        for record, excerpt in zip(records.diagnosed, marked, strict=True):
            if record.sinus or (excerpt.rhythms > 0).all(axis=1).any():
                others, plain = NOT_ECTOPIC if record.sinus else NOT_S, excerpt.symbol == "N"
                beats = excerpt.position[plain], excerpt.symbol[plain]
                # A normal recording with odd complexes holds real artefacts, which are scarce.
                copies = _WITH_ARTEFACTS if record.sinus and not plain.all() else 1
                short += copies * [Example(excerpt.signal_mv, *beats, others)]
        for header in split_records(data, "cinc2017-training", share):
            if diagnoses(header) == "noisy":
                signal = whole_signal(open_recording(header))
                short.append(Example(signal, np.zeros(0), np.zeros(0, "U1"), NOT_ECTOPIC))
        stock = Stock.of([*records.delineated, *holters, *marked])
        days = training_days(data, "ltafdb", share), training_days(data, "nsrdb", share)
        return cls(corpus, list(holters), short, stock, days)


class ExcerptSource:
    def __init__(self, material: Material, rng: np.random.Generator) -> None:
        self.rng, self.noise = rng, Noise(material.corpus.noise, rng)
        self._material = material
        ectopic = [np.sum(groups_of(each.symbol) > Group.N) for each in material.holters]
        self._holter_odds = np.where(np.array(ectopic) < _FEW_ECTOPIC, 1.0, 2.0)
        self._many_leads = [each for each in material.short if len(each.signal_mv) > 1]

    def clean(self, leads: int) -> Example:
        """An excerpt with no added noise."""
        rng, sources = self.rng, (self._holter, self._scripted, self._timed, self._short)
        odds = np.array(_ODDS) * [1, 1, 1, 2 if leads == 1 else 0.5]
        source = sources[rng.choice(len(odds), p=odds / odds.sum())]
        # Or the network would learn that a short recording has no ectopy.
        seconds = pick(rng, _SHORT_S) if rng.random() < 0.25 else _LONG_S
        return source(seconds, leads)

    def _holter(self, seconds: int, leads: int) -> Example:
        """Half lie on an ectopic beat, since most patients have few."""
        rng, odds = self.rng, self._holter_odds
        record = self._material.holters[rng.choice(len(odds), p=odds / odds.sum())]
        speed = _MOST_SPEED ** rng.uniform(-1, 1)
        length = seconds * ANALYSIS_FS * speed
        start = rng.uniform(0, record.length - length)
        ectopic = record.position[groups_of(record.symbol) > Group.N]
        if len(ectopic) and rng.random() < 0.5:
            start = rng.choice(ectopic) - length * rng.uniform(0.1, 0.9)
            start = np.clip(start, 0, record.length - length)
        excerpt = _played(record, start, seconds, speed)
        if len(excerpt.signal_mv) == 2:
            return reshaped(rng, in_other_leads(rng, excerpt, leads))
        mixture = lead_mixture(rng, len(excerpt.signal_mv), leads)
        return reshaped(rng, replace(excerpt, signal_mv=mixture @ excerpt.signal_mv))

    def _short(self, _: int, leads: int) -> Example:
        rng, speed = self.rng, 1.15 ** self.rng.uniform(-1, 1)
        record = pick(rng, self._material.short if leads == 1 else self._many_leads)
        signal = lead_mixture(rng, len(record.signal_mv), leads) @ record.signal_mv
        seconds = int(record.length / ANALYSIS_FS / speed)
        excerpt = _played(replace(record, signal_mv=signal), 0, seconds, speed)
        return replace(excerpt, others=record.others)

    def _scripted(self, seconds: int, leads: int) -> Example:
        intervals_s = pick(self.rng, self._material.corpus.af_intervals_s)
        return self._made_up(lambda pr_s: EctopyScript(self.rng, pr_s, intervals_s), seconds, leads)

    def _timed(self, seconds: int, leads: int) -> Example:
        day = pick(self.rng, self._material.days[self.rng.random() < 0.25])
        return self._made_up(lambda pr_s: RecordedScript(self.rng, pr_s, day), seconds, leads)

    def _made_up(
        self, script_of: Callable[[float], HeartScript], seconds: int, leads: int
    ) -> Example:
        made = synthetic(self.rng, self._material.stock, script_of, seconds, leads)
        # Without a visible P wave, a junctional beat cannot be told from a sinus one.
        hidden = (made.symbol == "j") & ~made.atria_known[1:]
        hidden |= np.isin(made.symbol, ["/", "f"]) & (not made.spikes_known)
        symbol = np.where(hidden, DOUBTFUL, made.symbol)
        return Example(made.signal_mv, made.position, symbol)


def _played(record: Excerpt, start: float, seconds: int, speed: float) -> Example:
    length = seconds * ANALYSIS_FS
    signal = interpolate(record.signal_mv, start + np.arange(length) * speed)
    position = (record.position - start) / speed
    inside = (position >= 0) & (position < length)
    return Example(signal, position[inside], record.symbol[inside])
