"""A workstation, and then the server too, are killed in the midst of edits, signing and sending."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path

from ecgviewer.workspace.hospital.outbox import send_waiting, waiting
from ecgviewer.workspace.hospital.servers import Servers
from tests.support.clinic import PHYSICIAN, TECHNICIAN, labelled
from tests.support.servers import wait_until

#: The last word that the workstation says before each kill, and whether the server dies first.
ROUNDS = [("edit", False), ("signed", False), ("sent", True), ("edit", True), ("signed", True)]


def test_nothing_that_was_confirmed_is_lost_and_no_report_is_filed_twice(clinic, orthanc, tmp_path):
    chance, confirmed = random.Random(0), []
    with clinic.open(PHYSICIAN) as study:
        study.set_patient(name="Test Patient", identifier="killed")
    Servers(dicom=orthanc.server).write((workspace := clinic.workspace(PHYSICIAN)).root)
    workspace.refresh()
    for word, with_server in ROUNDS:
        command = [sys.executable, "-m", "tests.workspace.shared.killed_workstation"]
        with subprocess.Popen(
            [*command, tmp_path / PHYSICIAN / "share" / "demo.hea"],
            cwd=Path(__file__).parents[3],
            env=os.environ | clinic.environment(PHYSICIAN),
            stdout=subprocess.PIPE,
            text=True,
        ) as desk:
            try:
                said = read_until(desk, "sent") + read_until(desk, word)
                time.sleep(chance.uniform(0, 0.03))
                if with_server:
                    clinic.postgres.kill()
                    said += read_until(desk, "refused")
            finally:
                desk.kill()
            confirmed += [line.split() for line in (*said, *desk.stdout)]
        clinic.postgres.ensure_running()

        wait_until(lambda: not clinic.sql("SELECT FROM held"), "the review to be freed")
        with clinic.open(TECHNICIAN, to_read=True) as other:
            shared = {int(each[1]) for each in confirmed if each[-1] == "shared"}
            assert shared <= set(labelled(other))
            assert len(other.signatures.versions) >= max(numbers(confirmed, "signed"))
        bring_back_any_conflict(clinic.workspace(PHYSICIAN))

    study = clinic.open(TECHNICIAN)
    assert numbers(confirmed, "edit") <= set(labelled(study))
    edits = [each for each in study.audit() if each.deed.subject == "beats"]
    assert len(edits) == len(labelled(study))
    send_waiting(workspace := clinic.workspace(TECHNICIAN), "Reader A")
    assert waiting(workspace) == []
    filed = [(int(tags["InstanceNumber"]), pdf) for tags, pdf in orthanc.reports_of("killed")]
    assert len(filed) == len(dict(filed))
    assert {*numbers(confirmed, "sent"), len(study.signatures.versions)} <= dict(filed).keys()
    assert all(pdf == study.signatures.pdf(version) for version, pdf in filed)


def read_until(desk, word):
    said = [desk.stdout.readline()]
    while not said[-1].startswith(word):
        assert said[-1], "the workstation has ended by itself"
        said.append(desk.stdout.readline())
    return said


def numbers(confirmed, word):
    return {int(each[1]) for each in confirmed if each[0] == word}


def bring_back_any_conflict(workspace):
    """There is one if a signature arrived without its confirmation, and edits went on."""
    for kept in workspace.kept_aside():
        if kept.is_conflict:
            workspace.bring_back(kept)
