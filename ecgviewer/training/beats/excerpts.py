"""An endless supply of labelled excerpts: from Holters, from short recordings, and made up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ecgviewer.core.labels import Group, groups_of
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.dsp.resample import interpolate
from ecgviewer.training.beats.augmentation import in_other_leads, reshaped
from ecgviewer.training.corpus import Excerpt
from ecgviewer.training.material import Material
from ecgviewer.training.noise import Noise
from ecgviewer.training.rhythm_labels import SINUS
from ecgviewer.training.sampling import pick
from ecgviewer.training.synthesis.events import write_events
from ecgviewer.training.synthesis.recorded import write_timing
from ecgviewer.training.synthesis.rendering import lead_mixture, synthetic
from ecgviewer.training.synthesis.script import Script
from ecgviewer.training.waves.marked import DOUBTFUL, NOT_ECTOPIC

#: What the diagnosis of AF says of any complex in a recording.
NOT_S = "~"

#: The odds of a Holter, a script, a day's timing and a short recording.
_ODDS = (0.46, 0.13, 0.17, 0.3)
#: The lengths of the excerpts.
_LONG_S = 192
_SHORT_S = (10, 30)
_MOST_SPEED = 1.22
#: A Holter with fewer ectopic beats than this is drawn half as often.
_FEW_ECTOPIC = 10
_WITH_ARTEFACTS = 3


@dataclass(frozen=True, eq=False)
class Example(Excerpt):
    #: The label of a detection that is none of the beats, if it is not known to be an artefact.
    others: str | None = None


def _short_examples(material: Material) -> list[Example]:
    """Their beats are model-labelled, by what the diagnosis allows."""
    examples = [
        Example(each.signal_mv, each.position, each.symbol, NOT_ECTOPIC) for each in material.noisy
    ]
    for excerpt in material.without_ectopy + material.in_af:
        sinus, plain = bool((excerpt.rhythm == SINUS).all()), excerpt.symbol == "N"
        beats = excerpt.position[plain], excerpt.symbol[plain]
        # A normal recording with odd complexes holds real artefacts, which are scarce.
        copies = _WITH_ARTEFACTS if sinus and not plain.all() else 1
        examples += copies * [Example(excerpt.signal_mv, *beats, NOT_ECTOPIC if sinus else NOT_S)]
    return examples


class ExcerptSource:
    def __init__(self, material: Material, rng: np.random.Generator) -> None:
        self.rng, self.noise = rng, Noise(material.noise, rng)
        self._material = material
        ectopic = [np.sum(groups_of(each.symbol) > Group.N) for each in material.holters]
        self._holter_odds = np.where(np.array(ectopic) < _FEW_ECTOPIC, 1.0, 2.0)
        self._examples = _short_examples(material)
        self._many_leads = [each for each in self._examples if len(each.signal_mv) > 1]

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
        record = pick(rng, self._examples if leads == 1 else self._many_leads)
        signal = lead_mixture(rng, len(record.signal_mv), leads) @ record.signal_mv
        seconds = int(record.length / ANALYSIS_FS / speed)
        excerpt = _played(replace(record, signal_mv=signal), 0, seconds, speed)
        return replace(excerpt, others=record.others)

    def _scripted(self, seconds: int, leads: int) -> Example:
        intervals_s = pick(self.rng, self._material.af_intervals_s)
        return self._made_up(partial(write_events, af_intervals_s=intervals_s), seconds, leads)

    def _timed(self, seconds: int, leads: int) -> Example:
        timing = self._material.timing(self.rng)
        return self._made_up(partial(write_timing, timing=timing), seconds, leads)

    def _made_up(self, write: Callable[[Script], None], seconds: int, leads: int) -> Example:
        made = synthetic(self.rng, self._material.stock, write, seconds, leads)
        hidden = np.isin(made.symbol, ["/", "f"]) & (not made.spikes_known)
        symbol = np.where(hidden, DOUBTFUL, made.symbol)
        return Example(made.signal_mv, made.position, symbol)


def _played(record: Excerpt, start: float, seconds: int, speed: float) -> Example:
    length = seconds * ANALYSIS_FS
    signal = interpolate(record.signal_mv, start + np.arange(length) * speed)
    position = (record.position - start) / speed
    inside = (position >= 0) & (position < length)
    return Example(signal, position[inside], record.symbol[inside])
