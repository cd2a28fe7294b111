import re
import shutil
import time
from dataclasses import replace

import numpy as np
import pytest

from ecgviewer.core.errors import JobError
from ecgviewer.core.model_card import DEFAULT_MODEL
from ecgviewer.core.notes import Notes
from ecgviewer.core.patient import Patient
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.stored.model_file import read_card
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.workspace.clinic_model.launcher import start_clinic_training
from ecgviewer.workspace.clinic_model.patients import divided, remember_roles, reviewed_patients
from ecgviewer.workspace.clinic_model.verdict import Score
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.open_study import open_in, passing_study
from ecgviewer.workspace.shared.moving import move_in
from ecgviewer.workspace.workspace import Workspace
from tests.support.clinic import PHYSICIAN, TECHNICIAN

#: DS1 patients, each with the start, in minutes, of a two-minute excerpt that has many V beats.
EXCERPTS = {"116": 9, "119": 0, "205": 4, "208": 0, "215": 0, "223": 9, "106": 12}
PATIENTS = len(EXCERPTS) - 1


def call_ventricular_beats_aberrant(study):
    """A habit of the clinic that no shipped model has."""
    study.relabel(study.beats.sample[study.beats.symbol == "V"], "a")
    study.finish()


@pytest.fixture(scope="module")
def reviewed(data, tmp_path_factory):
    """Two minutes of each patient, with one lead or two. The last patient is not reviewed."""
    folder = tmp_path_factory.mktemp("clinic")
    workspace, headers = Workspace(folder / "workspace"), []
    for number, (name, minute) in enumerate(EXCERPTS.items()):
        source = open_recording(data / "mitdb" / f"{name}.hea")
        signal = source.read(*(round(60 * at * source.fs) for at in (minute, minute + 2)))
        recording = ArrayRecording.of(signal[: 2 - number % 2], source.fs)
        headers.append(write_signal(recording, folder, name, force=True)[0])
    for header in headers[:PATIENTS]:
        with open_in(workspace, header, in_process=True) as study:
            study.analyze()
            call_ventricular_beats_aberrant(study)
    return workspace, headers


@pytest.fixture
def workspace(reviewed, home):
    shutil.copytree(reviewed[0].root, home)
    return Workspace()


@pytest.fixture
def headers(reviewed):
    return reviewed[1]


def trained(workspace):
    return start_clinic_training(workspace, in_process=True).wait()


def patients_in(workspace, folder):
    return reviewed_patients(workspace, read_card(workspace.models.path()), folder)


@pytest.fixture(scope="module")
def after_training(reviewed, tmp_path_factory):
    """A copy of the workspace that the worker has trained in, the result, and its progress."""
    workspace = Workspace(shutil.copytree(reviewed[0].root, tmp_path_factory.mktemp("after") / "w"))
    shares = []
    return workspace, start_clinic_training(workspace).wait(shares.append), shares


def test_it_learns_the_clinic_s_habit_in_the_worker_and_labels_a_new_patient(
    after_training, headers, home
):
    with passing_study(headers[-1]) as study:
        study.analyze()
        ventricular = study.beats.symbol == "V"
    assert ventricular.sum() >= 10
    trained_in, result, shares = after_training
    workspace = Workspace(shutil.copytree(trained_in.root, home, dirs_exist_ok=True))

    assert result.model == workspace.models.default == "clinic"
    assert "learned from 4 patients and was tested on 2 others" in result.text
    assert "New model: on" in result.text and f"Current model, {DEFAULT_MODEL}: on" in result.text
    assert shares == sorted(shares) and len(set(shares)) > 3
    card = workspace.models.all()[0]
    assert (card.origin, card.figures["Built on"]) == ("clinic", DEFAULT_MODEL)
    with passing_study(headers[-1]) as study:
        study.analyze()
        assert study.model == "clinic"
        assert np.mean(study.beats.symbol[ventricular] == "S") > 0.8
        assert np.mean(study.beats.symbol[~ventricular] == "N") > 0.8


