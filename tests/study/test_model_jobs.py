import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import psutil
import pytest

import ecgviewer
from ecgviewer.core.errors import JobError, ModelError
from ecgviewer.core.spans import SpanKind
from ecgviewer.formats.stored.array_file import read_arrays
from ecgviewer.formats.stored.model_file import read_model, write_model
from ecgviewer.workspace.background import start_analysis_of
from ecgviewer.workspace.workspace import Workspace
from tests.support.labels import labels, surest

SCRIPT = """
import sys
import ecgviewer

with ecgviewer.open_study(sys.argv[1]) as study:
    study.analyze()
    sample = study.next_question()
    study.answer(sample, "V")
    study.relabel([sample], "A")
    study.undo(); study.redo()
    study.retrain()
    study.export("out")
    print(len(study.beats.sample), *(m in sys.modules for m in ("torch", "PySide6")))
"""


def stored_networks(home):
    files = [read_arrays(file) for file in home.glob("reviews/*/*.npz")]
    return {arrays["network"].tobytes() for arrays in files if "network" in arrays}


def test_a_plain_script_does_the_whole_loop_without_torch_or_qt(analysed_workspace, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py", analysed_workspace.demo()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    beats, *loaded = done.stdout.split()
    assert 480 < int(beats) < 530
    assert loaded == ["False", "False"]
    assert (tmp_path / "out" / "demo.atr").exists()


def test_retrain_learns_keeps_edits_made_meanwhile_and_is_one_step(demo_header, home):
    with ecgviewer.open_study(demo_header) as study:
        ventricular = study.beats.sample[study.beats.symbol == "V"]
        taught, untaught = ventricular[::2], ventricular[1::2]
        study.relabel(taught, "a")
        task = study.start_retrain()
        (meanwhile,) = surest(study, "N")
        study.relabel([meanwhile], "Q")
        before = labels(study)
        change = task.wait()

        after = labels(study)
        assert {after[sample] for sample in taught} == {"a"}
        assert after[meanwhile] == "Q"
        assert np.mean([after[sample] == "a" for sample in untaught]) > 0.7
        assert "V to a" in change.summary
        assert len(stored_networks(home)) == 2
        assert study.new_corrections == 1
        study.undo()
        assert labels(study) == before
        assert not study.retrained


def test_the_retrained_weights_themselves_hold_what_was_taught(demo_study, home, tmp_path):
    (shipped,) = stored_networks(home)
    ventricular = demo_study.beats.symbol == "V"
    demo_study.relabel(demo_study.beats.sample[ventricular][::2], "a")
    demo_study.retrain()
    (retrained,) = stored_networks(home) - {shipped}
    (tmp_path / "patient.safetensors").write_bytes(retrained)
    opinion = demo_study.start_second_opinion(str(tmp_path / "patient.safetensors")).wait()
    assert np.mean(opinion.symbol[ventricular] == "S") > 0.6


@pytest.mark.parametrize("ending", ["kill", "cancel", "close"])
def test_a_job_that_ends_early_changes_nothing_and_leaves_nothing(demo_header, home, ending):
    with ecgviewer.open_study(demo_header) as study:
        study.relabel(surest(study, "N"), "V")
        before, task = labels(study), study.start_retrain()
        if ending == "kill":
            os.kill(task.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        else:
            task.cancel() if ending == "cancel" else study.close()
        with pytest.raises(JobError, match="Nothing was changed"):
            task.wait()
        assert labels(study) == before
        assert not study.retrained
    assert not list(home.glob("reviews/*/job-*"))


def test_the_worker_stays_for_the_next_job_until_the_review_is_closed(demo_header):
    with ecgviewer.open_study(demo_header) as study:
        study.relabel(surest(study, "N"), "V")
        workers = []
        for fate in ("stays", "is killed while idle", "stays"):
            (task := study.start_retrain()).wait()
            workers.append(psutil.Process(task.pid))
            if fate != "stays":
                (killed := workers[-1]).kill()
                # Linux shows a zombie as soon as the main thread has gone, before the others have.
                with suppress(psutil.NoSuchProcess):  # Windows has no zombies
                    while killed.status() != psutil.STATUS_ZOMBIE or killed.num_threads() > 1:
                        time.sleep(0.01)
        assert workers[0] == workers[1] != workers[2]
    assert not workers[2].is_running()


def test_another_model_alters_no_decision_and_doubles_no_beat(demo_study):
    relabelled, deleted, moved = surest(demo_study, "N", 3)
    demo_study.relabel([relabelled], "V")
    demo_study.delete([deleted])
    demo_study.move(moved, moved + 9)
    demo_study.analyze("dag-cnn")  # it has a detector of its own, whose marks lie elsewhere
    near = [
        {s: label for s, label in labels(demo_study).items() if abs(s - sample) < 50}
        for sample in (relabelled, deleted, moved)
    ]
    assert near == [{relabelled: "V"}, {}, {moved + 9: "N"}]
    assert demo_study.model == "dag-cnn"
    demo_study.undo()
    assert demo_study.model == "holternet"


@pytest.mark.parametrize("meanwhile", [False, True])
def test_a_first_analysis_goes_under_the_edits_made_before_it_ends(meanwhile):
    header, inserted = Workspace().demo(), [100]
    with ecgviewer.open_study(header) as study:
        study.insert(inserted[0], "Q")
        study.rhythm.mark(SpanKind.UNREADABLE, 50_000, 60_000)
        task = study.start_analysis()
        while not task.poll():
            if meanwhile:  # at every turn, so also between the job's end and its storing
                study.relabel(inserted, "Q" if labels(study)[inserted[0]] == "V" else "V")
            time.sleep(0.01)
        shown = labels(study)
    assert len(shown) > 400
    assert not [sample for sample in shown if 50_000 <= sample < 60_000]
    with ecgviewer.open_study(header) as reopened:
        assert labels(reopened) == shown


def test_a_model_that_needs_two_leads_says_so(demo_study):
    with pytest.raises(ModelError, match="needs 2 leads"):
        demo_study.start_second_opinion("dbn-two-lead")


def test_weights_that_do_not_fit_are_refused_from_inside_the_worker(demo_header, tmp_path):
    card, _ = read_model(Workspace().models.path())
    write_model(tmp_path / "odd.safetensors", replace(card, name="odd"), {"w": np.zeros(3)})
    with ecgviewer.open_study(demo_header) as study, pytest.raises(ModelError, match="do not fit"):
        study.analyze(str(tmp_path / "odd.safetensors"))


def test_the_worklist_analyses_and_stores_without_a_window():
    start_analysis_of(Workspace().demo()).wait()
    (entry,) = Workspace().reviews()
    assert (entry.name, entry.status) == ("demo", "new")
    assert entry.beats > 480
