import os
import random

import numpy as np
import pytest

from ecgviewer.workspace.background import start_analysis_of
from ecgviewer.workspace.clinic_settings import ClinicSettings
from ecgviewer.workspace.shared import link
from ecgviewer.workspace.shared.errors import OfflineError
from ecgviewer.workspace.shared.membership import Membership
from ecgviewer.workspace.shared.recordings import Recordings
from tests.support.clinic import PHYSICIAN, TECHNICIAN, label


def test_settings_and_models_reach_every_desk_and_so_does_a_deletion(clinic):
    first, second = clinic.workspace(TECHNICIAN), clinic.workspace(PHYSICIAN)
    ClinicSettings(letterhead="One").write(first.root)
    name = first.models.add(first.models.path()).name
    first.refresh()
    second.refresh()
    assert ClinicSettings.read(second.root).letterhead == "One"
    ClinicSettings(letterhead="Two").write(second.root)
    second.models.delete(name)
    second.refresh()
    first.refresh()
    assert ClinicSettings.read(first.root).letterhead == "Two"
    assert name not in [card.name for card in first.models.all()]


def test_a_worker_gets_the_password_that_was_typed(clinic, tmp_path):
    Membership(clinic.postgres.url(clinic.database, TECHNICIAN)).use()
    clinic.sql("UPDATE reviews SET has_findings = false")
    start_analysis_of(tmp_path / "recordings" / "demo.hea").wait()
    assert clinic.sql("SELECT has_findings FROM reviews") == [(True,)]
    assert "ECGVIEWER_CLINIC" not in os.environ


def cut_off(*_):
    raise OfflineError("The clinic's server does not answer")


def test_an_old_working_copy_is_deleted_only_once_the_server_has_all_of_it(clinic, monkeypatch):
    with monkeypatch.context() as patch:
        with clinic.open(TECHNICIAN) as study:
            patch.setattr(link.Link, "_sync", cut_off)
            label(study, 3)
        monkeypatch.setattr("ecgviewer.workspace.shared.shared_workspace.KEPT_FOR_S", -1)
        clinic.workspace(TECHNICIAN)
        assert study.folder.exists()
    assert clinic.workspace(TECHNICIAN).reviews()[0].reader == "Reader A"
    assert not study.folder.exists()


@pytest.mark.parametrize("seed", range(3))
def test_any_edits_with_any_breaks_arrive_as_they_were_made(clinic, monkeypatch, seed):
    chance, study, reader = random.Random(seed), clinic.open(TECHNICIAN), clinic.open(PHYSICIAN)
    edits = [
        lambda: label(study, chance.randrange(400), chance.choice("NVAE")),
        lambda: study.delete([study.beats.sample[chance.randrange(400)]]),
        lambda: study.set_rhythm(start := chance.randrange(90_000), start + 4000, "af"),
        lambda: study.set_patient(name=f"Patient {chance.random()}"),
        lambda: study.mark_seen(start := chance.randrange(90_000), start + 2000),
        *[study.undo] * 2,
        study.redo,
    ]
    for _ in range(6):
        with monkeypatch.context() as patch:
            if chance.random() < 0.5:
                patch.setattr(link.Link, "_sync", cut_off)
            for edit in chance.choices(edits, k=4):
                edit()
        label(study, chance.randrange(400), "r")
        reader.catch_up()
        assert np.array_equal(reader.beats.symbol, study.beats.symbol)
        for fact in ("rhythms", "notes", "steps", "undo_title", "redo_title"):
            assert getattr(reader, fact) == getattr(study, fact)
        assert (reader.audit(), reader.seen.tolist()) == (study.audit(), study.seen.tolist())


def test_a_path_is_stored_from_the_shared_folder_on(tmp_path):
    inside, outside = str(tmp_path / "share" / "a" / "r.hea"), str(tmp_path / "own" / "r.hea")
    assert Recordings(str(tmp_path / "share")).shared_path(inside) == "a/r.hea"
    assert Recordings(str(tmp_path / "share")).shared_path(outside, "a/r.hea") == outside
    assert Recordings("").shared_path(inside, "a/r.hea") == "a/r.hea"
