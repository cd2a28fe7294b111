import os
import subprocess
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QBuffer, Qt
from PySide6.QtGui import QColor, QImage

from ecgviewer.core.errors import StorageError
from ecgviewer.core.notes import Notes, Status, TimedNote
from ecgviewer.core.patient import Patient
from ecgviewer.core.report_layout import Form, Layout, Pacemaker, Part, StripChoice
from ecgviewer.core.signature import PreRead, Signature
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.calls import CallRules
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.report.document import Document
from ecgviewer.report.pages import SignedPages
from ecgviewer.report.pdf import pdf_of
from ecgviewer.report.trend_charts import Timeline
from ecgviewer.workspace.clinic_settings import ClinicSettings
from tests.support.pdfs import poppler
from tests.support.rhythms import FS, rhythm, span
from tests.support.window import rgb

NOON = datetime(2020, 6, 1, 12)
SMOOTH = Qt.TransformationMode.SmoothTransformation


def busy(**fields):
    symbols = "N" * 150 + "VVVNAAANNN" + "V" * 70 + "N" * 20 + "VN" * 4 + "N" * 1300
    return rhythm(symbols, {300: 4.0}, spans=(span(SpanKind.AF, 10, 100),), **fields)


def with_layout(**choices):
    return busy(notes=Notes(layout=Layout(**choices)))


@pytest.fixture
def letterhead(home, qapp):
    logo, buffer = QImage(60, 20, QImage.Format.Format_ARGB32), QBuffer()
    logo.fill(QColor(0, 90, 200, 128))
    logo.save(buffer, "PNG")
    ClinicSettings("Test <b>Clinic\nFirst Street", bytes(buffer.data().data())).write(home)


def test_the_short_form_keeps_to_three_pages_and_says_what_it_leaves_out(pages_of):
    diary = tuple(TimedNote(second * FS, f"Entry {second}") for second in range(400, 1400, 5))
    notes = Notes(
        diary=(TimedNote(260 * FS, "Fainted"), *diary), bookmarks=(TimedNote(FS, "Mine"),)
    )
    first, *others = pages_of(busy(notes=notes), form=Form.SHORT, paper="Letter")
    assert len(others) == 2 and "more strips" in others[-1] and "Mine" in "".join(others)
    assert "Fainted" in first and "pause of 4 s" in first and "more, with no graver" in first


def test_five_real_minutes_take_at_most_four_pages(demo_study, qapp):
    assert len(Document(demo_study.snapshot())) <= 4


@pytest.mark.parametrize(
    ("part", "title"),
    [(Part.FIGURES, "Figures"), (Part.VARIABILITY, "SDNN"), (Part.METHOD, "Thresholds and")],
)
def test_a_section_can_be_switched_off(pages_of, part, title):
    shown = rhythm("N" * 20)
    hidden = replace(shown, notes=Notes(layout=Layout(hidden=(part,))))
    assert title in "".join(pages_of(shown)) and title not in "".join(pages_of(hidden))


def test_with_every_section_off_the_findings_remain(pages_of):
    (only,) = pages_of(with_layout(hidden=tuple(Part), pacemaker=Pacemaker("DDD", 60)))
    assert "Sustained ventricular tachycardia: 1" in only and "DDD, lower rate 60 bpm" in only


def test_a_swapped_strip_is_titled_by_what_it_shows(pages_of):
    strips = (
        StripChoice("front", sample=50 * FS, caption="<i>Note"),
        StripChoice("sustained_vt:sustained_vt:longest", sample=1000 * FS),
        StripChoice("pause:pause:longest", shown=False),
    )
    first, *others = pages_of(with_layout(strips=strips))
    assert "Atrial fibrillation 90 beats, 1 min 30 s, 60 bpm · at 0:00:10 <i>Note" in first
    printed = "".join(others).split("Strips")[1]
    assert printed.startswith(" Sinus rhythm 60 bpm · at 0:16:36") and "Pause 4 s" not in printed


