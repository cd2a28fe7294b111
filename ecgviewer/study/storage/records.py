"""What a review stores beside its per-beat tables. These types are part of the review format.

A new field needs a default that is right for every review stored without it.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from ecgviewer.core.median_beats import UsualMarks
from ecgviewer.core.method import Method
from ecgviewer.core.notes import Notes, Stage, Status
from ecgviewer.core.recording import ReadOptions, Recording, Rules
from ecgviewer.core.signature import PreRead, Signature
from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.episodes.verdicts import Judgement
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.storage.identity import Contents


@dataclass(frozen=True)
class AnalysisRecord:
    file: str
    model: str
    leads: tuple[str, ...]
    spans: tuple[Span, ...]
    #: Rows of the file, and the samples of the decided beats that those detections are moved to.
    aligned: tuple[tuple[int, ...], tuple[int, ...]]
    method: Method
    #: False in format 1, which kept no detections in VF or unreadable time, and no S in AF.
    complete: bool = True
    #: The unit that the signal was read in, as in `ReadOptions`.
    unit: str | None = None

    def is_of(self, recording: Recording) -> bool:
        """Whether it was made of the signal as that is read now."""
        return (self.leads, self.unit) == (recording.leads, recording.options.unit)


@dataclass(frozen=True)
class LabellingRecord:
    file: str
    #: After Retrain: the last step that it learned, and the file of the analysis's own labelling.
    learned: int | None = None
    first: str | None = None


@dataclass(frozen=True)
class StandIn:
    """Takes the place of a damaged analysis, wherever the history points to that."""

    analysis: AnalysisRecord
    labelling: LabellingRecord


@dataclass(frozen=True)
class RetrainRecord:
    #: How many steps and read beats the last Retrain knew of, and how many Retrains there were.
    step: int
    seen: int
    count: int
    #: How many decisions and marks it knew of, and the rejections among the verdicts.
    edits: int = 0
    rejections: tuple[Judgement, ...] = ()


@dataclass(frozen=True)
class Learned:
    """What Retrain has made of the analysis's rhythms and detections. It is still the model's."""

    #: In place of the analysis's; None if those stand.
    spans: tuple[Span, ...] | None = None
    #: The samples of the detections that it takes for no beats.
    removed: tuple[int, ...] = ()
    #: The samples of the beats that it has found, and their symbols, one character each.
    added: tuple[int, ...] = ()
    added_symbols: str = ""


@dataclass(frozen=True)
class ImportRecord:
    file: str
    #: In these ranges, its beats take the place of the model's.
    beat_ranges: tuple[tuple[int, int], ...]
    #: From `start` to `stop`, its `spans` take the place of the model's of these `kinds`.
    start: int
    stop: int
    kinds: tuple[SpanKind, ...]
    spans: tuple[Span, ...]


@dataclass(frozen=True)
class Stroke:
    """A range that the reviewer marked with `kind`, or cleared of it."""

    start: int
    stop: int
    kind: SpanKind
    present: bool
    step: int = 0
    #: False in formats 1 and 2, whose marks put an end to AF and changed no label but S in AF.
    layered: bool = False
    #: Ranges of another rhythm, or of noise, that show through it.
    spares: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class PWaveEdit:
    """The reviewer has put a blocked P wave at this sample, or taken away the P wave there."""

    sample: int
    present: bool
    step: int = 0


@dataclass(frozen=True)
class RhythmAnswer:
    """A stretch whose rhythm the reviewer has answered. Its own mark is among the others."""

    start: int
    stop: int
    #: What became of the like stretches, which are still the model's.
    followers: tuple[Stroke, ...]
    #: What would become of them, if that is a large change and waits for a second look.
    held: tuple[Stroke, ...] = ()


@dataclass(frozen=True)
class AnsweredStretch:
    """A stretch of format 2 whose rhythm was asked about, or that followed such an answer."""

    start: int
    stop: int
    rhythm: Literal["af", "flutter", "svt", "sinus", "ectopy", "block_2", "block_3", "no_block"]
    #: If so, it is still the model's.
    followed: bool
    #: In sinus rhythm, the samples of the premature beats, which keep their labels.
    early: tuple[int, ...] = ()


@dataclass(frozen=True)
class Finished:
    #: Holds the figures as they were then. Format 1 kept none.
    file: str | None


@dataclass(frozen=True)
class SignedVersion:
    """What was signed. Its PDF is stored with it."""

    signature: Signature
    notes: Notes
    figures: MainFigures
    #: As in `Finished`.
    file: str


@dataclass(frozen=True)
class Documents:
    analysis: AnalysisRecord | None = None
    labelling: LabellingRecord | None = None
    #: By the file of the labelling that each replaces.
    stand_ins: dict[str, StandIn] = field(default_factory=dict)
    tried: RetrainRecord | None = None
    learned: Learned = Learned()
    imported: ImportRecord | None = None
    #: In the order made.
    painted: tuple[Stroke, ...] = ()
    verdicts: tuple[Judgement, ...] = ()
    p_waves: tuple[PWaveEdit, ...] = ()
    usual_marks: UsualMarks | None = None
    stretches: tuple[AnsweredStretch, ...] = ()
    answers: tuple[RhythmAnswer, ...] = ()
    #: Stored from the start, so that new defaults leave this review as it is.
    thresholds: Thresholds = field(default_factory=Thresholds)
    notes: Notes = field(default_factory=Notes)
    finished: Finished | None = None
    #: The reviewer's correction of the recording's own.
    start_time: datetime | None = None

    @property
    def followed_time(self) -> Ranges:
        """The stretches that only followed an answer about rhythm."""
        pairs = [(each.start, each.stop) for each in self.stretches if each.followed]
        pairs += [(each.start, each.stop) for answer in self.answers for each in answer.followers]
        return Ranges.of_pairs(pairs)

    @property
    def files(self) -> set[str]:
        """The names of the files in the review's folder that these point to."""
        pairs: list[Documents | StandIn] = [self, *self.stand_ins.values()]
        records = [each for pair in pairs for each in (pair.analysis, pair.labelling)]
        names = [each.file for each in (*records, self.imported, self.finished) if each]
        names += [pair.labelling.first for pair in pairs if pair.labelling]
        return {name for name in names if name}


