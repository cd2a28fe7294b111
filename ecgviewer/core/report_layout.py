"""What the reviewer has chosen for one report. These types are part of the review format."""

from dataclasses import dataclass, replace
from enum import StrEnum


class Form(StrEnum):
    SHORT = "short"
    FULL = "full"


class Part(StrEnum):
    """A section that can be switched off. The findings and what limits them cannot."""

    SYMPTOMS = "symptoms"
    COMPARISON = "comparison"
    FIGURES = "figures"
    VARIABILITY = "variability"
    TRENDS = "trends"
    DAYS = "days"
    HOURS = "hours"
    INTERVALS = "intervals"
    MEASUREMENTS = "measurements"
    TEMPLATES = "templates"
    EPISODES = "episodes"
    STRIPS = "strips"
    METHOD = "method"


@dataclass(frozen=True)
class Pacemaker:
    """A pacemaker's settings, as the reviewer has entered them."""

    #: The NBG code, such as "DDDR"; empty if it is not known.
    mode: str = ""
    lower_bpm: int | None = None

    @property
    def asynchronous(self) -> bool:
        """Whether it is set to sense nothing, as in VOO."""
        return self.mode[1:2] == "O"

    @property
    def label(self) -> str:
        """Empty if nothing was entered."""
        rate = f"lower rate {self.lower_bpm} bpm" if self.lower_bpm else ""
        return ", ".join(filter(None, [self.mode, rate]))


@dataclass(frozen=True)
class StripChoice:
    """A change to one of the strips that the report chooses. Added strips are bookmarks."""

    key: str
    #: Where it is taken instead.
    sample: int | None = None
    caption: str = ""
    shown: bool = True


@dataclass(frozen=True)
class Layout:
    hidden: tuple[Part, ...] = ()
    strips: tuple[StripChoice, ...] = ()
    pacemaker: Pacemaker = Pacemaker()
    #: The code and size of each finding that was ticked as checked. A new size undoes the tick.
    ticked: tuple[tuple[str, int], ...] = ()
    #: The same, of each suspicion about a pacemaker that the reviewer has found false.
    dismissed: tuple[tuple[str, int], ...] = ()

    def strip(self, key: str) -> StripChoice:
        return next((each for each in self.strips if each.key == key), StripChoice(key))

    def with_strip(self, choice: StripChoice) -> "Layout":
        others = tuple(each for each in self.strips if each.key != choice.key)
        return replace(self, strips=others + (choice,) * (choice != StripChoice(choice.key)))
