from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from ecgviewer.core.errors import RecordingError, SamplingRateNeededError
from ecgviewer.formats.readers import find_recordings, open_recording
from tests.support.device_files import BREATHING, ECG, ROWS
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
