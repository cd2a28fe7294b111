import pytest

from ecgviewer.ui.look.beat_kinds import BeatKind
from ecgviewer.ui.look.theme import current_theme
from tests.support.scripted import Script
from tests.support.tabs import rows
from tests.support.window import button, click, near, pixels, settle, shown_text


@pytest.fixture
def page(scripted, show):
    """Thirty paced beats with five spikes lost among them, and three unknown beats."""
    script = Script()
    script.paced(3)
    script.paced(27, lost=5)
    script.sinus(20)
    script.sinus(3, symbol="Q")
    study = scripted(script)
    unknown = study.beats.sample[-3:]
    study.templates.split(study.snapshot().templates[-1], unknown)
    return show(study)


def test_paced_beats_have_their_own_lane_count_and_name(page, keys):
    lanes = {lane.name: len(lane.marks[0].start) for lane in page.overview.lanes}
    assert lanes.items() >= {"■ Paced": 30, "✚ Q": 3, "No capture": 1}.items()
    assert "30 paced · 3 unknown" in page.status.totals.text()
    page.context.selection.select(page.context.beats.sample[-1:])
    settle(page.context)
    click(button(page.inspector, "Paced"))
    settle(page.context)
    assert page.inspector.title == "Paced"
    assert "31 paced · 2 unknown" in page.status.totals.text()
    assert page.status.message.whole_text.endswith("1 Q to Paced")


def test_the_filters_tell_paced_beats_from_unknown_ones(enter):
    templates = enter("Templates")
    for text, count in (("■ Paced", 30), ("✚ Q", 3)):
        click(button(templates, text))
        settle(templates.context)
        assert [len(template) for template in templates.grid.templates] == [count]
    intervals = enter("Intervals")
    click(button(intervals, "✚ Q"))
    settle(intervals.context)
    assert intervals.histograms[0].counts.sum(axis=1).tolist() == [0, 0, 0, 0, 3, 0]


def test_spikes_are_marked_and_one_that_did_not_capture_has_another_shape(page, enter):
    page.context.viewport.move_to(0)
    settle(page.context)
    theme, pacing, measures = current_theme(), page.context.findings.pacing, page.strip.measures
    painted = pixels(page.strip)

    def marks(sample):
        x = round(measures.x_of(sample))
        arrowhead = painted[measures.top : measures.top + 5, x - 3 : x + 4]
        box = painted[: measures.top, x - 8 : x + 8]
        return near(arrowhead, theme.groups[BeatKind.PACED], 25).sum() > 10, near(
            box, theme.urgent, 25
        ).sum() > 30

    assert (marks(pacing.spikes[1]), marks(pacing.uncaptured[2])) == ((True, False), (False, True))
    assert "⚠ Loss of capture" in [cells[0] for cells in rows(enter("Episodes").table)]
    assert "2 urgent findings" in shown_text(page.alarm)
