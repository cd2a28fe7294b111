import pytest

from ecgviewer.findings.episodes.episode import V_RUN_KINDS
from ecgviewer.ui.look.theme import current_theme
from tests.support.labels import labels, surest, teach_half_of_v
from tests.support.tabs import count_of, rows
from tests.support.window import button, click, pixels, press, settle


@pytest.fixture
def tab(page, keys):
    """The Changes tab, which Retrain opens by itself."""
    teach_half_of_v(page.context.study)
    keys("Ctrl+R")
    return page.tabs.currentWidget()


def test_retrain_shows_its_changes_with_pictures_and_one_key_takes_one_back(page, tab, keys):
    study, relabelling = page.context.study, page.context.retrained.relabellings[0]
    assert rows(tab.table)[0] == [f"{len(relabelling.samples)} V to a", ""]
    assert "hidden from it" in page.notices.shown.text
    assert sorted(tab.beats.samples) == relabelling.samples.tolist()
    assert count_of(current_theme().trace, pixels(tab.beats), 200) > 1000

    keys("T")
    assert {labels(study)[sample] for sample in relabelling.samples} == {"V"}
    assert (rows(tab.table)[0][1], tab.take_back.isEnabled()) == ("taken back", False)
    assert f"{len(relabelling.samples)} new decisions" in page.toolbar.retrain.text()
    keys("Ctrl+Z")
    assert (rows(tab.table)[0][1], tab.take_back.isEnabled()) == ("", True)
    keys("Ctrl+Z")
    assert (rows(tab.table), page.notices.shown) == ([], None)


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


def test_an_answer_that_removes_a_ventricular_run_names_it_until_it_is_undone(page, enter, keys):
    context, study = page.context, page.context.study
    beats = study.beats
    first = next(n for n in range(len(beats)) if "".join(beats.symbol[n : n + 3]) == "VVN")
    study.relabel([beats.sample[first + 2]], "V")
    (run,) = (each for each in study.snapshot().episodes if each.kind in V_RUN_KINDS)
    tab = enter("Review")
    while labels(study)[tab.question.sample] != "V":
        keys("Space")
    keys("P")
    assert f"at {context.clock(run.start)} ({run.beats} beats" in page.notices.shown.text
    assert page.notices.shown.text.startswith("Answer Paced: no longer found: ")
    press("Ctrl+Z")
    assert page.notices.shown is None
