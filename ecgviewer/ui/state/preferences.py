"""The user's choices, kept between runs."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from ecgviewer.core.report_layout import Form
from ecgviewer.core.signature import Role
from ecgviewer.dsp.display import DisplayFilters
from ecgviewer.formats.atomic import replacing
from ecgviewer.ui.look.strip_scale import GAINS_MM_MV, SPEEDS_MM_S, ZOOMS_PX_MM, StripScale
from ecgviewer.ui.look.style import THEME_CHOICES

MAINS_CHOICES_HZ = (50, 60, None)
LOW_PASS_CHOICES_HZ = (25, 40, 100, 150, None)
PAPER_CHOICES = ("A4", "Letter")

_VERSION = 1
_CHOICES: dict[str, tuple[object, ...]] = {
    "theme": tuple(THEME_CHOICES),
    "role": tuple(Role),
    "paper": PAPER_CHOICES,
    "report_form": tuple(Form),
    "speed_mm_s": SPEEDS_MM_S,
    "gain_mm_mv": (*GAINS_MM_MV, None),
    "px_per_mm": ZOOMS_PX_MM,
    "ecg_percent": tuple(range(1, 100)),
    "mains_hz": MAINS_CHOICES_HZ,
    "low_pass_hz": LOW_PASS_CHOICES_HZ,
}


@dataclass
class Preferences:
    theme: str = "system"
    #: Empty: the name of the user's account.
    reviewer: str = ""
    role: str = Role.PHYSICIAN.value
    paper: str = "A4"
    report_form: str = Form.FULL.value
    speed_mm_s: float = StripScale.speed_mm_s
    gain_mm_mv: float | None = StripScale.gain_mm_mv
    px_per_mm: int = StripScale.px_per_mm
    baseline: bool = DisplayFilters.baseline
    mains_hz: int | None = DisplayFilters.mains_hz
    low_pass_hz: int | None = DisplayFilters.low_pass_hz
    #: How much of the window's height the strip takes.
    ecg_percent: int = 50
    open_folder: str = ""
    output_folder: str = ""
    #: Qt's account of the window's size and place, in hexadecimal.
    geometry: str = ""

    @classmethod
    def read(cls, path: Path) -> "Preferences":
        """Whatever is missing or makes no sense has its default."""
        preferences = cls()
        with suppress(OSError, ValueError):
            stored = json.loads(path.read_text(encoding="utf-8"))
            for field in fields(cls):
                if isinstance(stored, dict) and field.name in stored:
                    value, choices = stored[field.name], _CHOICES.get(field.name)
                    if value in choices if choices else type(value) is type(field.default):
                        setattr(preferences, field.name, value)
        return preferences

    def write(self, path: Path) -> None:
        with replacing(path) as scratch:
            text = json.dumps({"version": _VERSION, **asdict(self)}, indent=2)
            scratch.write_text(text, encoding="utf-8")

    @property
    def scale(self) -> StripScale:
        return StripScale(self.speed_mm_s, self.gain_mm_mv, self.px_per_mm)

    @property
    def filters(self) -> DisplayFilters:
        return DisplayFilters(self.baseline, self.mains_hz, self.low_pass_hz)
