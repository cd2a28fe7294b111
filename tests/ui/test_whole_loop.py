"""With the real worker, in a process of its own."""

import json
import subprocess
import sys

import numpy as np
import psutil
import pytest
import wfdb
from PySide6.QtGui import QImage

from ecgviewer.core.beats import Origin
from ecgviewer.core.labels import Group
from ecgviewer.ui.look.theme import LIGHT
from ecgviewer.ui.shell.commands.model_commands import ANALYSING, RETRAINING
from tests.support.labels import labels
from tests.support.window import (
    answering,
    button,
    click,
    entering,
    near,
    on_strip,
    opened,
    press,
    rgb,
    settle,
    shown_text,
    visible_beats,
    wait_until,
)


@pytest.fixture
def corrected(window, demo_header):
    """The sample recording with one correction, ready for Retrain."""
    window.open_commands.open_path(demo_header)
    page = opened(window)
    click(page.strip, on_strip(page.strip, visible_beats(page.context)[3]))
    press("F")
    return page


def worker_of(page, title):
    return psutil.Process(page.context.activities.find(title).task.pid)


def test_open_label_correct_retrain_export_and_reopen(window, data, tmp_path):
    with answering(entering(data / "mitdb" / "200.hea")):
        press("Ctrl+O")
    wait_until(lambda: window.page and window.page.context.activities.find(ANALYSING))
    assert len(window.page.context.beats) == 0  # the trace came first
    page = opened(window)
    context, study = page.context, page.context.study
    assert len(study.beats) == pytest.approx(2601, rel=0.02)
    assert f"{len(study.beats):,} beats" in page.status.totals.text()

    while context.asked_beat is None:  # the findings come first
        press("Space" if context.asked else "O")
        settle(context)
    asked = context.selection.current
    assert asked == context.asked_beat
    press("Return")
    settle(context)
    assert study.beats.origin[study.beats.nearest(asked)] == Origin.ANSWERED

    press("F6", "Home")
    for _ in range(6):
        press("Shift+V")
        corrected = context.selection.current
        assert labels(study)[corrected] == "V"
        press("F")
    assert page.toolbar.retrain.text() == "Retrain · 7 new decisions"
    click(page.toolbar.retrain)
    assert worker_of(page, RETRAINING).is_running()
    press("Right", "A")
    meanwhile, before = context.selection.current, labels(study)
    assert context.activities.find(RETRAINING)
    settle(context)

    after = labels(study)
    assert study.retrained
    assert (after[corrected], after[meanwhile]) == ("F", "A")
    assert page.toolbar.retrain.text() == "Retrain · 1 new decision"
    changed = sorted(s for s in before.keys() | after.keys() if before.get(s) != after.get(s))
    if page.notices.shown.level == "warning":  # a run that has vanished is told first
        assert page.notices.shown.text.startswith("Retrain: no longer found: ")
        press("Esc")
    assert f"Retrained. {len(changed):,} beat" in page.notices.shown.text
    click(button(page.notices, "Show Them"))
    assert context.selection.current in changed
    press("Ctrl+Z")
    assert (labels(study), study.retrained, context.stepper.beat_list) == (before, False, None)
    press("Ctrl+Y")

    with answering(entering(tmp_path)):
        press("Ctrl+E")
    settle(context)
    exported = wfdb.rdann(str(tmp_path / "200"), "atr")
    marks = zip(exported.sample.tolist(), exported.symbol, strict=True)
    assert {sample: symbol for sample, symbol in marks if symbol not in "+~[]"} == after
    assert json.loads((tmp_path / "200.json").read_text())

    press("Ctrl+W", "Return")
    wait_until(lambda: window.page)
    reopened = opened(window).context.study
    assert (labels(reopened), reopened.undo_title) == (after, "Retrain")


def test_a_killed_worker_leaves_the_old_model_and_a_working_window(corrected):
    study = corrected.context.study
    before = labels(study)
    press("Ctrl+R")
    worker_of(corrected, RETRAINING).kill()
    settle(corrected.context)
    assert "Retraining failed" in shown_text(corrected.notices)
    assert (labels(study), study.retrained) == (before, False)
    assert corrected.toolbar.retrain.isEnabled()
    press("S")
    assert labels(study)[corrected.context.selection.current] == "S"


def test_cancel_ends_the_worker(corrected):
    press("Ctrl+R")
    worker = worker_of(corrected, RETRAINING)
    click(corrected.status.activity.cancel)
    assert not worker.is_running()
    assert not corrected.context.study.retrained
    assert "cancelled" in corrected.status.message.text()


def test_closing_the_window_ends_the_worker(window, corrected):
    press("Ctrl+R")
    worker = worker_of(corrected, RETRAINING)
    press("Ctrl+Q")
    assert not window.isVisible()
    assert not worker.is_running()


def test_a_cancelled_analysis_can_be_started_again(window):
    click(button(window, "Try the Demo"))
    wait_until(lambda: window.page and window.page.context.activities.find(ANALYSING))
    page = window.page
    press("Ctrl+.")
    assert not page.context.activities.running
    assert "has not been analysed" in shown_text(page.notices)
    click(button(page.notices, "Analyse"))
    assert worker_of(page, ANALYSING).is_running()
    assert "record 208" in shown_text(page.notices)


def test_the_screenshot_command_draws_the_demo_without_loading_torch(demo_header, tmp_path):
    script = (
        "import sys; from ecgviewer.cli.main import main;"
        "sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
    )
    picture = tmp_path / "demo.png"
    subprocess.run([sys.executable, "-c", script, "--demo", "--screenshot", picture], check=True)
    image = QImage(picture)
    assert (image.width(), image.height()) == (1600, 960)
    overview, strip = np.split(rgb(image)[:520, :1300], [260])
    assert near(overview, LIGHT.groups[Group.V], 60).sum() > 200
    assert near(strip, LIGHT.grid_major).sum() > 10_000
    assert near(strip, LIGHT.trace, 90).any(axis=0)[50:].mean() > 0.6
