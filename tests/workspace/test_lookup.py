"""Reviews find their recordings, however those are read today.

The reviews in fixtures/first_rules were stored by release 0.1.0, of drawn signals in files that it
misread, and those in fixtures/second_rules by release 0.2.0. Each expected.json has what the
release showed: the beats, and each lead's millivolts at them.
"""

import json
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecgviewer
from ecgviewer.core.errors import RecordingError
from ecgviewer.core.recording import ReadOptions
from ecgviewer.formats.readers import open_recording, open_signals
from ecgviewer.worker.analysis_jobs import open_source
from ecgviewer.worker.files import source_of
from ecgviewer.workspace.import_choices import ImportChoices, remember_choices
from ecgviewer.workspace.lookup import recording_of
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.device_files import BREATHING, ECG, ROWS
from tests.support.recording_files import as_text, whole

FIXTURES = Path(__file__).parents[1] / "fixtures" / "first_rules"
EXPECTED = json.loads((FIXTURES / "expected.json").read_text("utf-8"))
SECOND = FIXTURES.with_name("second_rules")
EXPECTED |= json.loads((SECOND / "expected.json").read_text("utf-8"))
READ_AS_BEFORE = ("tidy.csv", "count.ecg", "tidy.dcm")


def fixture(name):
    return SECOND / name if (SECOND / name).exists() else FIXTURES / name


def stored(name):
    return Workspace().add_review_file(fixture(name).with_suffix(".ecgreview"))


def assert_is_as_shown(recording, expected):
    assert (recording.fs, recording.n_samples) == (expected["fs"], expected["n_samples"])
    assert list(recording.leads) == expected["leads"]
    at_beats = whole(recording)[:, expected["sample"]]
    assert_allclose(at_beats, np.array(expected["mv"], float), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_released_review_opens_whole_with_its_beats_on_its_signal(name):
    expected, entry = EXPECTED[name], stored(name)
    assert_is_as_shown(recording_of(entry, fixture(name)), expected)
    for fs in (None, expected["given_fs"], None):
        with ecgviewer.open_study(fixture(name), fs=fs) as study:
            assert study.beats.sample.tolist() == expected["sample"]
            assert ("".join(study.beats.symbol), study.steps) == (
                expected["symbol"],
                expected.get("steps", 2),
            )
            assert_is_as_shown(study.recording, expected)
            in_worker = open_source(json.loads(json.dumps(source_of(study.recording))))
            assert_is_as_shown(in_worker, expected)
            is_told = any("When this review began" in warning for warning in study.warnings)
            assert is_told == (name not in READ_AS_BEFORE)
    assert len(Workspace().reviews()) == 1


def test_a_file_that_is_refused_today_finds_its_review_under_another_name(tmp_path):
    moved = shutil.copy(FIXTURES / "intervals.txt", tmp_path / "other.csv")
    with pytest.raises(RecordingError, match="RR intervals"):
        ecgviewer.open_study(moved)
    stored("intervals.txt")
    with ecgviewer.open_study(moved) as study:
        assert len(study.beats) == 6
        assert "RR intervals" in study.warnings[-1]


def test_todays_reading_begins_a_review_beside_the_released_one():
    path, old = FIXTURES / "dropouts.csv", stored("dropouts.csv")
    with open_in(Workspace(), path, options=ReadOptions()) as study:
        assert (study.recording.fs, len(study.beats)) == (250, 0)
    with ecgviewer.open_study(path) as study:
        assert study.recording.fs == 250
    with open_in(Workspace(), path, review_id=old.id) as study:
        assert_is_as_shown(study.recording, EXPECTED["dropouts.csv"])


def test_a_released_review_takes_a_lead_by_todays_name_if_its_axis_is_the_same():
    stored("opensignals.txt")
    for leads in (["A2"], None):
        with ecgviewer.open_study(FIXTURES / "opensignals.txt", leads=leads) as study:
            assert (study.recording.leads, len(study.beats)) == (("A2",), 6)


def test_another_rate_begins_another_review_and_says_so():
    with ecgviewer.open_study(FIXTURES / "tidy.csv") as study:
        first = study.folder
    with ecgviewer.open_study(FIXTURES / "tidy.csv", fs=250) as study:
        assert study.folder == first
    with ecgviewer.open_study(FIXTURES / "tidy.csv", fs=300) as study:
        assert (study.recording.fs, study.folder == first) == (300, False)
        assert "The one at 250 Hz stays" in study.warnings[-1]


def test_unit_and_start_are_kept_with_the_review(tmp_path):
    (path := tmp_path / "a.csv").write_text(as_text((ECG * 400).round(1)))
    options = ReadOptions(250, "2.5 µV", datetime(2024, 5, 17, 9, 30))
    open_in(Workspace(), path, options=options).close()
    with ecgviewer.open_study(path) as study:
        assert (study.recording.options, study.warnings) == (options, ())
        assert_allclose(whole(open_source(source_of(study.recording))), [ECG], atol=1e-6)


def test_remembered_choices_serve_the_same_layout_only(tmp_path):
    for name, titles, count in [("a", "p,q", 3000), ("b", "p,q", 2000), ("c", "p,r", 3000)]:
        (tmp_path / name).write_text(f"{titles}\n{as_text(BREATHING[:count], ECG[:count])}")
    source = open_signals(tmp_path / "a", ReadOptions())
    remember_choices(Workspace(), source, ImportChoices(("p",), 300, "µV"))
    with ecgviewer.open_study(tmp_path / "b") as study:
        assert (study.recording.leads, study.recording.fs) == (("p",), 300)
        assert study.warnings[-1].endswith("p at 300 Hz in µV")
    (tmp_path / "unplugged").write_text("p,q\n" + as_text(0 * ECG, ECG))
    for name in ("c", "unplugged"):
        with pytest.raises(RecordingError, match="sampling rate"):
            ecgviewer.open_study(tmp_path / name)


def test_a_damaged_file_of_choices_is_done_without(tmp_path, home):
    (path := tmp_path / "a.csv").write_text("t,ecg [mV]\n" + as_text(ROWS / 250, ECG))
    home.mkdir()
    (home / "imports.json").write_text('{"a": [1')
    with ecgviewer.open_study(path) as study:
        assert study.recording.n_samples == open_recording(path).n_samples
