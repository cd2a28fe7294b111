"""An excerpt with all that is known of its waves and its rhythm."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.waves import PEAK, Waves
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.dsp.resample import interpolate
from ecgviewer.networks.detector import RHYTHM_STEP
from ecgviewer.training.corpus import Excerpt
from ecgviewer.training.rhythm_labels import LABEL_STEP, UNKNOWN, Labels

#: The symbol of a complex that may or may not be a beat.
DOUBTFUL = "?"
#: That of a complex in a recording which is known to have no ectopy: a normal beat, or none.
NOT_ECTOPIC = "-"


@dataclass(frozen=True, eq=False)
class Marked(Excerpt):
    #: `qrs` and `t` have a row for each of `position`; a mark that is not known is NaN.
    waves: Waves
    #: For each beat, and then for the end: whether all P waves since the last beat are marked.
    atria_known: NDArray[np.bool_]
    #: Shape (2, steps of `RHYTHM_STEP`): 1 or 0 for AF and for flutter; NaN where not known.
    atria: NDArray[np.float32]
    #: What may govern the ventricles, in steps of `LABEL_STEP`.
    rhythm: Labels
    beats_known: bool = True
    spikes_known: bool = True

    @classmethod
    def of(cls, excerpt: Excerpt) -> "Marked":
        """With nothing known but its beats, and that it has no spikes unless a beat is paced."""
        unknown, position = np.full((len(excerpt.position), 3), np.nan), excerpt.position
        qrs = unknown.copy()
        qrs[:, PEAK] = position
        return cls(
            excerpt.signal_mv,
            position,
            excerpt.symbol,
            Waves(qrs, unknown, np.zeros((0, 3)), np.zeros(0, np.float32), np.zeros(0)),
            np.zeros(len(position) + 1, bool),
            np.full((2, excerpt.length // RHYTHM_STEP), np.nan, np.float32),
            np.full(excerpt.length // LABEL_STEP, UNKNOWN, np.int16),
            spikes_known="/" not in excerpt.symbol,
        )

    def known_symbols(self, symbols: str) -> NDArray[np.bool_]:
        """True for the beats that surely have one of `symbols`.

        Where nobody has labelled the beats, only the atria bear a label out.
        """
        return np.isin(self.symbol, list(symbols)) & (self.beats_known | self.atria_known[:-1])

    def with_p_waves(self, p: NDArray[np.float64], atria_known: NDArray[np.bool_]) -> "Marked":
        waves = replace(self.waves, p=p, p_detection=np.ones(len(p), np.float32))
        return replace(self, waves=waves, atria_known=atria_known)

    def part(self, start: float, seconds: int, speed: float = 1.0) -> "Marked":
        """From the sample `start` on, played `speed` times as fast; zero outside the excerpt."""
        length = seconds * ANALYSIS_FS
        time = start + np.arange(length) * speed
        first, last = max(int(start) - 8, 0), max(int(time[-1]) + 9, 1)
        source = self.signal_mv[:, first:last]
        if speed > 1.3:  # a recorder would have filtered what now lies above its band
            lag = np.arange(-6, 7)
            kernel = (np.sinc(lag * 0.75 / speed) * np.hanning(15)[1:-1]).astype(np.float32)
            source = np.stack([np.convolve(lead, kernel / kernel.sum(), "same") for lead in source])
        signal = interpolate(source, time - first) * ((time >= 0) & (time < self.length))

        beats = slice(*self.position.searchsorted([start, time[-1]]))
        p = slice(*self.waves.p[:, PEAK].searchsorted([start - 16, time[-1] + 16]))
        waves, steps = (
            self.waves,
            (time[RHYTHM_STEP // 2 :: RHYTHM_STEP] // RHYTHM_STEP).astype(int),
        )
        waves = Waves(
            waves.qrs[beats], waves.t[beats], waves.p[p], waves.p_detection[p], waves.spikes
        )
        atria = self.atria.take(steps, axis=1, mode="clip")
        atria[:, (steps < 0) | (steps >= self.atria.shape[1])] = np.nan
        steps = (time[LABEL_STEP // 2 :: LABEL_STEP] // LABEL_STEP).astype(int)
        rhythm = self.rhythm.take(steps, mode="clip")
        rhythm[(steps < 0) | (steps >= len(self.rhythm))] = UNKNOWN
        return replace(
            self,
            signal_mv=signal,
            position=(self.position[beats] - start) / speed,
            symbol=self.symbol[beats],
            waves=waves.moved(-start, 1 / speed),
            atria_known=self.atria_known[beats.start : beats.stop + 1],
            atria=atria,
            rhythm=rhythm,
        )
