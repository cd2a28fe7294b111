from ecgviewer.analysis.noise import VF_MODEL
from ecgviewer.cli.main import main
from ecgviewer.core.annotations import Annotations
from ecgviewer.evaluation.rhythms.rhythm_scores import af_seconds, danger_counts
from ecgviewer.findings.ranges import Ranges


def marks(*changes):
    samples, notes = zip(*changes, strict=True)
    return Annotations.of(samples, ["+"] * len(samples), notes)


def test_af_is_scored_from_five_minutes_on_and_outside_flutter():
    reference = marks((0, "(AFIB"), (400, "(AFL"), (500, "(N"))
    assert af_seconds(Ranges.merged([350], [520]), reference, 1, 600).tolist() == [50, 100, 70]


def test_each_long_dangerous_episode_has_to_overlap_a_raised_one():
    reference = marks((0, "(N"), (10, "(VT"), (30, "(VF"), (50, "(N"), (60, "(VFL"), (65, "(N"))
    raised, unreadable = Ranges.merged([8], [12]), Ranges.merged([40], [55])
    assert danger_counts(raised, unreadable, reference, 1, 100).tolist() == [2, 1, 45, 2, 10, 2]


def test_the_command_prints_af_and_false_alarms(data, capsys):
    command = ["evaluate", "rhythm", "--data", str(data), "--only", "records"]
    assert main([*command, "--records", "mitdb/201"]) == 0
    output = capsys.readouterr().out
    gross = next(line for line in output.splitlines() if line.startswith("gross"))
    assert float(gross.split()[-1].split("/")[0]) > 90
    assert "False alarms a day: 0.0" in output


def test_cross_validation_refuses_a_model_that_saw_the_record(data, capsys):
    command = ["evaluate", "rhythm", "--data", str(data), "--only", "vfdb"]
    assert main([*command, "--vf-models", str(VF_MODEL)]) == 1
    assert "was trained on vfdb record" in capsys.readouterr().err
