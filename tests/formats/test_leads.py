import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.channels import describe_channels
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.signal_file import Signal
from tests.support.recording_files import ecg_mv, edf_signal, wave_mv, whole, write_edf


def described(*channels):
    return describe_channels([Signal(name, unit, 250, 1) for name, unit in channels])


@pytest.mark.parametrize(
    "name", ["MLII", "V5", "aVF", "ECG 2", "EKG", "Lead I", "mod.V1", "CM5", "vx", "MCL1", "D3"]
)
def test_leads_are_told_from_other_voltages(name):
    channels = described(("C3-A2", "uV"), ("PLETH", "mV"), (name, "mV"), ("EMG chin", "uV"))
    assert [channel.name for channel in channels if channel.is_ecg] == [name]


@pytest.mark.parametrize(
    "other",
    [("Accelerometer_X", "mg"), ("X", ""), ("Marker", ""), ("ABP", "mV"), ("ECG HR", "bpm"),
     ("LEADOFF", ""), ("Resp", "mV"), ("ECG quality", ""), ("T1", "°C")],
)  # fmt: skip
def test_other_sensors_are_not_leads(other):
    assert [channel.is_ecg for channel in described(other, ("ECG", "mV"))] == [False, True]


def test_voltages_of_unknown_name_are_leads_when_nothing_is_named_as_one():
    channels = described(("chan 1", "mV"), ("", "uV"), ("RESP", "mV"))
    assert [channel.is_ecg for channel in channels] == [True, True, False]


def test_names_are_unique_and_can_be_listed_with_commas():
    channels = described(("ECG", "mV"), ("ECG", "mV"), ("ECG 2", "mV"), ("", "mV"), ("a,b", "mV"))
    assert [c.name for c in channels] == ["ECG 1", "ECG 2", "ECG 2'", "Channel 4", "a b"]


def test_the_user_overrules_the_choice(data):
    path = data / "formats/wfdb/a103l.hea"
    assert open_recording(path).leads == ("II", "V")
    chosen = open_recording(path, leads=["pleth", "II"])
    assert chosen.leads == ("PLETH", "II")
    assert "No unit of voltage is stated for PLETH" in chosen.warnings[0]
    with pytest.raises(RecordingError, match="no channel 'V9'; it has II, V, PLETH"):
        open_recording(path, leads=["V9"])


def test_the_first_twelve_of_more_leads_are_used_and_the_rest_can_be_chosen(data):
    path = data / "formats/wfdb/s0010_re.hea"
    assert open_recording(path).warnings == (
        "The first 12 of 15 ECG leads are used, and not vx, vy, vz",
    )
    assert open_recording(path, leads=["vx", "vy", "vz"]).leads == ("vx", "vy", "vz")


def test_a_slower_lead_is_brought_to_the_rate_of_the_fastest(tmp_path):
    signal = wave_mv(2000, 1)[0]
    signals = [edf_signal(signal[::2], 100, "ECG slow"), edf_signal(signal, 200, "ECG fast")]
    recording = open_recording(write_edf(tmp_path / "a.edf", signals))
    assert (recording.fs, recording.n_samples) == (200, 2000)
    assert_allclose(whole(recording)[:, :-1], np.array([signal, signal])[:, :-1], atol=0.02)


def test_a_channel_that_is_left_out_and_looks_like_ecg_is_named(tmp_path):
    ecg, noise = ecg_mv(), np.random.default_rng(0).normal(0, 0.1, 3000)
    channels = {
        "II": ecg,
        "ch2": -ecg,
        "ch3": noise,
        "EMG chest": ecg / 2,
        "Resp": np.sin(noise.cumsum() / 50),
    }
    signals = [edf_signal(values, 250, name) for name, values in channels.items()]
    path = write_edf(tmp_path / "a.edf", signals)
    recording = open_recording(path)
    assert recording.leads == ("II",)
    assert "look like ECG: ch2, EMG chest." in recording.guesses[0]
    assert open_recording(path, leads=["II", "ch2"]).warnings == ()
