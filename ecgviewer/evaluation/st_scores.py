"""`ecgviewer evaluate st`: ST episodes, against those that are marked and those that are put in."""

import argparse
import re
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.recording import ArrayRecording, Recording
from ecgviewer.evaluation.records import add_record_options, chosen_records, snapshot_of
from ecgviewer.findings.episodes.episode import Episode, EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.score_tables import print_table
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.wfdb.signal_writer import write_signal

#: The start, extreme or end of an ischaemic or rate-related episode, in the Long-Term ST Database.
_EPISODE_NOTE = re.compile(r"(?P<opens>\()?a?(?:rt)?st(?P<lead>\d)(?P<uv>[+-]\d+)(?P<closes>\))?")
_AXIS_SHIFT_NOTE = re.compile(r"s(?:cc)?st\d")
#: Each record gets these, in mV and seconds. The last two are too small or too short to count.
_PUT_IN = ((-0.2, 90), (0.15, 120), (-0.15, 120), (0.3, 90), (-0.05, 120), (-0.2, 30))
_EPISODES_PUT_IN = 4
#: In seconds from a beat's mark, the shift grows through the end of the QRS, and fades with the T.
_RISE_S = (0.02, 0.06)
_FADE_S = (0.2, 0.32)


@dataclass(frozen=True)
class Shift:
    start: int
    stop: int
    lead: int
    mv: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser, "ltstdb-test")


def run(arguments: argparse.Namespace) -> int:
    marked_rows, counts = [], Counter[str]()
    errors: dict[tuple[float, int], list[float | None]] = {each: [] for each in _PUT_IN}
    for number, header in enumerate(chosen_records(arguments)):
        recording, snapshot = open_recording(header), snapshot_of(header, arguments.model)
        found = snapshot.episodes.of_kind(EpisodeKind.ST_SHIFT).ranges
        taken = found
        if (sta := header.with_suffix(".sta")).exists():
            notes = read_annotations(sta, recording.fs)
            marked = marked_shifts(notes, recording.n_samples)
            marked_rows += [[header.stem, *_marked_row(snapshot, shift)] for shift in marked]
            spans = Ranges.of_pairs((shift.start, shift.stop) for shift in marked)
            counts += _found_counts(snapshot, found, spans, notes)
            taken |= spans
        beats = read_annotations(header.with_suffix(".atr"), recording.fs).beats().sample
        shifts = _planned(recording, number)
        with tempfile.TemporaryDirectory() as folder:
            path = write_signal(
                shifted(recording, beats, shifts.values()), Path(folder), "shifted", force=False
            )[0]
            snapshot = snapshot_of(path, arguments.model)
        for kind, shift in shifts.items():
            if not taken & Ranges.merged([shift.start], [shift.stop]):
                errors[kind].append(_error_mv(snapshot, shift))
    columns = ("record", "lead", "marked mV", "marked s", "found mV", "found s")
    print_table("Episodes that the reference marks, from 0.05 mV to 0.05 mV", columns, marked_rows)
    columns = ("hours", "found", "marked", "at an axis shift", "others", "percent measured")
    hours, measured = counts["s"] / 3600, counts["measured s"] / max(counts["s"], 1)
    row = [f"{hours:.1f}", *(counts[name] for name in columns[1:5]), f"{100 * measured:.1f}"]
    print_table("Episodes found in the records that have a reference", columns, [row])
    columns = ("mV", "s", "an episode?", "put in", "found", "mean depth error mV")
    rows = [_put_in_row(kind, each) for kind, each in errors.items()]
    print_table("Shifts put into one lead, where there was no episode", columns, rows)
    return 0


def marked_shifts(notes: Annotations, n_samples: int) -> list[Shift]:
    """The episodes of a `.sta` file. One that is still open ends with the recording."""
    shifts = []
    begun: dict[int, tuple[int, float]] = {}
    for sample, note in zip(notes.sample.tolist(), notes.note, strict=True):
        if said := _EPISODE_NOTE.fullmatch(note.strip("\0 ")):
            lead, mv = int(said["lead"]), int(said["uv"]) / 1000
            start, deepest = begun.get(lead, (sample if said["opens"] else 0, mv))
            begun[lead] = (start, deepest := max(deepest, mv, key=abs))
            if said["closes"]:
                shifts.append(Shift(begun.pop(lead)[0], sample, lead, deepest))
    return shifts + [Shift(start, n_samples, lead, mv) for lead, (start, mv) in begun.items()]


