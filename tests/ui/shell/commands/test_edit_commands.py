import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from ecgviewer.core.labels import BEAT_NAMES
from ecgviewer.core.spans import SpanKind
from ecgviewer.ui.widgets.panel import LABEL_KEYS
from tests.support.labels import labels
from tests.support.signing import going_back
from tests.support.window import (
    LEFT,
    NO_MODIFIER,
    answering,
    button,
    choose,
    click,
    drag,
    entering,
    on_strip,
    press,
    settle,
    shown_text,
    type_text,
    visible_beats,
)

LABEL_ROW_PX = 10


@pytest.fixture
def beats(page):
    """The samples of the beats on the strip, of which the one at index 3 is selected."""
    samples = visible_beats(page.context)
    click(page.strip, on_strip(page.strip, samples[3]))
    assert page.context.selection.current == samples[3]
    return samples


def spans(page, kind):
    return [(s.start, s.stop) for s in page.context.study.snapshot().spans if s.kind == kind]


def test_each_label_key_is_one_step_that_changes_one_beat(page, beats):
    study = page.context.study
    before = labels(study)
    for key, symbol in LABEL_KEYS.items():
        press(key)
        assert labels(study) == before | {beats[3]: symbol}
    assert page.inspector.title.endswith("Unclassifiable")
    assert "Decided by first" in page.inspector.details[1]
    assert f"The model had said {before[beats[3]]}" in page.inspector.details[2]
    press(*["Ctrl+Z"] * len(LABEL_KEYS))
    assert labels(study) == before
    assert not page.edit_commands.undo.isEnabled()
    press("Ctrl+Shift+Z")
    assert study.steps == 1


def test_the_menu_has_every_symbol(window, page, beats):
    listed = {action.text()[:1] for action in page.edit_commands.label_menu.actions()}
    assert listed >= BEAT_NAMES.keys()
    choose(window, "Label", "j   Junctional escape")
    assert labels(page.context.study)[beats[3]] == "j"


def test_the_mouse_alone_can_label(page, beats):
    click(button(page.inspector, "Q"))
    assert labels(page.context.study)[beats[3]] == "Q"
    click(button(page.inspector, "✕"))
    assert beats[3] not in labels(page.context.study)


def test_enter_confirms(page, beats):
    before = labels(page.context.study)
    press("Return")
    assert labels(page.context.study) == before
    assert page.context.beats.sample[page.context.beats.decided].tolist() == [beats[3]]


def test_a_deleted_beat_is_inserted_again_on_its_qrs(page, beats):
    context = page.context
    press("Del")
    assert visible_beats(context) == beats[:3] + beats[4:]
    assert context.selection.current == beats[4]
    beside = QPointF(*on_strip(page.strip, beats[3] + 20)).toPoint()
    QTest.mouseDClick(page.strip, LEFT, NO_MODIFIER, beside)
    assert visible_beats(context) == pytest.approx(beats, abs=10)
    assert context.selection.current == visible_beats(context)[3]


def test_insert_and_move_by_key(page, beats):
    context = page.context
    press("Del", "Left")
    while context.selection.place < beats[3] - 15:
        press("Ctrl+Right")
    press("I")
    inserted = context.selection.current
    assert inserted == pytest.approx(beats[3], abs=10)
    press("Alt+Right")
    assert visible_beats(context)[3] == context.selection.current == inserted + 4


def test_dragging_a_label_moves_the_beat_in_one_step(page, beats):
    points = [on_strip(page.strip, beats[3] + shift, LABEL_ROW_PX) for shift in (0, 25, 40)]
    drag(page.strip, *points)
    assert visible_beats(page.context)[3] == pytest.approx(beats[3] + 40, abs=4)
    press("Ctrl+Z")
    assert visible_beats(page.context) == beats


def test_several_beats_are_labelled_in_one_step(page, beats):
    context, strip = page.context, page.strip
    click(strip, on_strip(strip, beats[6]), Qt.KeyboardModifier.ControlModifier)
    assert context.selection.samples.tolist() == [beats[3], beats[6]]
    click(strip, on_strip(strip, beats[8]), Qt.KeyboardModifier.ShiftModifier)
    assert context.selection.samples.tolist() == beats[6:9]
    press("Right", "Shift+Right", "Shift+Right", "Q")
    assert [s for s, symbol in labels(context.study).items() if symbol == "Q"][:3] == beats[7:10]
    assert context.study.steps == 1


def test_noise_is_marked_counted_and_cleared(page, beats):
    before = spans(page, SpanKind.UNREADABLE)
    drag(page.strip, on_strip(page.strip, 720), on_strip(page.strip, 1800))
    press("Ctrl+U")
    settle(page.context)
    assert spans(page, SpanKind.UNREADABLE)[0] == pytest.approx((720, 1800), abs=4)
    assert "not analysed" in page.status.totals.text()
    press("Ctrl+K")
    assert spans(page, SpanKind.UNREADABLE) == before


def test_a_rhythm_is_marked_by_key_and_resized_by_its_edge(page, beats):
    press("Shift+Right", "Shift+Right", "Ctrl+F")
    assert spans(page, SpanKind.AF)[0] == (beats[3], beats[5] + 1)
    settle(page.context)
    drag(page.strip, on_strip(page.strip, beats[5]), on_strip(page.strip, beats[9]))
    assert spans(page, SpanKind.AF)[0] == pytest.approx((beats[3], beats[9]), abs=4)
    assert page.context.study.steps == 2


def test_a_dangerous_rhythm_stays_in_sight_until_it_is_judged(window, page):
    context = page.context
    context.study.rhythm.mark(SpanKind.VF, 36_000, 41_000)
    settle(context)
    press("Esc")
    assert "Urgent: Ventricular flutter or fibrillation" in shown_text(page.alarm)
    assert window.minimumSizeHint().height() <= 700
    with answering(entering("Reader A"), going_back("rejected 1 urgent episode")):
        press("Ctrl+Return")
    assert context.study.status == "in review"
    click(button(page.alarm, "Confirm"))  # shows it, since it is not on the strip
    assert context.viewport.start < 41_000 and context.viewport.stop > 36_000
    assert not context.findings.episodes[0].verdict
    click(button(page.alarm, "Confirm"))
    settle(context)
    assert context.findings.episodes[0].verdict == "confirmed"
    assert "fibrillation" not in shown_text(page.alarm)
    assert "urgent finding" in shown_text(page.status)


def test_a_bookmark_keeps_its_caption_as_typed(page, beats):
    caption = "<b>Обморок</b> & V"
    with answering(entering(caption)):
        press("B")
    (bookmark,) = page.context.study.notes.bookmarks
    assert (bookmark.sample, bookmark.text) == (beats[3], caption)


def test_typing_labels_no_beat_and_stays_text(window, page, beats):
    name = "<h1>Van Flex</h1>"
    press("Ctrl+8")
    type_text(name)
    press("Left", "Esc")
    study = page.context.study
    assert not study.beats.decided.any()
    assert (study.notes.patient.name, page.context.selection.current) == (name, beats[3])
    assert page.strip.hasFocus()
    assert page.toolbar.patient.text().startswith(name)
    assert page.toolbar.patient.textFormat() == Qt.TextFormat.PlainText


def test_the_reviewers_name_goes_with_the_decision(window, page, beats):
    with answering(entering("Dr. Test")):
        choose(window, "File", "Who Is Working")
    press("V")
    assert page.context.study.decision(beats[3]).reviewer == "Dr. Test"
