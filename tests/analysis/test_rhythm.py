"""Rhythm and signal quality, from the raw signal through to the episodes of a review."""

import numpy as np
import pytest

from ecgviewer.core.labels import Group
from ecgviewer.core.spans import SpanKind
from ecgviewer.evaluation.rhythms.interruptions import TRUE_PAUSE, Calls, analysed_signal, calls_on
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.formats.readers import open_recording, read_annotations
from ecgviewer.training.rhythms.records import rhythm_ranges


def excerpt(path, start_s=0, stop_s=None):
    recording = open_recording(path)
    stop = round(stop_s * recording.fs) if stop_s else recording.n_samples
    return recording.read(round(start_s * recording.fs), stop), recording.fs


def seconds_of(snapshot, *kinds):
    return Ranges.of(snapshot.spans, *kinds).total / snapshot.recording.fs


@pytest.mark.parametrize("leads", [1, 2])
def test_a_pause_is_reported_and_lost_signal_of_the_same_length_is_not(data, leads):
    header = data / "mitdb" / "106.hea"
    recording = open_recording(header, leads=open_recording(header).leads[:leads])
    beats = read_annotations(header.with_suffix(".atr")).beats().sample
    fillings = (TRUE_PAUSE, "gap", "last value held", "zero", "saturated")
    trials = [(filling, seconds) for filling in fillings for seconds in (3, 10)]
    expected = [Calls(kind == TRUE_PAUSE, kind != TRUE_PAUSE, alarm=False) for kind, _ in trials]
    assert calls_on(recording, beats, trials) == expected


def test_one_bad_lead_is_set_aside_and_costs_no_beat(data):
    signal, fs = excerpt(data / "mitdb" / "205.hea", 0, 120)
    clean = analysed_signal(signal, fs)
    signal[0, 20 * 360 : 40 * 360] = 0
    signal[1, 70 * 360 : 100 * 360] += 10 * excerpt(data / "noise" / "ma.hea", 0, 30)[0][0]
    spoilt = analysed_signal(signal, fs)

    assert clean.lead_usable.all()
    assert not spoilt.lead_usable[0, 21:39].any() and spoilt.lead_usable[1, :65].all()
    assert spoilt.lead_usable[1, 72:98].mean() < 0.2 and spoilt.lead_usable[0, 45:].all()
    assert not spoilt.spans
    assert len(spoilt.beats) == len(clean.beats)


def test_an_overloaded_amplifier_in_the_sample_recording_is_no_pause(demo_study):
    assert not demo_study.snapshot().episodes.of_kind(EpisodeKind.PAUSE)


def test_a_recording_of_noise_has_no_pauses_and_no_alarms(data):
    snapshot = analysed_signal(*excerpt(data / "formats" / "edf" / "faros180_78s.EDF"))
    assert seconds_of(snapshot, SpanKind.UNREADABLE) > 70
    assert snapshot.episodes.kinds == [EpisodeKind.NOT_ANALYSED]


def test_the_minutes_before_the_electrodes_go_on_are_unreadable_and_the_rest_is_read(data):
    snapshot = analysed_signal(*excerpt(data / "formats" / "edf" / "cortrium_c3_3ch.edf"))
    times = np.array([1, 120, 258, 300, 600, 980, 995, 1020]) * round(snapshot.recording.fs)
    assert snapshot.intervals.unreadable.contains(times).tolist() == [1, 1, 1, 0, 0, 0, 1, 1]
    assert not any(episode.urgent for episode in snapshot.episodes)


@pytest.mark.parametrize(("leads", "gain"), [(2, 1), (1, -0.1)])
def test_fibrillation_heads_the_list_and_is_not_noise(data, leads, gain):
    signal, fs = excerpt(data / "vfdb" / "426.hea", 600, 760)
    snapshot = analysed_signal(gain * signal[:leads], fs)
    assert snapshot.episodes[0].kind == EpisodeKind.VF and snapshot.episodes[0].urgent
    assert seconds_of(snapshot, SpanKind.VF, SpanKind.VT) == pytest.approx(114, abs=10)
    assert seconds_of(snapshot, SpanKind.UNREADABLE) == 0


def test_ventricular_flutter_is_not_made_a_mere_vt(data):
    snapshot = analysed_signal(*excerpt(data / "mitdb" / "207.hea", 1500, 1680))
    assert snapshot.episodes[0].kind == EpisodeKind.VF
    assert seconds_of(snapshot, SpanKind.VF) > 2 * seconds_of(snapshot, SpanKind.VT)


def test_a_vt_with_no_flat_line_keeps_its_beats(data):
    header = data / "vfdb" / "420.hea"
    recording, snapshot = open_recording(header), analysed_signal(*excerpt(header))
    reference = read_annotations(header.with_suffix(".atr"), recording.fs)
    vt = Ranges.merged(*rhythm_ranges(reference, recording.n_samples, "VT"))
    group = snapshot.beats.group[vt.contains(snapshot.beats.sample)]
    assert np.count_nonzero(group == Group.V) > 2.5 * vt.total / recording.fs
    assert np.mean(group == Group.V) > 0.95


def test_tachycardia_is_raised_even_where_it_is_the_usual_beat(data):
    snapshot = analysed_signal(*excerpt(data / "vfdb" / "611.hea", 1300, 1420))
    assert snapshot.episodes[0].kind == EpisodeKind.SUSTAINED_VT
    assert len(snapshot.beats) > 250


def test_af_is_found_and_holds_no_premature_atrial_beats(data):
    snapshot = analysed_signal(*excerpt(data / "mitdb" / "201.hea", 0, 300))
    assert seconds_of(snapshot, SpanKind.AF) > 290
    assert not (snapshot.beats.group == Group.S).any()


@pytest.mark.parametrize("record", ["mitdb/106", "mitdb/223", "svdb/820", "svdb/878"])
def test_frequent_ectopy_is_not_af(data, record):
    assert seconds_of(analysed_signal(*excerpt(data / f"{record}.hea", 0, 600)), SpanKind.AF) == 0
