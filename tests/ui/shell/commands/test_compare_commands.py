import numpy as np
import pytest
import wfdb

from tests.support.labels import labels, surest
from tests.support.window import button, choose, click, press, settle, shown_text, wait_until


@pytest.fixture
def differing(demo_study):
    """The three normal beats that a .atr beside the recording calls V."""
    samples = sorted(surest(demo_study, "N", 3))
    theirs = labels(demo_study) | dict.fromkeys(samples, "V")
    folder = demo_study.recording.path.parent
    wfdb.wrann("demo", "atr", np.array(list(theirs)), list(theirs.values()), write_dir=folder)
    return samples


def test_disagreements_with_a_file_are_stepped_through_and_count_down(differing, page):
    context = page.context
    click(button(page.notices, "Compare"))
    settle(context)
    assert "demo.atr disagrees on 3 beats" in shown_text(page.notices)
    assert not context.study.steps
    press("Alt+S")
    wait_until(lambda: context.selection.current == differing[0])
    press(".")
    assert (context.selection.current, page.strip_bar.position.text()) == (
        differing[1],
        "Disagreements: 2 of 3",
    )
    assert "V according to demo.atr" in page.inspector.details
    press("V")
    settle(context)
    assert context.stepper.beat_list.samples.tolist() == differing[::2]
    context.stepper.offer(differing[:1], "Others")
    for _ in range(2):
        assert context.stepper.comparison
        click(button(page.strip_bar, "Stop stepping"))
    assert not (context.stepper.comparison or context.stepper.beat_list)


def test_a_file_is_imported_as_one_step(differing, page):
    study = page.context.study
    before = labels(study)
    click(button(page.notices, "Import as Starting Labels"))
    assert labels(study) == before | dict.fromkeys(differing, "V")
    press("Ctrl+Z")
    assert labels(study) == before


def test_another_model_relabels_all_but_the_decisions(window, page):
    study = page.context.study
    press("Right", "Right", "Q")
    decided = page.context.selection.current
    choose(window, "Model", "Label With", "sparse-autoencoder")
    settle(page.context)
    assert "Labelled with sparse-autoencoder" in shown_text(page.notices)
    assert (study.model, labels(study)[decided]) == ("sparse-autoencoder", "Q")
    assert "sparse-autoencoder" in page.toolbar.model.text()


def test_a_second_opinion_changes_no_label(window, page):
    context, before = page.context, labels(page.context.study)
    choose(window, "Model", "Second Opinion From", "sparse-autoencoder")
    settle(context)
    other = context.stepper.comparison.beats
    assert labels(context.study) == before
    assert (
        context.stepper.beat_list.samples.tolist()
        == other.sample[other.group != context.beats.group].tolist()
    )
    click(button(page.notices, "Step Through Them"))
    assert context.selection.current == context.stepper.beat_list.samples[0]


def test_a_two_lead_model_on_one_lead_says_so(window, page):
    choose(window, "Model", "Label With", "dbn-two-lead (needs 2 leads)")
    assert "needs 2 leads, and was given 1" in shown_text(page.notices)
    assert page.context.study.model == "holternet"
