"""What stays on screen is taken as read. The window counts its looks, so no test is timed."""

from ecgviewer.ui.look.theme import current_theme
from tests.support.window import near, pixels, press, settle, visible_beats, wait_until


def look(page, times):
    """Let the window look at its views so many times."""
    timer, looks = page.context.reading.timer, []
    timer.setInterval(5)
    connection = timer.timeout.connect(lambda: looks.append(None))
    wait_until(lambda: len(looks) >= times)
    timer.timeout.disconnect(connection)
    timer.setInterval(10**6)


def test_a_strip_that_stays_is_read_and_shown_in_the_overview_but_not_one_paged_past(page):
    context, study = page.context, page.context.study
    look(page, 0)
    press("PgDown", "PgDown")
    passed, already = visible_beats(context), set(study.seen)
    press("PgDown", "PgDown")
    green = near(pixels(page.overview), current_theme().good, 45).sum()
    look(page, 8)
    assert set(study.seen) - already == set(visible_beats(context))
    assert not set(passed) & set(study.seen)
    assert (study.steps, study.status) == (0, "new")
    settle(context)
    assert near(pixels(page.overview), current_theme().good, 45).sum() > green + 100


def test_answering_a_question_reads_neither_its_neighbours_nor_its_look_alikes(page):
    press("Ctrl+1")
    settle(page.context)
    before = set(page.context.study.seen)
    look(page, 30)
    assert set(page.context.study.seen) == before


def test_a_page_of_a_minute_is_read(page):
    context = page.context
    page.tabs.enter_titled("Page")
    look(page, 12)
    minute = context.beats.sample[context.beats.between(0, 60 * context.recording.fs)]
    assert context.study.seen.tolist() == minute.tolist()


def test_the_tiles_in_sight_are_read_and_not_the_rest_of_the_template(page):
    page.tabs.enter_titled("Templates")
    settle(page.context)
    press("O")
    settle(page.context)
    before, tiles = set(page.context.study.seen), page.tabs.currentWidget().beats
    look(page, 30)
    read = set(page.context.study.seen)
    assert set(tiles.samples[:4]) <= read
    assert read - before <= set(tiles.samples[:40])
