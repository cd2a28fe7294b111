import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtGui import QImage

from ecgviewer.core.errors import EcgViewerError, OutputExistsError
from ecgviewer.core.median_beats import UsualMarks
from ecgviewer.core.notes import Notes, Patient, Status, TimedNote
from ecgviewer.core.product import DISCLAIMER
from ecgviewer.core.recording import ArrayRecording, RecorderEvent
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.spans import SpanKind, runs_of
from ecgviewer.dsp.display import RAW
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.episodes.thresholds import Thresholds
from ecgviewer.findings.words.narrative import key_findings
from ecgviewer.findings.words.sections import hrv_section, summary_sections
from ecgviewer.report.example_strips import ExampleStrips
from ecgviewer.report.pdf import write_report
from ecgviewer.report.strip import STRIP_S
from tests.support.conduction import PR_S, SINUS, review
from tests.support.drawn_ecg import between, drawn, relabelled
from tests.support.pdfs import poppler
from tests.support.rhythms import FS, judged, rhythm, span
from tests.support.scripted import between_sinus, of

pytestmark = pytest.mark.usefixtures("qapp")


@pytest.mark.parametrize(("paper", "size_pt"), [("A4", "595 x 842"), ("Letter", "612 x 792")])
def test_a_strip_measures_25_mm_a_second_and_10_mm_a_millivolt(pages_of, pdf, paper, size_pt):
    square_wave = 2.0 * (np.arange(20 * FS) // FS % 2)
    snapshot = replace(rhythm(""), recording=ArrayRecording.of(square_wave, FS))
    pages = pages_of(snapshot, paper=paper, filters=RAW)
    assert size_pt in poppler("pdfinfo", pdf)
    assert len(poppler("pdfimages", "-list", pdf).splitlines()) == 2, "only the list's heading"

    page = str(1 + next(n for n, text in enumerate(pages) if "25 mm/s, 10 mm/mV" in text))
    px_per_mm = 10
    poppler("pdftoppm", "-r", "254", "-f", page, "-l", page, "-singlefile", pdf, pdf)
    image = QImage(f"{pdf}.ppm").convertToFormat(QImage.Format.Format_RGBX8888)
    pixels = np.array(image.constBits()).reshape(image.height(), -1, 4).astype(np.int16)
    pink = pixels[..., 0] - pixels[..., 1] > 20
    top, *_, bottom = np.flatnonzero(pink.mean(axis=1) > 0.5)
    ink = (pixels[top:bottom, :, :3].max(axis=2) < 70)[:, 30 * px_per_mm :]

    levels = np.mean(runs_of(ink.mean(axis=1) > 0.2), axis=0)
    edges = np.mean(runs_of(ink[round(levels.mean())]), axis=0)
    assert np.diff(levels) / px_per_mm == pytest.approx([20], abs=0.15)
    assert np.diff(edges) / px_per_mm == pytest.approx([25] * (len(edges) - 1), abs=0.15)
    assert (edges[5] - edges[0]) / px_per_mm == pytest.approx(125, abs=0.15)
    heavy = np.mean(runs_of(pixels[top + 5, :, 1] < 200), axis=0)
    assert np.diff(heavy) / px_per_mm == pytest.approx([5] * 37, abs=0.15)


def test_the_first_page_keeps_its_order_even_when_everything_is_found(pages_of):
    symbols = "N" * 80 + "VVVNAAANNN" + "V" * 70 + "N" * 20 + "VN" * 4 + "N" * 20
    kinds = (SpanKind.AF, SpanKind.ATRIAL_FLUTTER, SpanKind.VF, SpanKind.UNREADABLE)
    snapshot = rhythm(
        symbols,
        {88: 4.0},
        spans=tuple(span(kind, 15 * n, 15 * n + 12) for n, kind in enumerate(kinds)),
        model="some-model",
        reviewers=("first", "second"),
        notes=Notes(
            Patient(indication="Syncope", medication="None"),
            (TimedNote(100 * FS, "Faint"),),
            conclusion="Admit.",
        ),
    )
    pages = pages_of(snapshot, paper="Letter")
    order = ("Preliminary", "Syncope", "Admit.", "Rhythm and rates", "Findings", "Faint")
    places = [pages[0].index(text) for text in (*order, "Heart rate: mean", "25 mm/s")]
    assert places == sorted(places)
    assert all(finding.text[:40] in pages[0] for finding in key_findings(snapshot.summary))
    assert "Singles" not in pages[0]
    for section in [*summary_sections(snapshot.summary), hrv_section(snapshot.summary)]:
        for row in section.rows:
            assert row.value == "none" or f"{row.label} {row.value}" in pages[1]
    for text in ("some-model", "first, second", "Not analysed 12 s"):
        assert text in pages[1]
    for number, page in enumerate(pages, 1):
        assert DISCLAIMER in page
        assert f"Page {number} of {len(pages)}" in page


@pytest.mark.parametrize(
    ("kind", "lane"),
    [
        (SpanKind.AV_BLOCK_2, "2° AV block"),
        (SpanKind.AV_BLOCK_3, "High-grade block"),
        (SpanKind.NO_CAPTURE, "No capture"),
    ],
)
def test_block_and_loss_of_capture_have_a_lane_under_the_heart_rate(pages_of, kind, lane):
    assert lane in pages_of(rhythm("N" * 80, spans=(span(kind, 10, 20),)))[0]


def test_a_rejected_episode_is_left_out_and_a_changed_threshold_is_stated(pages_of):
    snapshot = rhythm("NNVVVNN", thresholds=Thresholds(pause_s=2.5))
    assert "Non-sustained" in pages_of(snapshot)[0]
    text = " ".join(pages_of(judged(snapshot, EpisodeKind.VT)))
    assert "Non-sustained" not in text
    assert "2.5 s Changed from the default of 2 s" in text


def test_text_stays_text_and_none_is_lost(pages_of):
    words = [f"w{number}" for number in range(2500)]
    notes = Notes(
        Patient(name="Иванова <b>Мария</b>", medication="drug " * 80 + "lastdrug"),
        diary=(TimedNote(FS, "Ζάλη &amp; 😀 " + "x" * 300 + " end"),),
        bookmarks=(TimedNote(2 * FS, "<img src='a.png'>"),),
        conclusion=" ".join(words),
    )
    snapshot = rhythm("N" * 12, notes=notes)
    snapshot.recording.events = (RecorderEvent(3 * FS, "Button pressed"),)
    text = " ".join(pages_of(snapshot))
    assert re.findall(r"\bw\d+", text) == words
    for typed in (
        notes.patient.name,
        "lastdrug",
        "Ζάλη &amp;",
        "x end",
        "<img src='a.png'>",
        "Button pressed",
    ):
        assert typed in text


@pytest.mark.parametrize("signal", [np.zeros(3 * FS), np.full((12, 60 * FS), np.nan), np.zeros(1)])
def test_a_recording_with_no_beats_gets_a_report_that_says_so(pages_of, signal):
    snapshot = replace(rhythm(""), recording=ArrayRecording.of(signal, FS))
    pages = pages_of(snapshot)
    assert "No beats were found" in pages[0] and "none" not in "".join(pages).lower()


def test_a_script_with_no_font_is_not_lost_in_silence(pages_of):
    def first_page(name):
        return pages_of(rhythm("NNN", notes=Notes(Patient(name=name))))[0]

    assert "no font" in first_page("Unassigned \U0003fff0")
    assert "no font" not in first_page("Müller\tИванова\u200c")


def test_strips_show_a_finding_where_it_is_clearest():
    intervals = [0.5] * 40 + [1.5] * 60 + [1] * 100
    snapshot = rhythm("N" * 120 + "VNNV" + "N" * 30 + "V" + "N" * 45, intervals)
    starts = {example.title: example.starts[0] / FS for example in ExampleStrips(snapshot)}
    assert 20 <= starts["Bradycardia"] <= 110 - STRIP_S
    assert starts["Single ventricular beat"] == 165 - STRIP_S / 2


def test_it_can_be_written_from_another_thread(pdf):
    with ThreadPoolExecutor() as pool:
        pool.submit(write_report, rhythm("NNVN"), pdf).result()
    assert pdf.read_bytes().startswith(b"%PDF")


def test_nothing_is_replaced_unasked_or_left_by_a_cancelled_report(pdf):
    def cancel(share):
        if share:
            raise KeyboardInterrupt

    pdf.write_text("old")
    with pytest.raises(OutputExistsError):
        write_report(rhythm("NN"), pdf)
    with pytest.raises(KeyboardInterrupt):
        write_report(rhythm("NN"), pdf, force=True, progress=cancel)
    with pytest.raises(EcgViewerError, match=r"100\.dat"):
        write_report(rhythm("NN"), pdf.with_name("100.dat"), force=True)
    assert [path.read_text() for path in pdf.parent.iterdir()] == ["old"]


def test_intervals_and_st_have_their_page_and_an_episode_its_strip(pages_of):
    levels = [0.0] * 11 + [between(150, 270, -0.2)]
    snapshot = drawn(pr_s=0.24, st_mv=levels)
    front, *others = pages_of(
        replace(snapshot, usual_marks=UsualMarks(0, (None, None, None, 0.35)))
    )
    text = " ".join(others)
    assert "Long PR: 240 ms, as in first-degree AV block." in front
    assert "−0.20 mV in ECG12 from the baseline" in front
    assert "PR 240 ms 240 ms 240 ms long 100%" in text
    assert "and so on every beat: T end +10 ms" in text
    assert all(title in text for title in ("Usual beat, at", "Largest ST shift", "ST in ECG12, mV"))
    strip = text.split("Strips")[-1].split("ST shift, −0.20 mV in ECG12")[1].split("notch")[0]
    assert "ECG12" in strip
    assert "below 40 Hz" in strip, "without the baseline filter"


def test_a_strip_names_what_led_to_no_beat_and_calls_a_paced_beat_so(pages_of):
    beats_s = np.delete(SINUS, [20]) + PR_S
    blocked = " ".join(pages_of(review(SINUS, beats_s))).split("Strips")[-1]
    assert "blocked P" in blocked.split("Second-degree AV block")[1].split("at 0:00")[1]
    paced = " ".join(pages_of(review([], beats_s, "/" * 39, SINUS + 0.1))).split("Strips")[-1]
    assert "no capture" in paced and "Paced Paced" in paced


def test_the_report_says_why_nothing_was_measured(pages_of):
    text = " ".join(pages_of(relabelled(drawn(60), 0, 60, "/")))
    assert "They could not be measured: paced beats." in text


def test_the_report_names_each_rhythm_and_says_none_only_of_what_was_judged(pages_of, scripted):
    parts = [of(each) for each in (Rhythm.WENCKEBACH, Rhythm.MOBITZ_2, Rhythm.JUNCTIONAL)]
    script, extents = between_sinus(*parts, of(Rhythm.AF, 9), lambda s: s.sinus(30), read=True)
    script.uncompared.append(extents[-1])
    study = scripted(script)
    first, *others = pages_of(study.snapshot())
    assert first.index("AV block, Mobitz II: 1 episode") < first.index("AV block, Wenckebach: 1")
    for told in ("Junctional rhythm: 1", "1 spell under 30 s and none longer", "wide and unnamed"):
        assert told in first
    assert "not ruled out" in others[0] and "No ventricular tachycardia" not in first
    assert "".join(others).count("Second-degree AV block, Wenckebach") == 2  # listed, and a strip
    study.set_rhythm(*extents[-1], "sinus")
    assert "No ventricular tachycardia" in pages_of(study.snapshot())[0]


def test_figures_that_are_not_the_signed_ones_are_headed_so(pages_of):
    snapshot = rhythm("N" * 20, status=Status.FINISHED, unsigned="They were worked out again.")
    first = pages_of(snapshot)[0]
    assert "Review finished; these are not the signed figures" in first and "again." in first
