"""Retrain on RECORD, beside loading torch: python -m ... RECORD. Prints seconds as JSON."""

import json
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager

from ecgviewer import open_study

TURNS = 5
seconds = defaultdict(list)


def timed(name, work):
    started = time.perf_counter()
    result = work()
    seconds[name].append(time.perf_counter() - started)
    return result


@contextmanager
def busy_core():
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            yield
        finally:
            process.kill()


def retrain(study, name):
    """A Retrain that is no better stops early, so these corrections are ones that carry."""
    assert timed(name, study.retrain).trial.better
    study.undo()


def main(record):
    with open_study(record) as study:
        study.analyze()
        study.relabel(study.beats.sample[study.beats.symbol == "V"][:20], "F")
        study.mark_seen(0, study.beats.sample[study.beats.decided][-1])
    with open_study(record) as study:
        retrain(study, "first")
        for _ in range(TURNS):
            timed("torch", lambda: subprocess.run([sys.executable, "-c", "import torch"]))
            retrain(study, "second")
            with busy_core():
                retrain(study, "busy")


if __name__ == "__main__":
    main(sys.argv[1])
    print(json.dumps(seconds))