def shifted(recording: Recording, beats: NDArray[np.int64], shifts: Iterable[Shift]) -> Recording:
    """Move the ST segment and the start of the T wave of each beat in `shifts`."""
    signal, fs = recording.read(0, recording.n_samples), recording.fs
    for shift in shifts:
        inside = beats[(beats >= shift.start) & (beats < shift.stop)]
        for beat, rr in zip(inside[:-1], np.diff(inside), strict=True):
            corners = [*_RISE_S, *np.multiply(_FADE_S, min(np.sqrt(rr / fs), 1))]
            shape = np.interp(np.arange(rr) / fs, corners, [0, 1, 1, 0])
            signal[shift.lead, beat : beat + rr] += shift.mv * shape
    return ArrayRecording.of(signal, fs)


def _planned(recording: Recording, number: int) -> dict[tuple[float, int], Shift]:
    """Spread shifts evenly, in an order, leads and phases that differ from record to record."""
    random, slot = np.random.default_rng(number), recording.n_samples // len(_PUT_IN)
    shifts = {}
    for place, (mv, seconds) in zip(random.permutation(len(_PUT_IN)), _PUT_IN, strict=True):
        start = int((place + random.uniform(0.2, 0.4)) * slot)
        lead = int(random.integers(len(recording.leads)))
        shifts[mv, seconds] = Shift(start, start + round(seconds * recording.fs), lead, mv)
    return shifts


def _episode_at(snapshot: Snapshot, shift: Shift) -> Episode | None:
    found = snapshot.episodes.of_kind(EpisodeKind.ST_SHIFT)
    return found.take((found.start < shift.stop) & (found.stop > shift.start)).deepest


def _marked_row(snapshot: Snapshot, shift: Shift) -> list[object]:
    episode, seconds = (
        _episode_at(snapshot, shift),
        (shift.stop - shift.start) / snapshot.recording.fs,
    )
    found = [f"{episode.depth_mv:+.2f}", round(episode.duration_s)] if episode else ["-", "-"]
    return [shift.lead, f"{shift.mv:+.2f}", round(seconds), *found]


def _found_counts(
    snapshot: Snapshot, found: Ranges, marked: Ranges, notes: Annotations
) -> Counter[str]:
    """An episode is at an axis shift if the reference marks one in it or a minute from it."""
    assert snapshot.trends
    duration_s, reach = snapshot.recording.duration_s, round(60 * snapshot.recording.fs)
    at = notes.sample[np.array([bool(_AXIS_SHIFT_NOTE.match(note)) for note in notes.note], bool)]
    true = marked.overlap(found.start, found.stop) > 0
    axis = ~true & (Ranges.merged(at - reach, at + reach).overlap(found.start, found.stop) > 0)
    counts = {
        "s": duration_s,
        "measured s": duration_s * snapshot.trends.st_shift.measured_percent / 100,
        "found": len(found),
        "marked": true.sum(),
        "at an axis shift": axis.sum(),
        "others": (~true & ~axis).sum(),
    }
    return Counter({name: round(float(count)) for name, count in counts.items()})


def _error_mv(snapshot: Snapshot, shift: Shift) -> float | None:
    """The error of a shift's depth. None unless it was found, in that lead and direction."""
    episode = _episode_at(snapshot, shift)
    if not episode or episode.lead != snapshot.recording.leads[shift.lead]:
        return None
    depth_mv = episode.depth_mv or 0
    return abs(depth_mv - shift.mv) if depth_mv * shift.mv > 0 else None


def _put_in_row(kind: tuple[float, int], errors: list[float | None]) -> list[object]:
    found = [error for error in errors if error is not None]
    due = "yes" if _PUT_IN.index(kind) < _EPISODES_PUT_IN else "no"
    mean = f"{np.mean(found):.3f}" if found else "-"
    return [f"{kind[0]:+.2f}", kind[1], due, len(errors), len(found), mean]
