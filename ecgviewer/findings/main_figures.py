"""The few figures by which a patient's recordings are compared. They are stored."""

from dataclasses import dataclass
from datetime import datetime

from ecgviewer.core.labels import Group
from ecgviewer.core.notes import Status
from ecgviewer.findings.episodes.episode import VT_KINDS, EpisodeKind
from ecgviewer.findings.summary import Summary


@dataclass(frozen=True)
class MainFigures:
    start_time: datetime | None
    #: Whether its review was signed or finished.
    final: bool
    analysed_s: float
    beats: int
    min_bpm: float | None
    mean_bpm: float | None
    max_bpm: float | None
    #: Of the beats.
    v_percent: float
    s_percent: float
    paced_percent: float
    #: AF and flutter, of the analysed time. None if AF could not be assessed.
    af_percent: float | None
    vt_runs: int
    pauses: int
    longest_pause_s: float | None

    @classmethod
    def of(cls, summary: Summary) -> "MainFigures":
        slowest, fastest = summary.slowest, summary.fastest
        pauses = summary.episodes.of_kind(EpisodeKind.PAUSE)
        af_percent = summary.time_in_percent(EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER)
        return cls(
            start_time=summary.recording.start_time,
            final=summary.review.status == Status.FINISHED,
            analysed_s=float(summary.analysed_s),
            beats=summary.total_beats,
            min_bpm=slowest.rate_bpm if slowest else None,
            mean_bpm=summary.heart_rate.mean_bpm,
            max_bpm=fastest.rate_bpm if fastest else None,
            v_percent=summary.burden_percent(Group.V),
            s_percent=summary.burden_percent(Group.S),
            paced_percent=summary.paced_percent,
            af_percent=float(af_percent) if summary.af_assessed else None,
            vt_runs=len(summary.episodes.of_kind(*VT_KINDS)),
            pauses=len(pauses),
            longest_pause_s=pauses.longest.duration_s if pauses.longest else None,
        )
