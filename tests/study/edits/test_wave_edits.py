import json

import pytest
import wfdb

from ecgviewer.core.errors import EditError
from ecgviewer.findings.episodes.episode import BLOCK_KINDS
from ecgviewer.workspace.open_study import passing_study


@pytest.fixture
def dropped(data):
    """Sinus rhythm in which the reviewer has deleted a beat, and that beat's P wave."""
    with passing_study(data / "reported" / "flat_leads_4.hea") as study:
        study.analyze()
        beat, p = study.beats.sample[20], study.snapshot().conduction.p_waves
        study.delete([beat])
        yield study, p[p < beat][-1]


def blocks(study):
    return [episode.kind for episode in study.snapshot().episodes.of_kind(*BLOCK_KINDS)]


def test_block_follows_the_reviewers_edits_to_p_waves(dropped):
    study, p = dropped
    assert blocks(study) == ["av_block_2"]
    study.waves.remove_p(p + 2)
    assert blocks(study) == []
    with pytest.raises(EditError, match="no P wave"):
        study.waves.remove_p(p)
    study.waves.add_blocked_p(p + 5)
    assert (blocks(study), study.snapshot().conduction.blocked.tolist()) == (
        ["av_block_2"],
        [p + 5],
    )
    study.undo()
    assert blocks(study) == []


def test_block_is_exported_as_its_rhythm_with_each_blocked_p_wave(dropped, tmp_path):
    study, p = dropped
    summary = json.loads(study.export(tmp_path)[2].read_text())
    marks = wfdb.rdann(str(tmp_path / "flat_leads_4"), "atr")
    assert [note for note in marks.aux_note if note] == ["(N", "(BII", "(N"]
    assert marks.sample[marks.symbol.index("x")] == p
    assert summary["episode_totals"]["av_block_2"]["count"] == 1
    assert summary["conduction"]["blocked_p_waves"] == 1
