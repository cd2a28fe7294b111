import pytest

from ecgviewer.findings.episodes.episode import EpisodeKind
from tests.support.scripted import between_sinus, false_af
from tests.support.tabs import rows
from tests.support.window import settle


@pytest.fixture
def page(scripted, show):
    script, _ = between_sinus(*[false_af] * 4, read=True)
    script.sinus(600)
    return show(scripted(script))


def spells(study):
    return study.snapshot().episodes.accepted.of_kind(EpisodeKind.AF)


def test_rejecting_af_offers_retrain_whose_stretches_are_shown_and_taken_back(page, keys):
    study = page.context.study
    assert not page.toolbar.retrain.isEnabled()
    study.rhythm.judge(spells(study)[:2], "rejected")
    settle(page.context)
    assert page.toolbar.retrain.isEnabled()
    keys("Ctrl+R")
    tab = page.tabs.currentWidget()
    title, by = rows(tab.table)[0]
    assert (title.endswith("of AF to sinus"), by, len(spells(study))) == (True, "by Retrain", 0)
    shown = set()
    for _ in range(2):
        keys("O")
        shown.add(page.context.selection.range)
    assert shown == set(page.context.retrained.rhythm_changes[0].time.pairs)
    keys("T")
    assert (rows(tab.table)[0][1], len(spells(study))) == ("taken back", 2)
