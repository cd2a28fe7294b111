from tests.study.killing import run_rounds


def test_a_kill_in_analysis_editing_export_or_retrain_loses_nothing(tmp_path):
    assert run_rounds(tmp_path, rounds=5, seed=1).total() == 5
