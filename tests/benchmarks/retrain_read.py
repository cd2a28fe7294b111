"""Retrain on RECORD once all of it has been read: python -m ... STEP RECORD.

`prepare` analyses and corrects it. `retrain`, in a process of its own, prints the seconds taken.
"""

import sys
import time

from ecgviewer import open_study


def prepare(study):
    """A Retrain that is no better stops early, so these corrections are ones that carry."""
    study.analyze()
    study.relabel(study.beats.sample[study.beats.symbol == "S"], "N")
    study.mark_seen(0, study.recording.n_samples)


def retrain(study):
    started = time.perf_counter()
    assert study.retrain().trial.better
    print(time.perf_counter() - started)


if __name__ == "__main__":
    with open_study(sys.argv[2]) as opened:
        {"prepare": prepare, "retrain": retrain}[sys.argv[1]](opened)