@dataclass(frozen=True)
class Head:
    #: Counts every write.
    revision: int = 0
    #: How many steps are in force.
    position: int = 0
    #: The position at which the review is as it was last signed, while undo or redo can reach it.
    signed_at: int | None = None
    pre_read: PreRead | None = None

    @property
    def is_signed(self) -> bool:
        return self.position == self.signed_at

    def stage(self, status: Status, versions: int) -> Stage:
        if versions:
            return Stage.SIGNED if self.is_signed else Stage.AMENDING
        return Stage.PRE_READ if self.pre_read and status != Status.FINISHED else Stage(status)


@dataclass(frozen=True)
class Entry:
    """How to open the recording, and what the worklist shows."""

    path: str = ""
    leads: tuple[str, ...] = ()
    #: These four are the recording's `ReadOptions`. Releases up to 0.2.0 stored `first_rules`.
    fs: float | None = None
    unit: str | None = None
    start_time: datetime | None = None
    rules: Rules | None = None
    first_rules: bool = True
    #: None until the review is opened by a release that keeps it.
    contents: Contents | None = None
    #: As in `Recording`.
    guesses: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    duration_s: float = 0.0
    #: With `duration_s`, the time axis on which the review's samples lie. Format 1 kept none.
    n_samples: int | None = None
    #: When a user last changed the patient's name, identifier, birth date or sex.
    person_entered: datetime | None = None
    status: Status = Status.NEW
    beats: int = 0
    modified: datetime = datetime.min

    @property
    def options(self) -> ReadOptions:
        released = Rules.RELEASE_0_1 if self.first_rules else Rules.RELEASE_0_2
        return ReadOptions(self.fs, self.unit, self.start_time, self.rules or released)
