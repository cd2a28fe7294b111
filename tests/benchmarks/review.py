"""A review of RECORD without the window: python -m ... RECORD. Prints seconds as JSON."""

import json
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager

from ecgviewer import open_study

ANSWERS = 30
REOPENINGS = 3

seconds = defaultdict(list)


@contextmanager
def timed(name):
    started = time.perf_counter()
    yield
    seconds[name].append(time.perf_counter() - started)


def review(record):
    with open_study(record) as study:
        study.analyze()
    for _ in range(REOPENINGS):
        with timed("reopen"), open_study(record) as study:
            assert len(study.beats)
    with open_study(record) as study:
        with timed("first question"):
            sample = study.next_question()
        for number in range(ANSWERS):
            # An answer that disagrees with the model moves more beats than one that agrees.
            shown = study.beats.symbol[study.beats.nearest(sample)]
            symbol = shown if number % 3 else "N" if shown == "V" else "V"
            with timed("answer"):
                study.answer(sample, symbol)
                sample = study.next_question()
        while study.undo():  # Retrain would find those answers no help, and stop early
            pass
        study.relabel(study.beats.sample[study.beats.symbol == "V"][:20], "F")
        with timed("retrain"):
            assert study.retrain().trial.better
        with tempfile.TemporaryDirectory() as folder, timed("export"):
            study.export(folder)


if __name__ == "__main__":
    review(sys.argv[1])
    print(json.dumps(seconds))
