"""The limits that turn labelled beats into episodes."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from ecgviewer.core.errors import EditError

# docs/findings.md links each of these.
_VT_GUIDELINE = "2017 AHA/ACC/HRS guideline on ventricular arrhythmias"
_HOLTER_PRACTICE = "Dhillon and Scott, on 24-hour ECGs (Pulse)"
_ST_SOURCE = "Völler et al., on ST depression in Holter ECGs (1992)"
_QT_STATEMENT = "450 ms: 2009 AHA/ACCF/HRS recommendations on the ECG, part IV"
_OURS = "ecgviewer's choice"
_QTC_RANGE_MS = (400, 600)


def _setting(
    default: float, label: str, unit: str, limits: tuple[float, float], source: str
) -> Any:
    metadata = {"label": label, "unit": unit, "range": limits, "source": source}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Thresholds:
    """Each field's metadata has its `label`, `unit`, allowed `range` and `source`."""

    pause_s: float = _setting(2.0, "Pause, at least", "s", (1, 10), _HOLTER_PRACTICE)
    urgent_pause_s: float = _setting(3.0, "Urgent pause, at least", "s", (1, 10), _HOLTER_PRACTICE)
    bradycardia_bpm: int = _setting(
        50, "Bradycardia, below", "bpm", (20, 100), "AHA adult bradycardia algorithm"
    )
    tachycardia_bpm: int = _setting(
        100, "Tachycardia, above", "bpm", (80, 250), "Upper limit of the normal adult rate"
    )
    rate_episode_s: int = _setting(30, "Bradycardia or tachycardia, at least", "s", (5, 600), _OURS)
    rate_intervals: int = _setting(8, "Heart rate, averaged over", "intervals", (2, 60), _OURS)
    vt_bpm: int = _setting(100, "Ventricular tachycardia, above", "bpm", (60, 200), _VT_GUIDELINE)
    sustained_s: int = _setting(30, "Sustained tachycardia, at least", "s", (5, 120), _VT_GUIDELINE)
    svt_bpm: int = _setting(
        100, "Supraventricular tachycardia, above", "bpm", (60, 220), "As for tachycardia"
    )
    pattern_cycles: int = _setting(3, "Bigeminy or trigeminy, at least", "cycles", (2, 20), _OURS)
    long_pr_ms: int = _setting(
        200, "Long PR, above", "ms", (120, 400), "First-degree AV block, as commonly defined"
    )
    wide_qrs_ms: int = _setting(
        120, "Wide QRS, at least", "ms", (80, 200), "WHO/ISFC criteria for bundle branch block"
    )
    long_qtc_ms: int = _setting(
        460,
        "Long QTc, at least",
        "ms",
        _QTC_RANGE_MS,
        "The highest adult limit in Int J Cardiol 2014;174:535",
    )
    st_shift_mv: float = _setting(0.1, "ST shift, at least", "mV", (0.05, 0.5), _ST_SOURCE)
    st_shift_s: int = _setting(60, "ST shift lasts at least", "s", (30, 600), _OURS)
    male_qtc_less_ms: int = _setting(10, "Long QTc in men, less by", "ms", (0, 40), _QT_STATEMENT)

    @property
    def shortest_pause_s(self) -> float:
        """The lower of the two limits, since an urgent pause is a pause."""
        return min(self.pause_s, self.urgent_pause_s)

    def for_a_man(self) -> "Thresholds":
        """A copy with a man's limit in `long_qtc_ms`."""
        limit_ms = max(self.long_qtc_ms - self.male_qtc_less_ms, _QTC_RANGE_MS[0])
        return replace(self, long_qtc_ms=limit_ms)

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, (low, high) = getattr(self, setting.name), setting.metadata["range"]
            if not low <= value <= high:
                raise EditError(f"{setting.name} must be from {low} to {high}, not {value!r}")