def test_in_a_shared_clinic_it_learns_from_other_desks_and_labels_at_all(
    reviewed, clinic, monkeypatch
):
    assert len(list(move_in(reviewed[0], clinic.workspace(TECHNICIAN)))) == PATIENTS
    clinic.sit_at(monkeypatch, PHYSICIAN)
    assert "learned from 4 patients and was tested on 2" in trained(current_workspace()).text
    assert clinic.workspace(TECHNICIAN).models.default == "clinic"
    roles = clinic.sql("SELECT model_role, count(*) FROM reviews GROUP BY 1 ORDER BY 1")
    assert roles == [("", 1), ("set aside", 2), ("training", 4)]


def test_training_again_on_the_same_reviews_adds_no_model(after_training, home):
    workspace = Workspace(shutil.copytree(after_training[0].root, home))
    again = trained(workspace)
    assert again.model is None and "already learned" in again.text
    assert [card.name for card in workspace.models.all() if card.origin == "clinic"] == ["clinic"]


def test_a_model_that_does_worse_on_the_patients_set_aside_is_not_kept(workspace, tmp_path):
    _, set_aside = divided(patients_in(workspace, tmp_path)[0])
    for (review,) in set_aside:
        with open_in(
            workspace, next(e.path for e in workspace.reviews() if e.id == review.folder.name)
        ) as study:
            study.relabel(study.beats.sample[study.beats.symbol == "a"], "V")
            study.finish()
    before = workspace.models.all()
    result = trained(workspace)
    assert result.model is None and f"{DEFAULT_MODEL} stays" in result.text
    # A model that had learned from these patients too would call their beats V, as they do.
    assert float(re.search(r"New model: on ([\d.]+)%", result.text)[1]) > 60
    assert workspace.models.all() == before


def test_with_too_few_patients_it_says_how_many_more_and_why_some_were_left_out(
    workspace, headers, tmp_path
):
    with open_in(workspace, headers[0]) as study:
        study.undo(), study.undo()
        study.confirm(study.beats.sample[:3])
    moved = [shutil.copy(headers[1].with_suffix(end), tmp_path) for end in (".hea", ".dat")]
    open_in(workspace, tmp_path / headers[1].name).close()
    shutil.move(moved[1], tmp_path / "elsewhere")

    result = trained(workspace)
    assert result.model is None
    assert "4 so far" in result.text and "review 2 more" in result.text
    assert "1 review with fewer than 10 decided beats" in result.text
    assert "1 review whose recording is missing or has changed" in result.text


def test_two_recordings_of_one_patient_stay_together(workspace, headers, tmp_path):
    people = [Patient("Test Person"), Patient("person  TEST", "7"), Patient(identifier="7")]
    for header, patient in zip(headers, people, strict=False):
        with open_in(workspace, header) as study:
            study.set_notes(replace(Notes(), patient=patient))
            study.finish()
    assert sorted(map(len, patients_in(workspace, tmp_path)[0])) == [1, 1, 1, 3]


def test_a_patient_who_taught_one_model_never_judges_the_next(workspace, tmp_path):
    patients, _ = patients_in(workspace, tmp_path)
    taught, set_aside = divided(patients[2:])
    remember_roles(taught, set_aside)
    taught_now, set_aside_now = divided(patients)
    assert set_aside_now == set_aside and taught_now == taught + patients[:2]


def test_cancel_changes_nothing(workspace):
    before = workspace.models.all()
    task = start_clinic_training(workspace)
    while not task.progress and not task.poll():
        time.sleep(0.005)
    task.cancel()
    with pytest.raises(JobError, match="Cancelled"):
        _ = task.result
    assert workspace.models.all() == before and not list(workspace.jobs.iterdir())


def test_a_gain_on_one_measure_does_not_excuse_a_loss_on_the_other():
    assert Score(10, 1).no_worse_than(Score(10, 1))
    assert not Score(5, 1.1).no_worse_than(Score(10, 1))
    assert not Score(11, 0.5).no_worse_than(Score(10, 1))
