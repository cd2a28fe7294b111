"""Signals on which a Holter program can give a false all-clear, or a false alarm."""

import json

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

from ecgviewer.core.recording import ArrayRecording
from ecgviewer.evaluation.rhythms.block_scores import wiped
from ecgviewer.evaluation.wave_scores import Tally
from ecgviewer.findings.ec57 import pair_beats
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.words.narrative import key_findings
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.training.databases import diagnoses, wave_marks
from ecgviewer.training.splits import split_records
from ecgviewer.workspace.open_study import passing_study

FS = 360
UNREMARKABLE = {"slowest", "fastest", "bradycardia", "tachycardia", "s_single"}


def analysed(header):
    with passing_study(header) as study:
        study.analyze()
        return study.snapshot()


@pytest.fixture
def analyse(tmp_path):
    def analyse(signal_mv, fs=FS):
        recording = ArrayRecording.of(signal_mv, fs)
        return analysed(write_signal(recording, tmp_path, "made", force=True)[0])

    return analyse


@pytest.fixture(scope="module")
def sinus(data):
    """A minute of a validation patient's sinus rhythm in two leads, and its beats."""
    header = data / "mitdb" / "205.hea"
    beats = read_annotations(header.with_suffix(".atr"), FS).beats().sample
    return open_recording(header).read(0, 60 * FS), beats[beats < 60 * FS]


def kinds(snapshot):
    return set(snapshot.episodes.kinds) - UNREMARKABLE


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("complete_block_*", {"av_block_3"}),
        ("standstill_*", {"av_block_3", "pause"}),
        ("no_capture_*", {"no_capture", "pause", "paced"}),
        ("infant_*", {"svt"}),  # 280 bpm with no P wave
        ("sped_up_*", set()),
        ("flat_leads_*", set()),
        ("reversed_midway*", set()),
    ],
)
def test_reported_inputs_give_their_beats_and_their_findings(data, pattern, expected):
    headers = sorted((data / "reported").glob(f"{pattern}.hea"))
    assert headers
    for header in headers:
        snapshot, truth = (
            analysed(header),
            json.loads(header.with_suffix(".truth.json").read_text()),
        )
        fs, found = snapshot.recording.fs, snapshot.beats.sample
        true = np.rint(np.array(truth["beats_s"]) * fs).astype(np.int64)
        assert len(true) - 1 <= len(pair_beats(true, found, fs)[0]) == len(found), header.name
        assert kinds(snapshot) == expected, header.name
        assert snapshot.episodes.urgent.any() == bool(expected - {"svt"}), header.name


def test_escape_beats_that_keep_their_time_are_not_called_premature(data):
    headers = sorted((data / "reported").glob("complete_block_*.hea"))
    assert headers
    for header in headers:
        assert set(analysed(header).beats.symbol) == {"N"}, header.name


def test_a_rate_that_cannot_be_counted_is_said_to_be_so(data):
    snapshot = analysed(data / "reported" / "mouse_600.hea")
    assert kinds(snapshot) == {"not_analysed"}
    assert "about 59" in key_findings(snapshot.summary)[-1].text


@pytest.mark.parametrize("bpm", [200, 250, 298])
def test_fast_rates_are_counted(sinus, analyse, bpm):
    signal, beats = sinus
    snapshot = analyse(signal, FS * bpm / len(beats))
    assert snapshot.summary.heart_rate.mean_bpm == pytest.approx(bpm, rel=0.02)
    assert not snapshot.episodes.urgent.any()


def test_twenty_beats_a_minute_are_counted(sinus, analyse):
    signal, beats = sinus
    cycles = [signal[:, at - 90 : at + 150] for at in beats[1:21]]
    rest = np.random.default_rng(0).normal(0, 0.008, (2, 3 * FS - 240))
    slow = np.hstack(
        [np.hstack([c - np.linspace(c[:, 0], c[:, -1], 240, axis=1), rest]) for c in cycles]
    )
    assert analyse(slow).summary.heart_rate.mean_bpm == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize("flat", [3, 7, 10])
def test_flat_leads_hide_no_beat(sinus, analyse, flat):
    signal, beats = sinus
    hiss = np.random.default_rng(0).normal(0, 0.002, (flat, signal.shape[1]))
    assert abs(len(analyse(np.vstack([hiss, signal[:1]])).beats) - len(beats)) <= 1


@pytest.mark.parametrize("turned", [[0], [0, 1]])
def test_leads_that_are_reversed_for_a_while_make_no_ectopy(sinus, analyse, turned):
    signal = sinus[0] - np.median(sinus[0], axis=1, keepdims=True)
    signal[turned, 20 * FS + 100 : 35 * FS + 100] *= -1
    assert "V" not in analyse(signal).beats.symbol


@pytest.mark.parametrize(("before_s", "expected"), [(0.07, {"av_block_2"}), (0.32, set())])
def test_a_wiped_out_beat_is_block_only_if_its_p_wave_is_left(sinus, analyse, before_s, expected):
    signal, beats = sinus
    made = wiped(ArrayRecording.of(signal, FS), beats[[40]], np.diff(beats)[[39]], before_s)
    assert kinds(analyse(made.read(0, made.n_samples))) == expected


def test_three_to_two_block_is_found(sinus, analyse):
    signal, beats = sinus
    rows = np.arange(20, 70, 3)
    made = wiped(ArrayRecording.of(signal, FS), beats[rows], np.diff(beats)[rows - 1], 0.07)
    snapshot = analyse(made.read(0, made.n_samples))
    assert kinds(snapshot) == {"av_block_2"}
    assert len(snapshot.conduction.blocked) == len(rows)


