import json

import pytest

from tests.support.tabs import on_strip, rows
from tests.support.window import click, settle


@pytest.fixture
def tab(enter):
    return enter("Summary")


def line(tab, label):
    return next(line for line in tab.cards.lines if line.label == label and line.value)


def test_the_figures_follow_an_edit_and_equal_the_exported_ones(tab, keys, tmp_path):
    study, before = tab.context.study, line(tab, "Ventricular").value
    keys("Shift+V", "N")
    assert line(tab, "Ventricular").value != before
    study.export(tmp_path)
    written = json.loads((tmp_path / "demo.json").read_text())
    assert line(tab, "Total").value == str(written["beats"]["total"])
    assert line(tab, "Ventricular").value.startswith(f"{written['beats']['counts']['V']} (")
    assert line(tab, "Mean").value == f"{written['heart_rate']['mean_bpm']:.0f} bpm"
    assert line(tab, "SDNN").value == f"{written['hrv']['sdnn_ms']:.0f} ms"
    keys("H")
    assert tab.hours.hasFocus()
    assert rows(tab.hours)[0][5] == str(written["beats"]["counts"]["V"])


def test_a_figure_leads_to_its_place_by_click_and_by_key(tab, keys):
    summary = tab.context.study.snapshot().summary
    click(tab.cards.viewport(), line(tab, "Minimum").area.center())
    assert on_strip(tab.context, summary.slowest.start)
    keys("Down")
    assert on_strip(tab.context, summary.fastest.start)


def test_a_hidden_tab_rests_and_catches_up_when_shown(tab, enter):
    study, total = tab.context.study, int(line(tab, "Total").value)
    enter("Notes")
    study.delete(study.beats.sample[50])
    settle(tab.context)
    assert line(tab, "Total").value == str(total)
    enter("Summary")
    assert line(tab, "Total").value == str(total - 1)
