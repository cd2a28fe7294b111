"""Which of a file's small variables give the rate, the names and the units of an array."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgviewer.formats.arrays.variables import Variables, has_samples, last_part
from ecgviewer.formats.channels import ecg_rank
from ecgviewer.formats.dates import SECONDS_PER, rate_of
from ecgviewer.formats.limits import MAX_CHANNELS

_SAMPLING_RATE = r"fs|f_s|sr|sfreq(uency)?|s_?rate|sampl\w*(rate|freq\w*)"
#: These may as well be a filter's, a stimulus's or the heart's.
_ANY_RATE = r"freq(uency)?|rate"
_NOT_A_SIGNAL = re.compile(r"filt|notch|mains|line|pass|band|cut|stim|heart|video", re.IGNORECASE)


@dataclass(frozen=True)
class Lookup:
    """Finds what is said of the array called `array`."""

    variables: Variables
    array: str

    def values(self, pattern: str, kinds: str) -> list[Any]:
        """Those of the nearest variable that has such a name, and is of one of NumPy's `kinds`."""
        nearest = min(self._candidates(pattern, kinds), key=lambda found: found[0], default=None)
        return listed(self.variables[nearest[1]]) if nearest else []

    def rate(self) -> tuple[float | None, list[str]]:
        """The sampling rate, and a word on it if others could have been meant."""
        found = sorted(
            ((is_vague, distance), name, float(rates[0]))
            for is_vague, pattern in enumerate((_SAMPLING_RATE, _ANY_RATE))
            for distance, name in self._candidates(pattern, "iuf")
            if len(set(rates := listed(self.variables[name]))) == 1 and 0 < rates[0] < np.inf
        )
        if not found:
            return rate_by_period(self.values("isi", "iuf"), self.values("isi_units", "U")), []
        (rank, name, fs), *others = found
        rivals = [f"{other} ({hz:g} Hz)" for own, other, hz in others if own == rank and hz != fs]
        doubt = f"The rate is taken from {name} ({fs:g} Hz), and not from {' or '.join(rivals)}"
        return fs, [doubt] if rivals else []

    def _candidates(self, pattern: str, kinds: str) -> Iterator[tuple[int, str]]:
        """Each match and its rank: named after the array, beside it, around it, or elsewhere."""
        scope = self.array.rpartition(".")[0]
        own = rf"(e[ck]g|{re.escape(last_part(self.array) or 'ecg')})"
        for name, array in self.variables.items():
            where, _, last = name.rpartition(".")
            if array.dtype.kind not in kinds or not 0 < array.size <= MAX_CHANNELS:
                continue
            if re.fullmatch(rf"{own}_?({pattern})|({pattern})_?{own}", last, re.IGNORECASE):
                yield int(where != scope), name
            elif not re.fullmatch(pattern, last, re.IGNORECASE):
                continue
            elif not where or f"{scope}.".startswith(f"{where}."):
                yield 2 + _depth(scope) - _depth(where), name
            elif not self._is_of_other_things(where):
                # A header within the array's own structure is nearer than what is around that.
                is_near = (scope and where.startswith(f"{scope}.")) or ecg_rank(where, "") == 2
                yield 2 if is_near and scope else 3 + _depth(scope) + (not is_near), name

    def _is_of_other_things(self, structure: str) -> bool:
        """Whether it describes a filter or the like, or a signal of another rate."""
        length = max(self.variables[self.array].shape)
        inside = (a for name, a in self.variables.items() if name.startswith(f"{structure}."))
        return (
            _NOT_A_SIGNAL.search(last_part(structure)) is not None
            or ecg_rank(last_part(structure), "") == 0
            or any(has_samples(array) and max(array.shape) != length for array in inside)
        )


def listed(array: NDArray[Any]) -> list[Any]:
    return [value.strip() if isinstance(value, str) else value for value in array.ravel().tolist()]


def rate_by_period(period: list[Any], unit: list[Any]) -> float | None:
    """BIOPAC gives the time between samples."""
    if period and unit and 1e-9 < period[0] < 1e9 and unit[0] in SECONDS_PER:
        return rate_of(period[0] * SECONDS_PER[unit[0]])
    return None


def _depth(structure: str) -> int:
    return structure.count(".") + bool(structure)
