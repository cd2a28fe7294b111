"""The process that killing.py kills. It works until then, and reports in lines of JSON."""

import json
import random
import sys
from itertools import count
from pathlib import Path

import numpy as np

import ecgviewer


def labels_of(study):
    return dict(zip(map(str, study.beats.sample), study.beats.symbol.tolist(), strict=True))


def report(**facts):
    print(json.dumps(facts), flush=True)


def call(study, name, *arguments, **options):
    report(call=name)
    getattr(study, name)(*arguments, **options)
    report(labels=labels_of(study))


def insert_somewhere(study, chance):
    free = np.setdiff1d(np.arange(study.recording.n_samples), study.beats.sample)
    call(study, "insert", int(chance.choice(free)), chance.choice("NVA"))


def edit(study, chance):
    samples = chance.sample(study.beats.sample.tolist(), 3)
    match chance.choice(["relabel", "answer", "insert", "delete", "undo", "redo"]):
        case "relabel":
            call(study, "relabel", samples, chance.choice("NVA"))
        case "answer":
            call(study, "answer", samples[0], chance.choice("NVA"))
        case "insert":
            insert_somewhere(study, chance)
        case "delete":
            call(study, "delete", samples[:1])
        case name:
            call(study, name)


def work(record, activity, out, seed):
    chance = random.Random(seed)
    with ecgviewer.open_study(record) as study:
        report(labels=labels_of(study))
        if activity in ("analysis", "retrain"):
            for _ in range(3):
                insert_somewhere(study, chance)
            job = "analyze" if activity == "analysis" else "retrain"
            call(study, job, progress=lambda share: report(progress=share))
        report(progress=1)
        for number in count():
            if activity == "export":  # first into an empty folder, then over those files
                call(study, "export", Path(out, str(number // 2)), force=True, with_signal=True)
            else:
                edit(study, chance)


if __name__ == "__main__":
    work(*sys.argv[1:])
