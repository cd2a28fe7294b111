import pytest

from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.ui.look.theme import current_theme
from ecgviewer.ui.widgets.notices import Notice
from tests.support.labels import labels, surest, teach_half_of_v
from tests.support.tabs import count_of, rows
from tests.support.window import button, click, pixels, settle


@pytest.fixture
def tab(page, keys):
    """The Changes tab, which Retrain opens by itself."""
    teach_half_of_v(page.context.study)
    keys("Ctrl+R")
    return page.tabs.currentWidget()


def test_retrain_shows_its_changes_with_pictures_and_one_key_takes_one_back(page, tab, keys):
    study, relabelling = page.context.study, page.context.retrained.relabellings[0]
    assert rows(tab.table)[0] == [f"{len(relabelling.samples)} V to a", "by Retrain"]
    assert "Tested on" in page.notices.shown.text
    assert sorted(tab.beats.samples) == relabelling.samples.tolist()
    assert count_of(current_theme().trace, pixels(tab.beats), 200) > 1000

    keys("T")
    assert {labels(study)[sample] for sample in relabelling.samples} == {"V"}
    assert (rows(tab.table)[0][1], tab.take_back.isEnabled()) == ("taken back", False)
    assert f"{len(relabelling.samples)} new decisions" in page.toolbar.retrain.text()
    keys("Ctrl+Z")
    assert (rows(tab.table)[0][1], tab.take_back.isEnabled()) == ("by Retrain", True)
    keys("Ctrl+Z")
    assert ([by for _, by in rows(tab.table)], page.notices.shown) == (["by you"], None)


def test_one_beat_of_a_change_is_put_right_by_itself(page, tab, keys):
    first, second = tab.beats.samples[:2]
    keys("O", "V")
    assert (labels(page.context.study)[first], page.context.selection.current) == ("V", second)
    assert rows(tab.table)[0][1] == "1 taken back"


def test_the_keyboard_is_not_taken_from_a_reviewer_who_went_on_working(page):
    teach_half_of_v(page.context.study)
    page.model_commands.retrain.trigger()
    page.context.selection.select(surest(page.context.study, "N"))
    settle(page.context)
    assert page.strip.hasFocus()
    click(button(page.notices, "Show Them"))
    assert page.tabs.currentWidget().table.hasFocus()


def test_each_of_the_reviewers_edits_is_listed_and_taken_back_by_itself(page, enter, keys):
    study, samples = page.context.study, page.context.beats.sample
    before = labels(study), study.rhythms
    study.delete(samples[[20, 40]])
    study.insert((samples[60] + samples[61]) // 2, "N")
    study.set_rhythm(samples[100], samples[160], "af")
    study.relabel([samples[120]], "A")
    study.rhythm.judge(study.snapshot().episodes.of_kind(EpisodeKind.V_SINGLE)[-1], "rejected")
    tab = enter("Changes")
    assert [title for title, _ in rows(tab.table)] == [
        "2 beats deleted",
        "1 beat inserted",
        "1 beat labelled S in AF or flutter",
        "Marked: atrial fibrillation",
        "Rejected: single ventricular beat",
    ]
    keys("O", "T")
    assert (samples[20] in labels(study), samples[40] in labels(study)) == (True, False)
    keys("O", "End", "Up")
    assert page.context.selection.range == (samples[100], samples[160])
    keys(*"TTTTT")
    assert (labels(study), study.rhythms, rows(tab.table)) == (*before, [])
    assert not study.snapshot().verdicts


def test_retrains_result_does_not_wait_behind_an_older_warning(page, keys):
    page.notices.post(Notice("An older warning.", "warning"))
    teach_half_of_v(page.context.study)
    keys("Ctrl+R")
    assert page.notices.shown.text != "An older warning."
