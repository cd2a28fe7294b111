import pytest

from ecgviewer.cli.main import main
from ecgviewer.evaluation.rhythms.patch_scores import classes_in, f1_scores


def test_sinus_counts_only_where_five_seconds_are_left_over():
    rhythms = [("sinus", 0, 12), ("two_to_one", 12, 20), ("atrial_flutter", 20, 30)]
    assert classes_in(rhythms, 1) == {"sinus", "block", "af"}
    assert classes_in([*rhythms, ("v_bigeminy", 2, 10)], 1) == {"v_bigeminy", "block", "af"}


def test_each_class_is_weighed_by_the_strips_that_hold_it():
    truth = {"a": {"sinus"}, "b": {"sinus", "vt"}, "c": {"sinus"}}
    said = {"a": {"sinus", "vt"}, "b": {"sinus", "vt"}, "c": {"paced"}}
    expected = {"sinus": 0.8, "vt": 2 / 3, "weighted": (3 * 0.8 + 2 / 3) / 4}
    assert f1_scores(truth, said) == pytest.approx(expected)


def test_the_shipped_networks_name_the_rhythms_of_real_strips(data, capsys):
    assert main(["evaluate", "patch", "--data", str(data)]) == 0
    *_, weighted, block = capsys.readouterr().out.splitlines()
    assert weighted.startswith("weighted") and float(weighted.split()[2]) >= 0.75
    assert int(block.split()[5]) >= 10
