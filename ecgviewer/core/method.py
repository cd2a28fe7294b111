"""How an analysis was made, and what it looked for."""

from dataclasses import dataclass
from enum import StrEnum


class Search(StrEnum):
    """A finding that does not follow from beat labels alone. The values are stored in reviews."""

    AF = "af"
    VF = "vf"
    ATRIAL_FLUTTER = "atrial_flutter"
    AV_BLOCK = "av_block"
    NO_CAPTURE = "no_capture"
    ST_SHIFT = "st_shift"
    QT = "qt"
    RHYTHMS = "rhythms"

    @property
    def label(self) -> str:
        return _LABELS[self]


_LABELS = {
    Search.AF: "atrial fibrillation",
    Search.VF: "ventricular fibrillation",
    Search.ATRIAL_FLUTTER: "atrial flutter",
    Search.AV_BLOCK: "AV block",
    Search.NO_CAPTURE: "loss of capture",
    Search.ST_SHIFT: "ST shift",
    Search.QT: "long QT",
    Search.RHYTHMS: "junctional or ectopic atrial rhythm",
}


@dataclass(frozen=True)
class Method:
    program: str
    #: Counts the changes to the code of the analysis that can change its result.
    revision: int
    #: The version of each network that every analysis uses, by its name.
    parts: dict[str, str]
    #: The version of the beat model; "" if it was not recorded.
    model: str
    looked_for: tuple[Search, ...]

    def superseded_by(self, other: "Method") -> bool:
        """Whether that method is newer. A colleague's review may come from a later release."""
        if self.revision != other.revision:
            return self.revision < other.revision
        return (self.parts, self.model) != (other.parts, other.model)
