"""`ecgviewer evaluate alarms`: which true and false alarms of intensive-care monitors we raise."""

import argparse
from collections import Counter, defaultdict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgviewer.evaluation.records import snapshot_of
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, VT_KINDS, EpisodeKind, Episodes
from ecgviewer.findings.score_tables import print_table
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.training.rhythms.intensive_care import alarms

_ROLES = ("training", "validation", "test")
#: A finding must touch this time, in seconds.
_WINDOW_S = (284, 300.5)
#: So many readable intervals in a row, and their rate in bpm.
_BRADYCARDIA = (4, 46)
_TACHYCARDIA = (16, 130)
_VT_BEATS = 4
#: A true alarm that is missed counts so many more times in the score.
_MISSED_WEIGHT = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--patients", nargs="+", choices=_ROLES, default=["test"], help="default: test"
    )
    parser.add_argument(
        "--model", metavar="NAME", help="one of `ecgviewer models`, or a model file"
    )


def run(arguments: argparse.Namespace) -> int:
    counts: dict[str, Counter[tuple[bool, bool]]] = defaultdict(Counter)
    for role in dict.fromkeys(arguments.patients):
        for alarm in alarms(arguments.data, role):
            raised = is_raised(alarm.kind, snapshot_of(alarm.header, arguments.model))
            counts[alarm.kind][alarm.true, raised] += 1
    total = sum(counts.values(), Counter())
    rows = [[kind, *_cells(each)] for kind, each in (*sorted(counts.items()), ("all", total))]
    columns = ("alarm", "true", "raised", "%", "false", "raised", "%", "score")
    print_table(f"cinc2015: {', '.join(arguments.patients)}", columns, rows)
    return 0


def _cells(counts: Counter[tuple[bool, bool]]) -> list[object]:
    """`counts` are by whether an alarm is true, and whether it was raised."""
    cells: list[object] = []
    for true in (True, False):
        raised, every = counts[true, True], counts[true, True] + counts[true, False]
        cells += [every, raised, f"{100 * raised / every:.1f}" if every else "-"]
    right = counts[True, True] + counts[False, False]
    return [*cells, f"{100 * right / (counts.total() + _MISSED_WEIGHT * counts[True, False]):.1f}"]


def is_raised(kind: str, snapshot: Snapshot) -> bool:
    """Whether the findings bear out a monitor's alarm of this kind."""
    first, last = (time_s * snapshot.recording.fs for time_s in _WINDOW_S)

    def touching(*kinds: EpisodeKind) -> Episodes:
        episodes = snapshot.episodes.of_kind(*kinds)
        return episodes.take((episodes.start <= last) & (episodes.stop > first))

    def rates_bpm(count: int) -> np.ndarray:
        """Of each `count` readable intervals in a row that touch the window."""
        intervals = snapshot.intervals
        if len(intervals) <= count:
            return np.zeros(0)
        start, end = intervals.sample[:-count], intervals.sample[count:]
        readable = sliding_window_view(intervals.linked[1:], count).all(axis=1)
        return (60 * intervals.fs * count / (end - start))[
            readable & (start <= last) & (end >= first)
        ]

    if kind == "asystole":
        return bool(touching(EpisodeKind.PAUSE, *BLOCK_KINDS, EpisodeKind.NO_CAPTURE).urgent.any())
    if kind == "bradycardia":
        slow = rates_bpm(_BRADYCARDIA[0]) < _BRADYCARDIA[1]
        return bool(touching(EpisodeKind.PAUSE).urgent.any() or slow.any())
    if kind == "tachycardia":
        return bool((rates_bpm(_TACHYCARDIA[0]) > _TACHYCARDIA[1]).any())
    vt = touching(*VT_KINDS)
    fast = kind == "vt" and (vt.urgent | (vt.beats >= _VT_BEATS)).any()
    return bool(fast or len(touching(EpisodeKind.VF)))
