"""`ecgviewer evaluate rhythm`: AF, dangerous rhythms, unreadable time and pauses."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgviewer.analysis.noise import VF_MODEL
from ecgviewer.analysis.pipeline import analyze
from ecgviewer.core.annotations import Annotations
from ecgviewer.core.errors import ModelError
from ecgviewer.core.labels import Group, groups_of
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import WITHOUT_S, SpanKind, covered
from ecgviewer.dsp.prepared import ANALYSIS_FS
from ecgviewer.evaluation.records import (
    add_record_options,
    add_role_options,
    analysed,
    chosen_records,
)
from ecgviewer.evaluation.rhythms.interruptions import FILLINGS, analysed_signal, calls_on
from ecgviewer.findings.ec57 import LEARNING_PERIOD_S, Ratio
from ecgviewer.findings.episodes.episode import VT_KINDS, EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.score_tables import print_table
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.stored.model_file import read_card
from ecgviewer.networks.detector import RHYTHM_STEP
from ecgviewer.training.corpus import labelled_record
from ecgviewer.training.material import stock_of
from ecgviewer.training.rhythms.records import (
    AFDB_FS,
    DANGEROUS_RHYTHMS,
    DAYS_FS,
    VFDB_SEEN,
    afdb_records,
    rhythm_ranges,
    vfdb_records,
)
from ecgviewer.training.splits import split_records
from ecgviewer.training.synthesis.recorded import Timing, write_timing
from ecgviewer.training.synthesis.rendering import synthetic
from ecgviewer.workspace.workspace import Workspace

_SHORTEST_EPISODE_S = 10
_INTERRUPTIONS_S = (3, 10)
_DAY_S = 24 * 3600
_CUTS = (1, 5, 13, 27, 50)
#: Of a database without a signal, so many seconds in every so many are drawn and analysed.
_DRAWN_S = 900
_DRAWN_EVERY_S = 7200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)
    add_role_options(parser)
    parser.add_argument(
        "--only",
        choices=_PARTS,
        help="records: AF, false alarms and unreadable time; pauses: pauses and lost signal put "
        "into the records; shifts: what cutting a few samples off the start changes; afdb, ltafdb: "
        "AF in signals drawn on their beat times; vfdb: dangerous rhythms",
    )
    parser.add_argument(
        "--vf-models",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="from `train vf --option fold=K`: score each vfdb record with one that never saw it",
    )


def run(arguments: argparse.Namespace) -> int:
    for name, part in _PARTS.items():
        if arguments.only in (None, name):
            part(arguments)
    return 0


def af_seconds(
    found: Ranges, reference: Annotations, fs: float, n_samples: int
) -> NDArray[np.float64]:
    """Seconds of AF in both, in the reference, and found; from 5:00 on, outside atrial flutter."""
    scored = Ranges.merged([round(LEARNING_PERIOD_S * fs)], [n_samples])
    scored -= _marked(reference, n_samples, SpanKind.ATRIAL_FLUTTER)
    true, found = _marked(reference, n_samples, SpanKind.AF) & scored, found & scored
    return np.array([(true & found).total, true.total, found.total]) / fs


def danger_counts(
    raised: Ranges, unreadable: Ranges, reference: Annotations, fs: float, n_samples: int
) -> NDArray[np.float64]:
    """Six counts of VT and VF.

    They are the reference's long episodes and how many were raised; its dangerous seconds, how many
    were raised and how many were called unreadable; and the other seconds that were raised.
    """
    start, stop = rhythm_ranges(reference, n_samples, *DANGEROUS_RHYTHMS)
    long, true = stop - start >= _SHORTEST_EPISODE_S * fs, Ranges.merged(start, stop)
    found = np.count_nonzero(raised.overlap(start[long], stop[long]))
    times = (true, true & raised, true & unreadable, raised - true)
    return np.array([long.sum(), found, *(time.total / fs for time in times)])


def _marked(reference: Annotations, n_samples: int, *rhythms: str) -> Ranges:
    return Ranges.merged(*rhythm_ranges(reference, n_samples, *rhythms))


def _alarms(snapshot: Snapshot) -> Ranges:
    """The ventricular episodes at the top of the list."""
    episodes = snapshot.episodes.of_kind(EpisodeKind.VF, *VT_KINDS)
    return episodes.take(np.array([episode.urgent for episode in episodes], bool)).ranges


def _records(arguments: argparse.Namespace) -> None:
    af, others = {}, {}
    for record in chosen_records(arguments):
        with analysed(record, arguments.model) as reviewer:
            snapshot, reference = reviewer.study.snapshot(), reviewer.reference
        fs, n_samples = snapshot.recording.fs, snapshot.recording.n_samples
        found = Ranges.of(snapshot.spans, SpanKind.AF)
        af[record.stem] = af_seconds(found, reference, fs, n_samples)
        truth = Snapshot(snapshot.recording, reference.beats())
        true = _marked(reference, n_samples, *DANGEROUS_RHYTHMS)
        true |= truth.episodes.of_kind(*VT_KINDS).ranges
        alarms, unreadable = _alarms(snapshot), snapshot.intervals.unreadable
        pauses = snapshot.episodes.of_kind(EpisodeKind.PAUSE)
        true_pauses = truth.episodes.of_kind(EpisodeKind.PAUSE)
        others[record.stem] = np.array(
            [
                len(alarms),
                np.count_nonzero(true.overlap(alarms.start, alarms.stop) == 0),
                unreadable.total / fs,
                unreadable.contains(truth.beats.sample).sum(),
                len(true_pauses),
                np.count_nonzero(pauses.ranges.overlap(true_pauses.start, true_pauses.stop)),
                np.count_nonzero(true_pauses.ranges.overlap(pauses.start, pauses.stop) == 0),
                snapshot.recording.duration_s,
            ]
        )
    _print_af("Atrial fibrillation by duration, from 5:00 on, flutter left out", af)
    *_, seconds = total = np.sum(list(others.values()), axis=0)
    columns = ("alarms", "false", "unreadable s", "beats in it", "pauses", "found", "false")
    _print_sums(
        "Ventricular alarms, unreadable time and pauses",
        columns,
        {name: row[:-1] for name, row in others.items()},
    )
    print(f"False alarms a day: {total[1] * _DAY_S / seconds:.1f}, in {seconds / 3600:.1f} hours")


def _pauses(arguments: argparse.Namespace) -> None:
    trials = [(filling, seconds) for filling in FILLINGS for seconds in _INTERRUPTIONS_S]
    calls = defaultdict(list)
    for record in chosen_records(arguments):
        recording = open_recording(record)
        beats = read_annotations(recording.path.with_suffix(".atr"), recording.fs).beats()
        for trial, call in zip(trials, calls_on(recording, beats.sample, trials), strict=True):
            calls[trial].append(astuple(call))
    rows = [
        [f"{filling}, {seconds} s", len(made), *np.sum(made, axis=0)]
        for (filling, seconds), made in calls.items()
    ]
    columns = ("", "trials", "called a pause", "not analysed", "alarm")
    print_table("Interruptions put into each record", columns, rows)


def _shifts(arguments: argparse.Namespace) -> None:
    rows = []
    for record in chosen_records(arguments):
        shares = 100 * changed_shares(open_recording(record), _CUTS)
        rows.append([record.stem, *(f"{share:.1f}" for share in (shares.mean(), shares.max()))])
    rows.sort(key=lambda row: -float(row[-1]))
    title = f"Percent of the time whose rhythm changes when up to {max(_CUTS)} samples are cut off"
    print_table(title, ("record", "mean", "most"), rows)


def changed_shares(recording: Recording, cuts: Sequence[int]) -> NDArray[np.float64]:
    """For each number of samples cut off the start, the share of the time with another rhythm."""
    signal = recording.read(0, recording.n_samples)
    at = np.arange(max(cuts), recording.n_samples, round(recording.fs / 10))

    def named(cut: int) -> NDArray[np.int8]:
        rhythms = analysed_signal(signal[:, cut:], recording.fs).rhythms
        return rhythms.columns[rhythms.changes.searchsorted(at - cut, "right") - 1]

    whole = named(0)
    return np.array([np.mean(named(cut) != whole) for cut in cuts])


def _afdb(arguments: argparse.Namespace) -> None:
    af = _drawn(arguments, afdb_records(arguments.data, held_out=True), AFDB_FS)
    _print_af("afdb records not trained on, drawn with other patients' waves", af)


def _ltafdb(arguments: argparse.Namespace) -> None:
    files = split_records(arguments.data, f"ltafdb-{arguments.patients}", suffix=".atr")
    af = _drawn(arguments, files, DAYS_FS)
    _print_af(f"ltafdb's {arguments.patients} patients, drawn with other patients' waves", af)
    half = _DAY_S / 2 * _DRAWN_S / _DRAWN_EVERY_S
    paroxysmal = {name: row for name, row in af.items() if row[1] < half}
    _print_af("Those of them with less than 12 hours of AF", paroxysmal)


def _drawn(
    arguments: argparse.Namespace, files: Sequence[Path], fs: float
) -> dict[str, NDArray[np.float64]]:
    """Seconds of AF or flutter in both, in the reference, and found, for each file of beats.

    These databases have no signal, so the synthesizer draws one with the reference's rhythm.
    """
    split = "svdb-test" if arguments.patients == "test" else "validation"
    stock = stock_of(map(labelled_record, split_records(arguments.data, split)))
    rng = np.random.default_rng(0)
    af = {}
    for file in files:
        timing, af[file.stem] = Timing.read(file, fs), np.zeros(3)
        for start_s in range(
            round(timing.time_s[0]), round(timing.time_s[-1]) - _DRAWN_S, _DRAWN_EVERY_S
        ):
            made = synthetic(
                rng, stock, partial(write_timing, timing=timing, start_s=start_s), _DRAWN_S, 2
            )
            true = made.atria.max(axis=0) > 0
            spans = analysed_signal(made.signal_mv, ANALYSIS_FS).spans
            found = covered(spans, np.arange(len(true)) * RHYTHM_STEP, *WITHOUT_S)
            af[file.stem] += np.sum([true & found, true, found], axis=1) * RHYTHM_STEP / ANALYSIS_FS
    return af


def _vfdb(arguments: argparse.Namespace) -> None:
    model, counts = Workspace().models.path(arguments.model), {}
    headers = split_records(arguments.data, f"vfdb-{arguments.patients}")
    if arguments.vf_models:
        headers = vfdb_records(arguments.data)
    for header in headers:
        recording = open_recording(header)
        fs, n_samples = recording.fs, recording.n_samples
        vf_model = _stranger_to(header, arguments.vf_models) if arguments.vf_models else VF_MODEL
        found = analyze(recording, model, vf_model=vf_model)
        raised = Ranges.of(found.spans, SpanKind.VF, SpanKind.VT)
        unreadable = Ranges.of(found.spans, SpanKind.UNREADABLE)
        reference = read_annotations(header.with_suffix(".atr"), fs)
        shown, vt = found.under_marks(), _marked(reference, n_samples, SpanKind.VT)
        group = groups_of(shown.labelling.symbol)[vt.contains(shown.sample)]
        beats = [vt.contains(found.sample).sum(), len(group), np.sum(group == Group.V)]
        counts[header.stem] = np.append(
            danger_counts(raised, unreadable, reference, fs, n_samples), beats
        )
    episodes = f"episodes of {_SHORTEST_EPISODE_S} s"
    columns = (episodes, "raised", "dangerous s", "raised", "unreadable", "other s raised")
    _print_sums("vfdb", (*columns, "complexes in VT", "shown as beats", "V"), counts)
    if arguments.vf_models:
        print("The detector and the reader have learned from those of the split vfdb-training.")


def _seen_by(model: Path) -> list[str]:
    return read_card(model).figures.get(VFDB_SEEN, "").split()


def _stranger_to(header: Path, models: Sequence[Path]) -> Path:
    for model in models:
        if header.stem not in _seen_by(model):
            return model
    raise ModelError(f"Every one of --vf-models was trained on vfdb record {header.stem}")


def _with_gross(by_record: dict[str, NDArray[np.float64]]) -> dict[str, NDArray[np.float64]]:
    """The records' rows that are not all zero, and a last row "gross" with their sum."""
    shown = {name: row for name, row in by_record.items() if row.any()}
    return {**shown, "gross": np.sum(list(by_record.values()), axis=0)}


def _print_sums(title: str, columns: Sequence[str], rows: dict[str, NDArray[np.float64]]) -> None:
    cells = [[name, *map(round, row)] for name, row in _with_gross(rows).items()]
    print_table(title, ("record", *columns), cells)


def _print_af(title: str, by_record: dict[str, NDArray[np.float64]]) -> None:
    rows = [
        [name, round(true), round(found), f"{Ratio(both, true).text()}/{Ratio(both, found).text()}"]
        for name, (both, true, found) in _with_gross(by_record).items()
    ]
    print_table(title, ("record", "reference s", "found s", "Se/+P"), rows)


_PARTS = {
    "records": _records,
    "pauses": _pauses,
    "shifts": _shifts,
    "afdb": _afdb,
    "ltafdb": _ltafdb,
    "vfdb": _vfdb,
}
