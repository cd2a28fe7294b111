import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from ecgviewer.core.errors import RecordingError, SamplingRateNeededError
from ecgviewer.formats import limits
from ecgviewer.formats.readers import find_recordings, open_recording
from ecgviewer.formats.tables import record
from tests.support.device_files import BREATHING, ECG, ROWS, labchart_16_bit
from tests.support.recording_files import cut, whole, write_wfdb


@pytest.mark.parametrize(
    "array",
    [ECG, ECG[None], np.array([BREATHING, ECG]), np.array([ROWS, ECG, BREATHING]).T.astype(">f4"),
     (ECG * 1000).round().astype(np.int16), np.rec.fromarrays([ECG, BREATHING], names="ecg,b")],
    ids=range(6),
)  # fmt: skip
def test_a_numpy_array_of_any_orientation_needs_only_its_rate(tmp_path, array):
    np.save(path := tmp_path / "a.npy", array)
    with pytest.raises(SamplingRateNeededError):
        open_recording(path)
    recording = open_recording(path, fs=250)
    assert_allclose(whole(recording), [ECG], atol=1e-6)
    assert "no unit" in recording.guesses[-1]


@pytest.mark.parametrize(
    ("variables", "lead"),
    [
        ({"ecg": ECG, "Fs": 250, "other": np.zeros(9000)}, "ecg"),
        ({"rec": {"sampling_rate": 250.0, "x": np.array([BREATHING, ECG])}}, "rec.x 2"),
        ({"t": ROWS / 250, "signal": ECG[:, None]}, "signal"),
        ({"data": np.array([ECG, ECG * 1000]).T, "labels": ["EMG", "ECG100C"],
          "units": ["mV", "uV"], "isi": 4, "isi_units": "ms"}, "ECG100C"),
    ],
    ids=["named", "structure", "times", "BIOPAC"],
)  # fmt: skip
def test_a_mat_file_gives_its_own_rate_and_names(tmp_path, variables, lead):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    recording = open_recording(tmp_path / "a.mat")
    assert (recording.fs, recording.leads) == (250, (lead,))
    assert_allclose(whole(recording), [ECG], atol=1e-6)


def test_the_old_matlab_format_and_numpy_archives(tmp_path):
    savemat(tmp_path / "a.mat", {"val": ECG, "fs": 250.0}, format="4")
    np.savez_compressed(tmp_path / "a.npz", val=ECG, fs=250)
    for name in ("a.mat", "a.npz"):
        assert_allclose(whole(open_recording(tmp_path / name)), [ECG], atol=1e-6)


def test_labchart_channels_and_blocks_are_not_taken_for_one_lead(tmp_path):
    starts = np.array([[1, 6001], [3001, 9001]])
    days = datetime(2024, 5, 17).toordinal() + 366 + np.array([0.5, 0.5 + 60 / 86_400])
    variables = {
        "data": np.concatenate([BREATHING, ECG / 1000] * 2),
        "datastart": starts, "dataend": starts + 2999, "samplerate": np.full((2, 2), 250),
        "titles": ["Belt", "ECG"], "unittext": "V", "unittextmap": np.ones((2, 2)),
        "blocktimes": days,
    }  # fmt: skip
    savemat(tmp_path / "a.mat", variables)
    recording = open_recording(tmp_path / "a.mat")
    assert (recording.leads, recording.start_time) == (("ECG",), datetime(2024, 5, 17, 12))
    assert_allclose(recording.read(15_000, 18_000), [ECG], atol=1e-6)


def test_trouble_is_named(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{"ecg": ECG}]))
    np.save(tmp_path / "cube.npy", np.zeros((30, 30, 30)))
    savemat(tmp_path / "cut.mat", {"ecg": ECG})
    cut(tmp_path / "cut.mat", 9000)
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(600, b"\0"))
    causes = {"objects.npy": "Python objects", "cube.npy": r"\(30, 30, 30\)"}
    for name, cause in (causes | {"cut.mat": "damaged", "new.mat": "-v7"}).items():
        with pytest.raises(RecordingError, match=cause):
            open_recording(tmp_path / name)


