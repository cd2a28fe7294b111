"""Ordinary trouble with recordings, from the file to what `analyze` and `export` write."""

import csv
import json
from datetime import datetime, time, timedelta

import edfio
import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

from ecgviewer.cli.main import main
from ecgviewer.formats.readers import open_recording
from ecgviewer.workspace.demo import demo_record
from tests.support.recording_files import cut, edf_signal, patch, whole, write_edf, write_wfdb

FS = 250


@pytest.fixture(scope="module")
def ecg_mv(tmp_path_factory):
    """A real minute with ventricular beats and no artefact, so that each beat is certain."""
    demo = open_recording(demo_record(tmp_path_factory.mktemp("demo")))
    return resample_poly(demo.read(82_908, 82_908 + 60 * 360)[0], 25, 36)


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    """Gives the beats' samples, the summary and the rows of the CSV."""

    def analyse(record, *options):
        out = tmp_path_factory.mktemp("out")
        if isinstance(record, np.ndarray):
            record = write_wfdb(tmp_path_factory.mktemp("in"), np.atleast_2d(record))
        assert main(["analyze", str(record), "--out", str(out), *options]) == 0
        (atr,) = out.glob("*.atr")
        with atr.with_suffix(".beats.csv").open() as file:
            rows = list(csv.DictReader(file))
        beats = np.array([int(row["sample"]) for row in rows])
        assert {*beats} <= {*wfdb.rdann(str(atr.with_suffix("")), "atr").sample}
        return beats, json.loads(atr.with_suffix(".json").read_text("utf-8")), rows

    return analyse


@pytest.fixture(scope="module")
def usual_beats(ecg_mv, analysed):
    beats = analysed(ecg_mv)[0]
    assert 95 < len(beats) < 120
    return beats


def with_tall_t_waves(ecg_mv, beats):
    wave_times = np.arange(len(ecg_mv))[:, None] - (beats + 0.26 * FS)
    return ecg_mv + 1.5 * np.exp(-0.5 * (wave_times / (0.045 * FS)) ** 2).sum(axis=1)


@pytest.mark.parametrize(
    "altered",
    [
        pytest.param(lambda mv, _: -mv, id="inverted"),
        pytest.param(lambda mv, _: mv / 10, id="a tenth"),
        pytest.param(with_tall_t_waves, id="tall T waves"),
        pytest.param(lambda mv, _: np.stack([0 * mv, mv]), id="first lead flat"),
        pytest.param(lambda mv, _: np.stack([np.nan * mv, mv]), id="first lead invalid"),
    ],
)
def test_the_same_beats_are_found_with_one_mark_each(ecg_mv, usual_beats, analysed, altered):
    beats = analysed(altered(ecg_mv, usual_beats))[0]
    assert len(beats) == len(usual_beats)
    assert np.abs(beats - usual_beats).max() < 0.1 * FS


def test_a_flat_recording_has_no_beats_and_no_pause(analysed):
    beats, summary, _ = analysed(np.zeros(60 * FS))
    assert (len(beats), pauses_in(summary)) == (0, [])


@pytest.mark.parametrize("n_samples", [1, 3 * FS])
def test_a_very_short_recording(ecg_mv, usual_beats, analysed, n_samples):
    beats = analysed(ecg_mv[:n_samples])[0]
    assert abs(len(beats) - (usual_beats < n_samples).sum()) <= 1


def pauses_in(summary):
    return [episode for episode in summary["episodes"] if episode["kind"] == "pause"]


def test_invalid_samples_are_unreadable_time_and_not_a_pause(ecg_mv, analysed):
    signal = ecg_mv.copy()
    signal[20 * FS : 30 * FS] = np.nan
    beats, summary, _ = analysed(signal)
    assert not any((beats > 20 * FS) & (beats < 30 * FS))
    assert not pauses_in(summary)
    assert 10 <= summary["recording"]["not_analysed_s"] < 16


def test_after_a_gap_in_an_edf_file_the_clock_is_right(ecg_mv, usual_beats, analysed, tmp_path):
    start = datetime(2021, 3, 4, 10)
    path = write_edf(
        tmp_path / "gap.edf",
        [edf_signal(ecg_mv, FS)],
        recording=edfio.Recording(startdate=start.date()),
        starttime=time(10),
        data_record_duration=30,
        annotations=[],
    )
    path.write_bytes(path.read_bytes().replace(b"+30\x14\x14", b"+90\x14\x14"))
    _, summary, rows = analysed(patch(path, 192, b"EDF+D"))
    assert not pauses_in(summary)
    assert 60 <= summary["recording"]["not_analysed_s"] < 66
    expected = start + timedelta(seconds=60 + usual_beats[-1] / FS)
    assert abs(datetime.fromisoformat(rows[-1]["clock"]) - expected) < timedelta(seconds=0.05)


def test_a_cut_file_is_analysed_and_the_loss_is_told(ecg_mv, analysed, tmp_path, capsys):
    header = write_wfdb(tmp_path, ecg_mv[None])
    cut(header.with_suffix(".dat"), 2 * 20 * FS)
    assert 38 * FS < analysed(header)[0][-1] < 40 * FS
    assert "20" in capsys.readouterr().err


def test_a_bare_column_is_analysed_once_it_has_a_rate(
    ecg_mv, usual_beats, analysed, tmp_path, capsys
):
    path = tmp_path / "bare.txt"
    np.savetxt(path, ecg_mv * 1000, "%.0f")
    assert main(["analyze", str(path), "--out", str(tmp_path / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "--fs" in line
    assert len(analysed(path, "--fs", str(FS))[0]) == len(usual_beats)


def test_a_folder_with_any_name_is_only_read(ecg_mv, tmp_path):
    folder = tmp_path / "Холтер 5.1 (心电)"
    header = write_wfdb(folder, ecg_mv[None], "día 1.b")
    before = {path: path.stat().st_mtime_ns for path in [folder, *folder.iterdir()]}
    folder.chmod(0o555)
    try:
        assert main(["export", str(header), "--out", str(tmp_path / "вывод 2")]) == 0
    finally:
        folder.chmod(0o755)
    assert {path: path.stat().st_mtime_ns for path in before} == before
    assert len(wfdb.rdann(str(tmp_path / "вывод 2" / "d_a_1_b"), "atr").sample) > 95


@pytest.mark.parametrize(
    ("name", "fewest", "most"),
    [("ishne/ECG_P28.01.ecg", 60, 200), ("csv/polar_h10.csv", 100, 300)],
)
def test_the_copy_of_a_recorders_file_opens_in_wfdb(data, tmp_path, name, fewest, most):
    source = data / "formats" / name
    assert main(["export", str(source), "--out", str(tmp_path), "--with-signal"]) == 0
    (header,) = tmp_path.glob("*.hea")
    copy, marks = wfdb.rdrecord(header.with_suffix("")), wfdb.rdann(str(header)[:-4], "atr")
    np.testing.assert_allclose(copy.p_signal.T, whole(open_recording(source)), atol=1e-3)
    assert marks.fs == copy.fs
    assert fewest < len(marks.sample) < most
