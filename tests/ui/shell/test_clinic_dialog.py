from PySide6.QtGui import QImage

from ecgviewer.findings.calls import Call
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.workspace.clinic_settings import ClinicSettings
from ecgviewer.workspace.open_study import open_study
from tests.support.window import answering, button, choose, click, entering, press, type_text


def test_what_is_set_once_is_kept_and_new_reviews_begin_with_it(window, demo_study, home, tmp_path):
    picture = QImage(3000, 1000, QImage.Format.Format_RGB32)
    picture.fill("blue")
    picture.save(str(tmp_path / "logo.png"))
    (tmp_path / "text.png").write_text("no picture")

    def set_pause(dialog):
        dialog.boxes["pause_s"].setValue(2.5)
        press("Return")

    def fill_in(dialog):
        click(dialog.letterhead.viewport())
        type_text("Test Clinic")
        dialog.phrases.setPlainText("One.\n\n Two. ")
        dialog.calls[Call.AF][0].click()
        dialog.calls[Call.VT][1].setValue(4)
        with answering(entering(tmp_path / "text.png")):
            click(button(dialog, "Logo"))
        assert "text.png is no picture" in dialog.complaint.text()
        with answering(entering(tmp_path / "logo.png")):
            click(button(dialog, "Logo"))
        with answering(set_pause):
            click(button(dialog, "Thresholds"))
        click(button(dialog, "Save"))

    with answering(fill_in):
        choose(window, "File", "Clinic Settings")
    stored = ClinicSettings.read(home)
    assert (stored.letterhead, stored.phrases) == ("Test Clinic", ("One.", "Two."))
    assert Call.AF not in stored.calls.limits and stored.calls.limits[Call.VT] == 4
    assert QImage.fromData(stored.logo).width() == 720
    (tmp_path / "new.txt").write_text("0.1\n0.2\n" * 1000)
    with open_study(tmp_path / "new.txt", fs=200, leads=["ECG"]) as new:
        assert new.snapshot().thresholds == Thresholds(pause_s=2.5) and not new.steps
    with open_study(demo_study.recording.path) as old:
        assert old.snapshot().thresholds == Thresholds()


def test_damaged_settings_and_a_letterhead_that_is_too_long_are_told(window, home):
    home.mkdir(exist_ok=True)
    (home / "clinic.json").write_text('{"thresholds": {"pause_s": 99}}')

    def overfill(dialog):
        assert "cannot be read" in dialog.complaint.text()
        dialog.letterhead.setPlainText("x" * 5000)
        click(button(dialog, "Save"))
        assert "not 5,000" in dialog.complaint.text()
        click(button(dialog, "Cancel"))

    with answering(overfill):
        choose(window, "File", "Clinic Settings")
    assert "99" in (home / "clinic.json").read_text()