def test_arrays_in_a_folder_are_listed_beside_other_recordings(tmp_path):
    np.savez(tmp_path / "a.npz", ecg=ECG, fs=250)
    header = write_wfdb(tmp_path, ECG[None])
    assert find_recordings(tmp_path) == [tmp_path / "a.npz", header]


@pytest.mark.parametrize(
    "variables",
    [
        {"notch": {"freq": 50}, "ecg": ECG, "fs": 250},
        {"freq": 50, "rate": 72, "ecg": ECG, "Fs": 250},
        {"resp": {"data": np.tile(BREATHING, 2), "fs": 500, "units": "V"},
         "ecg": {"data": ECG, "fs": 250, "units": "mV"}},
        {"fs": 100, "resp": BREATHING[:1200], "ecg": ECG, "fs_ecg": 250},
        {"fs": 100, "rec": {"ecg": ECG, "header": {"samplingRate": 250}}},
        {"filter": {"fs": 1000}, "info": {"fs": 250}, "ecg": ECG},
        {"acc": {"fs": 50}, "t": ROWS / 250, "ecg": ECG},
    ],
    ids=range(7),
)  # fmt: skip
def test_the_rate_and_the_unit_are_those_of_the_ecg(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    recording = open_recording(tmp_path / "a.mat")
    assert recording.fs == 250
    assert_allclose(whole(recording), [ECG], atol=1e-6)


def test_a_rate_that_is_in_doubt_is_told_and_a_filters_is_never_taken(tmp_path):
    savemat(tmp_path / "two.mat", {"ecg": ECG, "fs": 250, "srate": 500})
    assert "not from srate (500 Hz)" in open_recording(tmp_path / "two.mat").guesses[-1]
    savemat(tmp_path / "none.mat", {"ecg": ECG, "notch": {"freq": 50}})
    with pytest.raises(SamplingRateNeededError):
        open_recording(tmp_path / "none.mat")


def test_labchart_scales_comments_and_a_channel_that_is_empty_in_a_block(tmp_path):
    savemat(tmp_path / "a.mat", labchart_16_bit())
    recording = open_recording(tmp_path / "a.mat")
    assert (recording.leads, recording.warnings) == (("ECG 1", "ECG 2"), ())
    assert_allclose(recording.read(0, 3000), [ECG, ECG * np.nan], atol=1e-6)
    assert_allclose(recording.read(5000, 8000), [ECG, -ECG], atol=1e-6)
    assert [(e.sample, e.text) for e in recording.events] == [(1000, "Dizzy"), (5500, "Sits down")]


def test_an_array_past_the_limits_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_DURATION_S", 10)
    monkeypatch.setattr(record, "converted", None)
    np.savez(tmp_path / "long.npz", ecg=ECG, fs=250)
    with pytest.raises(RecordingError, match="days can be opened"):
        open_recording(tmp_path / "long.npz")


def test_too_many_fields_are_not_called_damage(tmp_path):
    np.save(tmp_path / "wide.npy", np.zeros(400, [(f"channel {n}", "i1") for n in range(900)]))
    with pytest.raises(RecordingError, match="900 channels"):
        open_recording(tmp_path / "wide.npy", fs=250)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to its limit")
@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_a_sound_array_that_is_too_large_for_memory_is_called_that(tmp_path, name):
    zeros = np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.int16, (50_000_000,))
    np.savez_compressed(tmp_path / "a.npz", ecg=zeros)
    script = (
        "import psutil, resource, sys; from ecgviewer.formats.readers import open_recording;"
        "room = psutil.Process().memory_info().vms + 60_000_000;"
        "resource.setrlimit(resource.RLIMIT_AS, (room, room)); open_recording(sys.argv[1], fs=250)"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path / name], capture_output=True)
    assert b"too large for this computer's memory" in done.stderr.splitlines()[-1]
