import pytest

from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.ui.tabs.episodes.thresholds_dialog import ThresholdsDialog
from tests.support.tabs import click_row, on_strip, rows
from tests.support.window import activate, button, click, press, settle, type_text, wait_until


@pytest.fixture
def tab(enter):
    return enter("Episodes")


def accepted(tab, kind):
    return tab.context.study.snapshot().summary.episodes.of_kind(kind)


def choose_kind(tab, kind):
    titles = [cells[0] for cells in rows(tab.kinds)]
    click_row(tab.kinds, next(n for n, title in enumerate(titles) if kind.label in title))
    settle(tab.context)


def test_a_new_pause_is_listed_first_at_once_and_shown_on_a_click(tab):
    context = tab.context
    samples = context.beats.sample
    context.study.delete(samples[100:109])
    settle(context)
    # If the P waves of the deleted beats were found, they make it an AV block as well.
    urgent = [cells[0] for cells in rows(tab.table) if cells[0].startswith("⚠")]
    assert urgent[-1].startswith("⚠ Pause")
    click_row(tab.table, len(urgent) - 1)
    assert context.selection.range == (samples[99], samples[109])
    assert on_strip(context, samples[99])


def test_episodes_are_judged_one_after_another(tab, keys):
    choose_kind(tab, EpisodeKind.V_SINGLE)
    singles = len(accepted(tab, EpisodeKind.V_SINGLE))
    assert tab.table.count == singles
    keys("K", "X", "Return")
    assert [cells[5] for cells in rows(tab.table)[:4]] == [
        "✓ confirmed",
        "✕ rejected",
        "✓ confirmed",
        "",
    ]
    assert len(accepted(tab, EpisodeKind.V_SINGLE)) == singles - 1
    assert on_strip(tab.context, tab.table.episodes[3].start)
    keys("Up", "Up", "X")
    assert len(accepted(tab, EpisodeKind.V_SINGLE)) == singles
    keys("Ctrl+Z")
    assert rows(tab.table)[1][5] == "✕ rejected"


def test_a_label_key_relabels_the_episode_and_the_next_key_judges_nothing_unseen(tab, keys):
    choose_kind(tab, EpisodeKind.V_SINGLE)
    singles = tab.table.count
    keys("N")
    assert tab.table.count == singles - 1
    keys("K")
    assert tab.context.study.steps == 1


def test_a_rhythm_is_added_resized_and_removed(tab, keys):
    context, samples = tab.context, tab.context.beats.sample
    context.selection.select_range(samples[50], samples[90])
    menu = tab.mark.menu()
    action = next(a for a in menu.actions() if a.text() == "Atrial fibrillation")
    press("M")
    wait_until(menu.isVisible, 10)
    click(menu, menu.actionGeometry(action).center())
    settle(context)
    episode = tab.table.episode
    assert (episode.kind, episode.start, episode.stop) == (EpisodeKind.AF, *samples[[50, 90]])
    assert any("Atrial fibrillation, burden" in cells[0] for cells in rows(tab.kinds))

    context.selection.select([samples[120]])
    click(button(tab, "]"))
    settle(context)
    context.selection.select([samples[60]])
    type_text("[")
    settle(context)
    (span,) = (span for span in context.study.snapshot().spans if span.kind == SpanKind.AF)
    assert (span.start, span.stop) == (samples[60], samples[120] + 1)
    click(button(tab, "Remove mark"))
    assert not accepted(tab, EpisodeKind.AF)


def test_kinds_and_order_are_chosen_by_key_and_the_cursor_follows_the_strip(tab, keys):
    keys("O")
    assert list(tab.table.episodes.start) == sorted(tab.table.episodes.start)
    keys("G")
    assert tab.table.episodes.kinds == [tab.kinds.kind]
    choose_kind(tab, EpisodeKind.V_SINGLE)
    tab.context.selection.select([tab.table.episodes[7].start])
    assert tab.table.current == 7


def test_the_list_opens_at_its_top_wherever_the_strip_is(page, enter):
    context = page.context
    context.study.rhythm.mark(SpanKind.AF, 50_000, 60_000)
    context.selection.go_to(55_000)
    assert enter("Episodes").table.current is None


def test_thresholds_change_the_list(tab, keys):
    assert not accepted(tab, EpisodeKind.BRADYCARDIA)
    tab.context.study.delete(tab.context.beats.sample[1::2])
    keys("T")
    dialog = tab.findChild(ThresholdsDialog)
    activate(dialog)
    box = dialog.boxes["bradycardia_bpm"]
    box.setFocus()
    box.selectAll()
    type_text("90")
    keys("Return")
    assert tab.context.study.snapshot().thresholds.bradycardia_bpm == 90
    assert "Bradycardia" in [cells[0] for cells in rows(tab.table)]


def test_the_list_opens_at_its_most_serious_though_a_single_beat_is_selected(page, enter):
    singles = page.context.study.snapshot().episodes.of_kind(EpisodeKind.V_SINGLE)
    page.context.selection.go_to_beat(singles[len(singles) - 1].start)
    assert enter("Episodes").table.verticalScrollBar().value() == 0


def test_several_episodes_are_judged_in_one_step(tab, keys):
    choose_kind(tab, EpisodeKind.V_SINGLE)
    keys("Shift+Down", "Shift+Down", "X")
    assert [cells[5] for cells in rows(tab.table)[:4]] == [*["✕ rejected"] * 3, ""]
    keys("Ctrl+A", "K")
    assert accepted(tab, EpisodeKind.V_SINGLE).confirmed.sum() == tab.table.count
    assert tab.context.study.steps == 2


def test_an_urgent_episode_that_is_out_of_sight_is_not_rejected(tab, keys):
    study = tab.context.study
    study.delete([s for n, s in enumerate(study.beats.sample[50:400]) if n % 25 < 9])
    settle(tab.context)
    choose_kind(tab, EpisodeKind.PAUSE)
    in_sight = len(tab.table.in_sight())
    keys("Ctrl+A", "X")
    assert accepted(tab, EpisodeKind.PAUSE).urgent.sum() == 14 - in_sight > 0


def test_a_rejected_af_leaves_the_strip_and_is_listed_as_rejected(tab, keys):
    context, samples = tab.context, tab.context.beats.sample
    context.study.rhythm.mark(SpanKind.AF, samples[50], samples[90])
    settle(context)
    choose_kind(tab, EpisodeKind.AF)
    assert SpanKind.AF in [band.span.kind for band in context.visible_bands()]
    keys("X")
    assert SpanKind.AF not in [band.span.kind for band in context.visible_bands()]
    assert ["✕ Atrial fibrillation, rejected", ""] in rows(tab.kinds)
