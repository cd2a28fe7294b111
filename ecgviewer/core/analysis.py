"""What a model says about a recording."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.deciding import Setting, decide
from ecgviewer.core.median_beats import MedianBeats
from ecgviewer.core.rhythms import Reading
from ecgviewer.core.spans import WITHOUT_BEATS, Span, covered
from ecgviewer.core.waves import Waves

#: Signal quality is judged in windows of this length, counted from the first sample.
QUALITY_WINDOW_S = 1.0


@dataclass(frozen=True, eq=False)
class Labelling:
    """A classifier's output for some beats, one row a beat."""

    symbol: NDArray[np.str_]
    #: Calibrated, shape (beats, 5) in `Group` order.
    probabilities: NDArray[np.float32]
    #: The network's last hidden layer, shape (beats, at most 64). Near rows are similar beats.
    features: NDArray[np.float16]

    def decided(self, setting: Setting) -> "Labelling":
        """These raw labels, in the rhythms of `setting`."""
        symbol, probabilities, _ = decide(self.symbol, self.probabilities, setting)
        return Labelling(symbol, probabilities, self.features)


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything that is found from the raw signal. The spans hide no beat and change no label."""

    #: Strictly increasing, in the recording's own samples.
    sample: NDArray[np.int64]
    #: The probability that each beat is one.
    detection: NDArray[np.float32]
    labelling: Labelling
    #: A short description of each beat's waveform that no classifier has shaped, (beats, k).
    shape: NDArray[np.float16]
    #: Beats of one shape share a number, from 0.
    cluster: NDArray[np.int32]
    #: Every rhythm but sinus, and unreadable time.
    spans: tuple[Span, ...]
    #: Shape (leads, windows of `QUALITY_WINDOW_S`): False where a lead is noise or off.
    lead_usable: NDArray[np.bool_]
    waves: Waves
    reading: Reading
    #: What the reviewer must know of the analysis as a whole, in sentences.
    warnings: tuple[str, ...]
    #: Its rows of members count every detection, also after `under_marks`.
    medians: MedianBeats

    def under_marks(self) -> "Analysis":
        """The beats that a review begins with: none in VF or noise, and the rest decided."""
        kept = ~covered(self.spans, self.sample, *WITHOUT_BEATS)
        said = self.labelling.decided(Setting.of(self.sample, self.spans))
        return replace(
            self,
            sample=self.sample[kept],
            detection=self.detection[kept],
            labelling=Labelling(said.symbol[kept], said.probabilities[kept], said.features[kept]),
            shape=self.shape[kept],
            cluster=self.cluster[kept],
            waves=self.waves.of_beats(kept),
        )
