import numpy as np
import pytest

from ecgviewer.cli.main import main
from ecgviewer.core.beats import Beats
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.evaluation.rhythms.alarm_scores import is_raised
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.training.splits import SPLITS

FS = 100
KINDS = ("asystole", "bradycardia", "tachycardia", "vt", "vf")


def raised(start_s, count, interval_s, symbol):
    """The alarms that a run bears out, amid a beat a second."""
    run = start_s + interval_s * np.arange(1, count + 1)
    before, after = np.arange(start_s + 1), np.arange(run[-1] + 1, 330)
    sample = np.rint(FS * np.r_[before, run, after])
    beats = Beats.of(sample, list("N" * len(before) + symbol * count + "N" * len(after)))
    snapshot = Snapshot(ArrayRecording.of(np.zeros((1, 330 * FS)), FS), beats)
    return {kind for kind in KINDS if is_raised(kind, snapshot)}


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        ((290, 1, 4, "N"), {"asystole", "bradycardia"}),
        ((290, 4, 1.4, "N"), {"bradycardia"}),
        ((290, 16, 0.45, "N"), {"tachycardia"}),
        ((290, 15, 0.45, "N"), set()),
        ((290, 4, 0.4, "V"), {"vt"}),
        ((290, 3, 0.4, "V"), set()),
        ((270, 20, 0.4, "V"), set()),
    ],
)
def test_an_alarm_is_raised_by_a_finding_of_its_kind_at_its_time(run, expected):
    assert raised(*run) == expected


def test_the_command_scores_real_alarms(data, capsys, monkeypatch):
    monkeypatch.setitem(SPLITS, "cinc2015-test", SPLITS["cinc2015-validation"][::10])
    assert main(["evaluate", "alarms", "--data", str(data)]) == 0
    name, true, raised_true, _, false, raised_false, *_ = (
        capsys.readouterr().out.splitlines()[-1].split()
    )
    assert (name, int(true) + int(false)) == ("all", 10)
    assert int(raised_true) / int(true) > int(raised_false) / int(false)