def test_the_page_says_who_signed_what_was_unchecked_and_what_it_replaces(pages_of):
    one, two = Signature(1, "Reader A", NOON), Signature(2, "Reader B", NOON.replace(day=2))
    snapshot = rhythm("N" * 400 + "VVVN", replaces=one)
    pending = pages_of(snapshot)[0]
    assert "Preliminary amendment" in pending and "Until then that one stands" in pending
    assert "A draft, written by rule" in pending
    signed = replace(snapshot, signature=two, status=Status.FINISHED, pre_read=PreRead("C", NOON))
    first = pages_of(signed)[0]
    for text in (
        "Amended report, version 2",
        "replaces version 1, which Reader A signed on 2020-06-01 at 12:00",
        "Conclusion None was written.",
        "Pre-read by C",
        "Signed by Reader B on 2020-06-02",
        "Not checked at signing: non-sustained ventricular tachycardia.",
    ):
        assert text in first


def test_the_last_recording_is_compared_and_a_small_fall_is_called_chance(pages_of):
    previous = replace(MainFigures.of(rhythm("NNNV" * 25).summary), start_time=NOON)
    second = pages_of(rhythm("NNNNNNNNNV" * 10, previous=previous))[1]
    assert second.index("2020-06-01") < second.index("25%") < second.index("This one")
    assert "fell by 60%, which is within" in second and "has not been signed" in second


def test_the_clinic_s_letterhead_and_calls_are_printed(pages_of, pdf, home, letterhead):
    snapshot = rhythm("N" * 20, {9: 4.0})
    first = pages_of(snapshot)[0]
    assert first.startswith("Test <b>Clinic First Street") and "at once: pause." in first
    assert len(poppler("pdfimages", "-list", pdf).splitlines()) == 3
    ClinicSettings(calls=CallRules({})).write(home)
    assert "at once" not in pages_of(snapshot)[0]


def test_verapdf_passes_it_as_pdf_a(pages_of, pdf, letterhead):
    if not (prefix := os.environ.get("ECGVIEWER_TEST_VERAPDF")):
        pytest.skip("set ECGVIEWER_TEST_VERAPDF to a conda environment that has verapdf")
    pages_of(busy(notes=Notes(Patient("Иванова 王 \U0003fff0"), conclusion="Ζάλη שלום 😀")))
    programs = Path(prefix, "bin")
    judged = subprocess.run(
        [programs / "verapdf", "--flavour", "1b", "--format", "text", "--verbose", pdf],
        env={"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert judged.stdout.startswith("PASS"), judged.stdout + judged.stderr


def test_the_preview_looks_like_the_stored_pdf(qapp):
    document = Document(busy(), form=Form.SHORT)
    stored = SignedPages(pdf_of(document))
    assert len(stored) == len(document)
    assert stored.size_mm.toTuple() == pytest.approx((210, 297), abs=0.2)
    ours, theirs, other = (
        rgb(pages.picture(number, 840).scaled(42, 60, mode=SMOOTH)).astype(int)
        for pages, number in ((document, 0), (stored, 0), (stored, 1))
    )
    assert abs(ours - theirs).mean() < abs(ours - other).mean() / 2
    with pytest.raises(StorageError):
        SignedPages(b"no PDF")


def test_the_short_form_does_not_repeat_the_first_page_s_strip(pages_of):
    assert "".join(pages_of(rhythm("N" * 200), form=Form.SHORT)).count("Typical rhythm") == 1


def test_a_crowded_page_keeps_the_lane_of_its_first_finding(qapp):
    symbols = "N" * 200 + "VVV" + "N" * 800
    snapshot = rhythm(symbols, {300: 2.2}, spans=(span(SpanKind.AF, 10, 130),))
    written = []
    canvas = SimpleNamespace(text=lambda x, y, text, *_: written.append(text), box=lambda *_: None)
    Timeline(snapshot).lanes(1).paint(canvas)
    assert written == ["AF"]