def test_atrial_bigeminy_with_the_timing_of_block_is_seldom_taken_for_it(data):
    header = data / "svdb" / "881.hea"
    snapshot = analysed(header)
    true = read_annotations(header.with_suffix(".atr"), snapshot.recording.fs).beats()
    assert len(snapshot.conduction.blocked) < 0.03 * np.count_nonzero(true.symbol == "S")


@pytest.mark.parametrize(("hz", "hum_mv"), [(50, 0.05), (50, 0.6), (60, 0.3)])
def test_a_loose_lead_that_hums_is_no_pause_but_a_pause_under_hum_is(sinus, analyse, hz, hum_mv):
    signal, beats = sinus
    hum = hum_mv * np.sin(2 * np.pi * hz * np.arange(signal.shape[1]) / FS)
    start, stop = beats[30] + 150, beats[42] - 90
    still = signal.copy()
    still[:, start:stop] = np.linspace(signal[:, start], signal[:, stop], stop - start, axis=1)
    living = resample_poly(
        np.random.default_rng(0).normal(0, 0.012, (2, stop - start)), 4, 1, axis=1
    )
    loose = still.copy()
    loose[:, start:stop] += hum[start:stop]
    still[:, start:stop] += living[:, : stop - start]
    assert kinds(analyse(loose)) == {"not_analysed"}
    assert kinds(analyse(still + hum)) == {"pause"}


@pytest.mark.parametrize(
    ("name", "pause"), [("A01927", False), ("A01160", False), ("A00887", True), ("A02784", True)]
)
def test_a_gap_is_a_pause_only_if_no_artefact_could_hide_its_beats(data, name, pause):
    found = kinds(analysed(data / "cinc2017" / f"{name}.hea"))
    assert ("pause" in found) == pause
    assert not (pause and "not_analysed" in found)


def test_a_gap_whose_beats_are_lost_in_artefact_is_not_analysed(sinus, analyse):
    signal, beats = sinus
    start, stop = beats[30] + 150, beats[35] - 90
    hidden = signal.copy()
    hidden[:, start:stop] = np.linspace(signal[:, start], signal[:, stop], stop - start, axis=1)
    jitter = np.random.default_rng(0).normal(0, 0.6, (2, stop - start))
    hidden[:, start:stop] += resample_poly(jitter, 5, 1, axis=1)[:, : stop - start]
    assert kinds(analyse(hidden)) == {"not_analysed"}


def test_one_jolt_does_not_talk_down_an_asystole(sinus, analyse):
    signal, beats = sinus
    start, stop = beats[30] + 150, beats[45] - 90
    still = signal.copy()
    still[:, start:stop] = np.linspace(signal[:, start], signal[:, stop], stop - start, axis=1)
    still[:, start:stop] += np.random.default_rng(0).normal(0, 0.01, (2, stop - start))
    still[:, start + 6 * FS : start + 7 * FS] += np.sin(
        np.arange(FS) * 6 * np.pi / FS
    ) * np.hanning(FS)
    assert analyse(still).episodes.of_kind(EpisodeKind.PAUSE).urgent.any()


@pytest.mark.parametrize(("after_s", "count"), [(-0.05, 20), (0.06, 21), (0.15, 21), (0.4, 21)])
def test_a_beat_at_the_very_end_is_found(sinus, analyse, after_s, count):
    signal, beats = sinus
    assert len(analyse(signal[:, : beats[20] + round(after_s * FS)]).beats) == count


def test_the_mark_of_a_paced_beat_stays_on_one_of_its_peaks(data, analyse):
    snapshot = analyse(open_recording(data / "mitdb" / "102.hea").read(600 * FS, 720 * FS))
    assert np.mean(abs(np.diff(snapshot.beats.sample, 2)) > 0.07 * FS) < 0.1


def test_blocked_premature_p_waves_are_found_in_their_t_waves(data):
    header = data / "mitdb" / "201.hea"
    marks, snapshot = read_annotations(header.with_suffix(".atr"), FS), analysed(header)
    true, found = marks.sample[marks.symbol == "x"], snapshot.conduction.blocked_premature
    assert len(pair_beats(true, found, FS)[0]) > max(len(true) / 2, 0.7 * len(found))
    assert not kinds(snapshot) & {"av_block_2", "av_block_3"}


def test_exported_waves_lie_where_cardiologists_put_them(data, tmp_path):
    tally = Tally()
    for header in split_records(data, "ludb-validation")[::2]:
        with passing_study(header) as study:
            study.analyze()
            exported = study.export(tmp_path, waves=True)[-1]
        assert "(p)(N)(t)" in "".join(wfdb.rdann(str(tmp_path / header.stem), "wave").symbol) or (
            not len(wave_marks(header.with_suffix(".ii"), 500)[0])
        )
        tally.add(wave_marks(header.with_suffix(".ii"), 500), wave_marks(exported, 500), 500)
    assert min(tally.p_found / tally.p_marked, tally.p_found / tally.p_claimed) >= 0.96
    for mark, most_ms in (("P onset", 15), ("QRS onset", 10), ("T end", 25)):
        assert np.mean(tally.errors_ms[mark]) <= most_ms


def test_ten_seconds_of_af_are_found_and_of_sinus_rhythm_are_not(data):
    found = {True: [], False: []}
    for number, header in enumerate(split_records(data, "resting-validation")):
        af = "fibrillation" in diagnoses(header)
        if af or (number % 10 == 0 and "sinus" in diagnoses(header)):
            found[af].append(bool({"af", "atrial_flutter"} & kinds(analysed(header))))
    assert np.mean(found[True]) >= 0.9 and not any(found[False])
