"""What the codes of leads (CID 3001) and of ECG annotations (CID 3335) stand for."""

import re
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pydicom import Dataset

#: ISO/IEEE 11073 (MDC) numbers the leads as SCP-ECG does.
_LEAD_CODE = re.compile(r"(?:MDC 2:|SCPECG 5\.6\.3-9-)(\d{1,3})")
_LAST_LEAD = 184
#: Each run of names, by the number of its first.
_LEAD_RUNS = {
    1: "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R X Y Z CC5 CM5",
    31: "dI dII dV1 dV2 dV3 dV4 dV5 dV6",
    61: "III aVR aVL aVF -aVR V8 V9 V8R V9R",
    91: "MCL MCL1 MCL2 MCL3 MCL4 MCL5 MCL6 CC CC1 CC2 CC3 CC4 CC6 CC7 CM CM1 CM2 CM3 CM4 CM6",
    111: "dIII daVR daVL daVF",
    121: "CM7 CH5",
    125: "CR5",
    131: "ES AS AI",
}
_LEAD_NAMES = {
    number: name
    for first, run in _LEAD_RUNS.items()
    for number, name in enumerate(run.split(), first)
}

_ANNOTATION_CODE = re.compile(r"MDC 10:(\d{1,5})")
_BEATS = {
    "N": (8192, 8208, 8240, 8528, 8544, 8608, 8624, 8640, 8656, 8672, 8688),
    "L": (8464, 8480),
    "R": (8496, 8512),
    "B": (8448, 8560, 8576, 8592),
    "S": (8256,),
    "A": (8272,),
    "J": (8288,),
    "a": (8304,),
    "n": (8384,),
    "e": (8400,),
    "j": (8416,),
    "V": (8336,),
    "r": (8368,),
    "E": (8432,),
    "F": (8352,),
    "/": (8704,),
    "f": (8720,),
    "Q": (8224, 8736, 8752),
    "x": (8320,),
    "|": (2176,),
}
_SYMBOLS = {number: symbol for symbol, numbers in _BEATS.items() for number in numbers}
_DETECTED_BEAT = "DCM 109018"
#: Parts of a beat, and the spikes of ordinary pacing. Between them lie changes of ST and T.
_WAVES = frozenset([*range(2304), 2432, *range(4096, 6144)])
_WAVE_CODE = re.compile(r"SCPECG 5\.(7|10|13)\..*|DCM 1090(19|4[0-6]|5[1-3])")
#: For makers' own codes.
_WAVE_WORDS = re.compile(
    r"fiducial.*|(p|q|r|s|t|u|j|qrs|st)([- ]wave| complex)?"
    r"[- ](on|onset|off|offset|end|peak|point)",
    re.IGNORECASE,
)


class Code(NamedTuple):
    #: The scheme and the value, with a space between.
    key: str = ""
    meaning: str = ""

    @classmethod
    def of(cls, item: "Dataset", keyword: str) -> "Code":
        """The first code of a sequence; an empty one if there is none."""
        if not (codes := item.get(keyword)):
            return cls()
        key = f"{codes[0].get('CodingSchemeDesignator')} {codes[0].get('CodeValue')}"
        return cls(key, str(codes[0].get("CodeMeaning") or ""))

    @property
    def is_lead(self) -> bool:
        return 0 <= self._number(_LEAD_CODE) <= _LAST_LEAD

    @property
    def lead_name(self) -> str:
        """Empty for a lead that has no short name."""
        return _LEAD_NAMES.get(self._number(_LEAD_CODE), "")

    @property
    def symbol(self) -> str:
        """The WFDB symbol of a beat; empty for anything else."""
        if "defib" in self.meaning.lower():  # CID 3335 gives these the numbers of some beats
            return ""
        return (
            "N" if self.key == _DETECTED_BEAT else _SYMBOLS.get(self._number(_ANNOTATION_CODE), "")
        )

    @property
    def is_wave_mark(self) -> bool:
        is_coded = self._number(_ANNOTATION_CODE) in _WAVES or _WAVE_CODE.fullmatch(self.key)
        return bool(is_coded or _WAVE_WORDS.fullmatch(self.meaning))

    def _number(self, pattern: re.Pattern[str]) -> int:
        match = pattern.fullmatch(self.key)
        return int(match[1]) if match else -1
