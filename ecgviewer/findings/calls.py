"""The findings for which the doctor is called at once.

`call_sizes` is all that the rules need of a recording. Keep that, and a change of the clinic's
rules reorders the worklist without any review being opened.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from math import inf

from ecgviewer.core.labels import Group
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.summary import LASTING_AF_S, Summary


class Call(StrEnum):
    """A reason to call the doctor, the most serious first. The values are stored."""

    VF = "vf"
    SUSTAINED_VT = "sustained_vt"
    COMPLETE_BLOCK = "complete_block"
    MOBITZ_2 = "mobitz_2"
    WIDE = "wide"
    TWO_TO_ONE = "two_to_one"
    UNTYPED_BLOCK = "av_block_2"
    PAUSE = "pause"
    VT = "vt"
    NO_CAPTURE = "no_capture"
    AF = "af"
    ATRIAL_FLUTTER = "atrial_flutter"
    SVT = "svt"
    ST_SHIFT = "st_shift"
    V_BURDEN = "v_burden"

    @property
    def label(self) -> str:
        return _TERMS[self][0]

    @property
    def unit(self) -> str:
        """Of its size and its limit."""
        return _TERMS[self][1]


#: Name, unit and default limit. The list is CardioScan's, and Mobitz II ranks with complete block
#: (2018 ACC/AHA/HRS). Loss of capture, the unnamed wide rhythm and the size of ST are our choice.
_TERMS = {
    Call.VF: ("VF", "s", 0.0),
    Call.SUSTAINED_VT: ("Sustained VT", "s", 0.0),
    Call.COMPLETE_BLOCK: ("High-grade or complete AV block", "s", 0.0),
    Call.MOBITZ_2: ("Mobitz II AV block", "s", 0.0),
    Call.WIDE: ("Wide rhythm that may be VT", "s", 0.0),
    Call.TWO_TO_ONE: ("2:1 AV block", "s", 0.0),
    Call.UNTYPED_BLOCK: ("Second-degree AV block of unknown type", "s", 0.0),
    Call.PAUSE: ("Pause", "s", 3.0),
    Call.VT: ("Non-sustained VT", "beats", 6.0),
    Call.NO_CAPTURE: ("Loss of capture", "s", 0.0),
    Call.AF: ("AF", "s", float(LASTING_AF_S)),
    Call.ATRIAL_FLUTTER: ("Atrial flutter", "s", float(LASTING_AF_S)),
    Call.SVT: ("SVT", "s", 30.0),
    Call.ST_SHIFT: ("ST shift", "mV", 0.2),
    Call.V_BURDEN: ("Frequent ventricular beats", "%", 10.0),
}
_RANKS: dict[str, int] = {call: rank for rank, call in enumerate(Call)}
#: The findings whose size is the length of their longest episode.
_RHYTHMS = {
    Call.VF: Rhythm.VF,
    Call.COMPLETE_BLOCK: Rhythm.COMPLETE_BLOCK,
    Call.MOBITZ_2: Rhythm.MOBITZ_2,
    Call.TWO_TO_ONE: Rhythm.TWO_TO_ONE,
    Call.AF: Rhythm.AF,
    Call.ATRIAL_FLUTTER: Rhythm.ATRIAL_FLUTTER,
    Call.SVT: Rhythm.SVT,
}
_KINDS = {
    Call.SUSTAINED_VT: EpisodeKind.SUSTAINED_VT,
    Call.PAUSE: EpisodeKind.PAUSE,
    Call.NO_CAPTURE: EpisodeKind.NO_CAPTURE,
}


def default_limits() -> dict[Call, float]:
    return {call: limit for call, (_, _, limit) in _TERMS.items()}


@dataclass(frozen=True)
class CallRules:
    #: The size from which each finding on the list is called for. The others are left out.
    limits: dict[Call, float] = field(default_factory=default_limits)

    def calls(self, sizes: Mapping[str, float]) -> list[Call]:
        """Those among a recording's `call_sizes` that reach their limit, the most serious first."""
        listed = (call for call in Call if call in self.limits and call in sizes)
        return [call for call in listed if sizes[call] >= self.limits[call]]

    def rank(self, sizes: Mapping[str, float]) -> int:
        """Lowest for the recording to read first; `len(Call)` if nobody is called for it."""
        called = (call for call, size in sizes.items() if size >= self.limits.get(call, inf))  # type: ignore[call-overload]
        return min(map(_RANKS.__getitem__, called), default=len(_RANKS))


def call_sizes(summary: Summary) -> dict[str, float]:
    """The size of each finding that the recording has, by its `Call` value and in that unit."""
    episodes = summary.episodes
    timed = {call: episodes.of_rhythm(rhythm) for call, rhythm in _RHYTHMS.items()}
    timed |= {call: episodes.of_kind(kind) for call, kind in _KINDS.items()}
    sizes = {call: own.longest.duration_s for call, own in timed.items() if own.longest}
    # A block whose type nobody has told may be the worst of them.
    if untyped := episodes.of_block_type(None).longest:
        sizes[Call.UNTYPED_BLOCK] = untyped.duration_s
    if runs := episodes.of_kind(EpisodeKind.VT):
        sizes[Call.VT] = runs.beats.max()
    if summary.uncompared:
        sizes[Call.WIDE] = summary.uncompared.lengths.max() / summary.recording.fs
    if deepest := summary.st_shifts[0].deepest:
        sizes[Call.ST_SHIFT] = abs(deepest.depth_mv or 0)
    if summary.counts[Group.V]:
        sizes[Call.V_BURDEN] = summary.burden_percent(Group.V)
    return {call.value: float(size) for call, size in sizes.items()}
