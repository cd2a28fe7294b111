from datetime import datetime

import numpy as np
from numpy.testing import assert_allclose

from ecgviewer.ui.look.theme import current_theme
from tests.support.device_files import BREATHING, ECG, ROWS, labchart, opensignals
from tests.support.recording_files import as_text, whole
from tests.support.window import (
    answering,
    button,
    choose,
    click,
    clicking,
    drop,
    near,
    pixels,
    press,
    shown_text,
    type_text,
    wait_until,
)


def written(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def open_file(window, path, *answers):
    """The recording that is on screen afterwards, without waiting for its analysis."""
    with answering(*answers):
        drop(window, path)
        wait_until(lambda: not window.app.activities.running)
    return window.page and window.page.context.recording


def retype(mnemonic, text):
    press(f"Alt+{mnemonic}", "Ctrl+A")
    type_text(text)


def ticked(dialog):
    return [row.tick.accessibleName() for row in dialog.rows if row.tick.isChecked()]


def test_a_file_that_needs_no_guess_opens_at_once(window, tmp_path):
    assert open_file(window, written(tmp_path, "a.txt", labchart())).leads == ("ECG",)


def test_the_guesses_are_shown_and_enter_accepts_them(window, tmp_path):
    def answer(dialog):
        assert (ticked(dialog), dialog.rate.text()) == (["A2"], "250")
        assert (dialog.unit.currentText(), dialog.start.text()) == (
            "2.9297 µV",
            "2024-05-17 09:30:00",
        )
        assert "the ECG is in A2" in shown_text(dialog)
        is_ink = near(pixels(dialog.rows[2].trace), current_theme().trace, 90)
        peaks = np.flatnonzero(is_ink[: len(is_ink) // 4].any(axis=0))
        assert np.count_nonzero(np.diff(peaks, prepend=-99) > 20) == 7  # beats in six seconds
        press("Return")

    path = written(tmp_path, "a.txt", opensignals(sensors=("RAW", "RAW")))
    assert open_file(window, path, answer).leads == ("A2",)


def test_everything_can_be_changed_and_bad_entries_are_explained(window, tmp_path):
    def answer(dialog):
        for mnemonic, bad, complaint, good in [
            ("R", "fast", "is not a rate", "300"),
            ("U", "mmHg", "is not a unit", "2.5 uV"),
            ("S", "01/02/2024 9:30", "is not a start", "2024-02-01 9:30"),
        ]:
            retype(mnemonic, bad)
            press("Return")
            assert complaint in shown_text(dialog)
            retype(mnemonic, good)
        assert ticked(dialog) == ["<b>q & r"]
        click(dialog.rows[1].trace)
        click(button(dialog, "Open"))
        assert "Tick from 1 to 12" in shown_text(dialog)
        click(dialog.rows[0].trace)
        click(button(dialog, "Open"))

    path = written(tmp_path, "a.csv", "p,<b>q & r\n" + as_text(BREATHING, ECG))
    recording = open_file(window, path, answer)
    assert (recording.leads, recording.fs) == (("p",), 300)
    assert recording.start_time == datetime(2024, 2, 1, 9, 30)
    assert_allclose(whole(recording), [BREATHING * 0.0025], atol=1e-9)


def test_cancelling_begins_no_review(window, tmp_path):
    path = written(tmp_path, "a.csv", as_text(ECG))
    assert open_file(window, path, clicking("Cancel")) is None
    assert window.app.workspace.reviews() == []


def test_the_next_file_of_a_layout_opens_alike_and_offers_the_settings(window, tmp_path):
    def first(dialog):
        type_text("250")
        press("Return")

    def corrected(dialog):
        assert dialog.rate.text() == "250"
        retype("R", "500")
        click(dialog.remember, (8, 8))
        press("Return")

    paths = [tmp_path / f"{n}.npy" for n in range(3)]
    for n, path in enumerate(paths):
        np.save(path, np.array([BREATHING, ECG])[:, n:])
    open_file(window, paths[0], first)
    recording = open_file(window, paths[1])
    assert (recording.path, recording.fs, recording.leads) == (paths[1], 250, ("Channel 2",))
    wait_until(lambda: "an earlier file of this layout" in shown_text(window.notices))
    with answering(corrected):
        click(button(window.notices, "Import Settings"))
        wait_until(lambda: window.page.context.recording.fs == 500)
    assert open_file(window, paths[2], clicking("Cancel")).path == paths[1]


def test_a_start_set_later_keeps_the_review(window, tmp_path):
    def answer(dialog):
        retype("S", "22:15")
        press("Return")

    open_file(window, written(tmp_path, "a.csv", "t,ecg [mV]\n" + as_text(ROWS / 250, ECG)))
    with answering(answer):
        choose(window, "File", "Import Settings")
        wait_until(lambda: window.page.context.recording.start_time)
    assert window.page.context.clock(250) == "22:15:01"
    assert len(window.app.workspace.reviews()) == 1


def test_a_list_of_intervals_gets_no_preview(window, tmp_path):
    rr = np.random.default_rng(0).normal(800, 40, 300).round()
    assert open_file(window, written(tmp_path, "rr.txt", as_text(rr))) is None
    assert "RR intervals" in shown_text(window.notices)
