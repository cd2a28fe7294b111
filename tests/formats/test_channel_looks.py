"""Leads among columns that have no names, and files that hold no ECG."""

import numpy as np
import pytest

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.channel_looks import Look
from ecgviewer.formats.leads import NoEcgChannelError, look_of_channel
from ecgviewer.formats.readers import open_recording, open_signals, read_annotations
from tests.support.recording_files import as_text, ecg_mv

TIME = np.arange(3000) / 250
OTHERS = {
    "a flat line": np.full(3000, 512),
    "a switch": (TIME % 3 > 1).astype(int),
    "breathing": np.sin(TIME * 1.5).round(4),
    "a pulse": (np.sin(TIME * 7.4) + 0.4 * np.sin(TIME * 14.8)).round(4),
}


def test_only_the_columns_that_look_like_ecg_become_leads(opened):
    noise = np.random.default_rng(0).normal(size=3000).round(3)
    recording = opened(as_text(*OTHERS.values(), ecg_mv(), noise, -ecg_mv()), fs=250)
    assert recording.leads == ("Channel 5", "Channel 7")
    assert "the ECG is in Channel 5, Channel 7" in recording.guesses[0]


@pytest.mark.parametrize("kind", OTHERS)
def test_another_signal_is_named_and_opens_only_if_chosen(opened, kind):
    text = "time,value\n" + as_text(TIME, OTHERS[kind])
    with pytest.raises(NoEcgChannelError, match=f"seems to hold {kind}"):
        opened(text)
    assert opened(text, leads=["value"]).n_samples == 3000


def test_a_wave_like_ventricular_flutter_is_not_refused(opened):
    assert opened(as_text(np.sin(2 * np.pi * 4.5 * TIME).round(3)), fs=250).n_samples == 3000


def test_real_leads_are_told_from_real_pressures_and_pulses(data):
    for name in ("a103l", "mixedsignals"):
        source = open_signals(data / "formats/wfdb" / name, ReadOptions())
        for index, signal in enumerate(source.signals):
            is_ecg = look_of_channel(source, index) is Look.ECG
            assert is_ecg == (signal.name in ("II", "III", "V")), signal.name


def test_every_lead_of_mitdb_looks_like_ecg(data):
    sources = [open_signals(header, ReadOptions()) for header in (data / "mitdb").glob("*.hea")]
    assert {look_of_channel(source, lead) for source in sources for lead in (0, 1)} == {Look.ECG}


RR = (0.8 + 0.05 * np.sin(np.arange(400)) + np.random.default_rng(0).normal(0, 0.02, 400)).round(3)
BEATS = RR.cumsum().round(3)


@pytest.mark.parametrize("fs", [None, 250])
@pytest.mark.parametrize(
    ("text", "seems"),
    [
        (as_text(BEATS, RR, separator=" "), "RR intervals"),
        (as_text(BEATS - RR, (RR * 1000).round()), "RR intervals"),
        (as_text(RR), "RR intervals"),
        (as_text((RR * 1000).astype(int)), "RR intervals"),
        ("RR-interval [ms]\n" + as_text(RR * 1000), "RR intervals"),
        (as_text(BEATS), "beat times"),
        ("time (s),HR\n" + as_text(range(400), (60 / RR).round()), "heart rates"),
    ],
    ids=range(7),
)
def test_a_list_of_beats_is_refused_as_such(opened, text, seems, fs):
    with pytest.raises(RecordingError, match=f"seems to .*{seems}"):
        opened(text, fs=fs)


def test_real_intervals_are_told_from_a_converters_numbers_of_the_same_size(data, opened):
    for header in sorted((data / "mitdb").glob("*.hea")):
        rr_ms = np.diff(read_annotations(header.with_suffix(".atr")).beats().sample) * 1000 // 360
        with pytest.raises(RecordingError, match="RR intervals"):
            opened(as_text(rr_ms), fs=360)
        counts = (open_recording(header).read(0, 4000)[0] * 200 + 1024).round()
        assert opened(as_text(counts), fs=360).n_samples == 4000
