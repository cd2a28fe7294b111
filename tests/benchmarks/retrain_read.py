"""Retrain on RECORD once all of it has been read: python -m ... STEP RECORD.

`prepare` analyses and corrects it. `retrain`, in a process of its own, reviews it further and
retrains. It prints the seconds that Retrain took, and the CPU seconds spent before.
"""

import sys
import time

from ecgviewer import open_study


def prepare(study):
    """A Retrain that is no better stops early, so these corrections are ones that carry."""
    study.analyze()
    study.relabel(study.beats.sample[study.beats.symbol == "S"], "N")
    study.mark_seen(0, study.recording.n_samples)


def review(study):
    """Each of these leaves something in memory, or gives Retrain more to learn."""
    sample = study.beats.sample
    study.set_rhythm(int(sample[1000]), int(sample[1100]), "af")
    study.delete(sample[[5000, 6000, 7000]])
    for _ in range(2):
        study.answer(study.next_question(), "N")
    study.next_rhythm_question()


def retrain(study):
    review(study)
    started, cpu_before_s = time.perf_counter(), time.process_time()
    assert study.retrain().trial.better
    print(time.perf_counter() - started, cpu_before_s)


if __name__ == "__main__":
    with open_study(sys.argv[2]) as opened:
        {"prepare": prepare, "retrain": retrain}[sys.argv[1]](opened)
