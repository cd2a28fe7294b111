"""What is counted in each patient's record, and the figures that follow from several records."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.labels import Group
from ecgviewer.evaluation.figures.episodes import NEED_RHYTHM_LABELS, ReferenceEpisodes
from ecgviewer.evaluation.figures.run_scores import compare_runs
from ecgviewer.evaluation.figures.spread import Figure, print_over_patients
from ecgviewer.evaluation.records import DOMINANT_S
from ecgviewer.findings.ec57 import Counts, Ratio, compare
from ecgviewer.findings.episodes.episode import COUNTED_ONLY, RHYTHM_KINDS, EpisodeKind
from ecgviewer.findings.marks import for_wfdb_tools, noise_marks, rhythm_marks
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.findings.words.wording import plural

#: Single beats have figures of their own, and ST shifts a reference of their own.
_KINDS = [
    kind
    for kind in RHYTHM_KINDS
    if kind not in (EpisodeKind.V_SINGLE, EpisodeKind.S_SINGLE, EpisodeKind.ST_SHIFT)
]
_MAY_BE_NORMAL = (EpisodeKind.BRADYCARDIA, EpisodeKind.TACHYCARDIA)
_ECTOPIC = (Group.V, Group.S)


@dataclass(frozen=True)
class PatientScore:
    scored_s: float
    #: The part of that time that the program left as unreadable.
    unreadable_s: float
    false_beats: dict[Group, int]
    #: Only the kinds that the reference can rule out.
    false_episodes: dict[EpisodeKind, int]
    counts: Counts = field(default_factory=Counts)
    runs: dict[str, Ratio] = field(default_factory=dict)

    @classmethod
    def against(cls, reference: Annotations, snapshot: Snapshot) -> "PatientScore":
        fs, episodes = snapshot.recording.fs, ReferenceEpisodes(snapshot, reference)
        counts = compare(reference, snapshot.beats, fs)
        unjudged = () if (reference.symbol == "+").any() else NEED_RHYTHM_LABELS
        return cls(
            episodes.scored.total / fs,
            (episodes.scored & snapshot.intervals.unreadable).total / fs,
            {group: _wrong(counts.predictivity(group)) for group in _ECTOPIC},
            {kind: _wrong(episodes.true(kind)) for kind in _KINDS if kind not in unjudged},
            counts,
            compare_runs(reference, _as_exported(snapshot), fs),
        )

    @classmethod
    def of_normal(cls, snapshot: Snapshot) -> "PatientScore":
        """Of a whole recording in sinus rhythm with no ectopy, where every such call is false."""
        recording, episodes = snapshot.recording, snapshot.episodes
        return cls(
            recording.n_samples / recording.fs,
            snapshot.intervals.unreadable.total / recording.fs,
            {group: int(np.sum(snapshot.beats.group == group)) for group in _ECTOPIC},
            {kind: len(episodes.of_kind(kind)) for kind in _KINDS if kind not in _MAY_BE_NORMAL},
        )


@dataclass(frozen=True)
class Cohort:
    """One model's scores under one trial, by record."""

    scores: dict[str, PatientScore] = field(default_factory=dict)

    @property
    def counts(self) -> dict[str, Counts]:
        return {name: score.counts for name, score in self.scores.items()}

    @property
    def hours(self) -> float:
        return sum(score.scored_s for score in self.scores.values()) / 3600

    @property
    def dominant(self) -> list[str]:
        """The records without which S is given again."""
        return [name for name in DOMINANT_S if name in self.scores and len(self.scores) > 1]

    def false_beats(self, group: Group) -> Figure:
        return self._per_day(f"false {group.name} a day", lambda score: score.false_beats[group])

    def false_episodes(self) -> Figure:
        """The false episodes a day, without couplets, which a report does not list one by one."""
        return self._per_day(
            "false episodes a day",
            lambda score: sum(
                count for kind, count in score.false_episodes.items() if kind not in COUNTED_ONLY
            ),
        )

    def headline(self) -> list[Figure]:
        counts, figures = self.counts, list[Figure]()
        if any(each.matrix.any() for each in counts.values()):
            for group in (None, *_ECTOPIC):
                figures += _se_and_ppv("QRS" if group is None else group.name, counts, group)
            if left := self.dominant:
                others = {name: each for name, each in counts.items() if name not in left}
                figures += _se_and_ppv(f"S without {', '.join(left)}", others, Group.S)
        return [*figures, *map(self.false_beats, _ECTOPIC), self.false_episodes()]

    def runs(self) -> list[Figure]:
        return run_figures({name: score.runs for name, score in self.scores.items()})

    def print(self, title: str) -> None:
        heading = f"{title}: {plural(len(self.scores), 'record')}, {self.hours:.1f} hours scored"
        print_over_patients(heading, self.headline())
        if self.hours:
            unreadable_h = sum(score.unreadable_s for score in self.scores.values()) / 3600
            print(f"Left as unreadable: {unreadable_h / self.hours:.1%} of that time")
        if runs := self.runs():
            print_over_patients(f"{title}: run by run, as rxr counts", runs)
        if kinds := [figure for figure in map(self._false_of_kind, _KINDS) if figure.count]:
            print_over_patients(f"{title}: false episodes a day, where there were any", kinds)

    def _false_of_kind(self, kind: EpisodeKind) -> Figure:
        return self._per_day(kind.label, lambda score: score.false_episodes.get(kind))

    def _per_day(self, name: str, count_of: Callable[[PatientScore], int | None]) -> Figure:
        counts = {
            record: (count, score.scored_s)
            for record, score in self.scores.items()
            if (count := count_of(score)) is not None
        }
        return Figure(name, counts, per_day=True)


def run_figures(by_record: Mapping[str, Mapping[str, Ratio]]) -> list[Figure]:
    names = dict.fromkeys(name for runs in by_record.values() for name in runs)
    return [
        Figure(name, {record: runs[name] for record, runs in by_record.items()}) for name in names
    ]


def _se_and_ppv(name: str, counts: Mapping[str, Counts], group: Group | None) -> list[Figure]:
    return [
        Figure(f"{name} {figure}", {record: of(each, group) for record, each in counts.items()})
        for figure, of in (("Se", Counts.sensitivity), ("+P", Counts.predictivity))
    ]


def _wrong(calls: Ratio) -> int:
    return calls.total - calls.hits


def _as_exported(snapshot: Snapshot) -> Annotations:
    """The marks of the exported `.atr` that rxr reads."""
    beats = Annotations.of(snapshot.beats.sample, snapshot.beats.symbol)
    marks = Annotations.joined(rhythm_marks(snapshot), noise_marks(snapshot), beats)
    return for_wfdb_tools(marks.take(np.argsort(marks.sample, kind="stable")), snapshot)
