"""Leads, groups and channels, in files that are made here."""

from itertools import pairwise

import numpy as np
import pydicom
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pydicom.sr.codedict import Collection

from ecgviewer.formats.readers import find_recordings, open_recording
from tests.support.device_files import ECG
from tests.support.dicom_files import channel, group, write_dicom
from tests.support.recording_files import whole

V5 = ("MDC", "2:7", "Lead V5")


@pytest.fixture
def opened(tmp_path):
    return lambda *groups: open_recording(write_dicom(tmp_path / "a.dcm", *groups))


def test_every_code_of_a_lead_is_one_in_any_language(opened):
    for code in Collection("CID3001").concepts.values():
        other = channel(("MDC", code.value, "Dérivation thoracique"))
        assert len(opened(group([ECG, ECG], [channel(V5), other])).leads) == 2, code.meaning
    sources = [("SCPECG", "5.6.3-9-61", "Ableitung 3"), ("MDC", "2:20", ""), ("MDC", "2:92", "")]
    assert opened(group([ECG] * 3, [*map(channel, sources)])).leads == ("III", "CM5", "MCL1")


@given(cuts=st.sets(st.integers(700, 2300), max_size=3), repeated=st.integers(0, 600))
def test_groups_that_repeat_samples_are_one_signal(tmp_path_factory, cuts, repeated):
    edges = [0, *sorted(cuts), len(ECG)]
    groups = [
        group(ECG[start : stop + repeated], MultiplexGroupTimeOffset=4 * start)
        for start, stop in pairwise(edges)
    ]
    recording = open_recording(write_dicom(tmp_path_factory.getbasetemp() / "a.dcm", *groups[::-1]))
    assert_allclose(whole(recording), [ECG], atol=1e-6)
    assert recording.warnings == ()


def test_groups_that_overlap_and_differ_are_told_of(opened):
    recording = opened(group(ECG[:2000]), group(-ECG[1500:], MultiplexGroupTimeOffset=6000))
    assert_allclose(whole(recording)[0], [*ECG[:2000], *-ECG[2000:]], atol=1e-6)
    assert "overlap by 2 s" in recording.warnings[0]


@pytest.mark.parametrize("stated", [{}, {"MultiplexGroupTimeOffset": 0}])
def test_groups_without_a_time_of_their_own_follow_one_another(opened, stated):
    recording = opened(*(group(part, **stated) for part in np.split(ECG, 3)))
    assert_allclose(whole(recording), [ECG], atol=1e-6)
    assert "2 of the 3 groups" in recording.guesses[0]


def test_groups_of_other_leads_and_a_filtered_copy_are_of_the_same_time(opened):
    copy = group(ECG / 2, WaveformOriginality="DERIVED")
    recording = opened(group(ECG), group(-ECG, [channel(V5)]), copy)
    assert_allclose(whole(recording), [ECG, -ECG], atol=1e-6)


@pytest.mark.parametrize("late", [{"ChannelOffset": 0.2}, {"ChannelSampleSkew": 50.5}])
def test_a_channel_lies_at_its_offset(opened, late):
    signal = whole(opened(group([ECG[:-50], ECG[50:]], [channel(), channel(V5, **late)])))
    assert_allclose(signal[:, 50:-50], [ECG[50:-50]] * 2, atol=1e-6)
    assert np.isnan(signal[1, :50]).all()


def test_what_the_recorder_marks_as_no_signal_is_left_out_with_a_word(opened):
    off = channel(V5, ChannelStatus="DISCONNECTED")
    recording = opened(group([ECG, ECG], [channel(ChannelStatus=["OK", "UNZEROED"]), off]))
    assert recording.leads == ("II",)
    assert recording.warnings == (
        "The recorder marks II as unzeroed",
        "The recorder marks V5 as disconnected; that signal is left out",
    )
    test = group(ECG, [channel(ChannelStatus="TEST DATA")])
    signal = whole(opened(test, group(ECG, MultiplexGroupTimeOffset=12_000)))
    assert_allclose(signal[0], [*ECG * np.nan, *ECG], atol=1e-6)
    assert opened(test).warnings == ("The recorder marks II as test data",)


@pytest.mark.parametrize("lacks", ["preamble", "magic", "meta", "meta and types"])
def test_a_file_without_its_preamble_is_dicom(tmp_path, lacks):
    path = write_dicom(tmp_path / "IM1", group(ECG))
    if "meta" in lacks:
        bare = pydicom.Dataset(pydicom.dcmread(path))
        bare.save_as(path, implicit_vr="types" in lacks, little_endian=True, force_encoding=True)
    else:
        path.write_bytes(path.read_bytes()[128 if lacks == "preamble" else 132 :])
    assert_allclose(whole(open_recording(path)), [ECG], atol=1e-6)
    assert find_recordings(tmp_path) == [path]
