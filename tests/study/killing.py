"""Kill a reviewing process at random moments, and check that nothing is lost.

    python -m tests.study.killing [--rounds 200] [--seed 0]

Each round starts a process that works on a review through the public calls and reports each
call's start and return. It is killed without warning, and the review is opened again.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

import ecgviewer
from ecgviewer.core.recording import ArrayRecording
from ecgviewer.formats.readers import open_recording
from ecgviewer.formats.wfdb.signal_writer import write_signal
from ecgviewer.workspace.demo import demo_record
from tests.study.killed_reviewer import labels_of

#: The rounds on one review. Jobs come up less often, because each has to load torch.
ACTIVITIES = ("analysis", "editing", "export", "retrain", *("editing", "export") * 8)

_TIMEOUT_S = 120


def run_rounds(folder, rounds, seed):
    """How often each call was under way at the kill. Sets ECGVIEWER_HOME."""
    demo = open_recording(demo_record(folder))
    minute = ArrayRecording.of(demo.read(0, round(60 * demo.fs)), demo.fs)
    record = write_signal(minute, folder, "minute", force=True)[0]
    chance, interrupted = random.Random(seed), Counter()
    for number in range(rounds):
        activity, out = ACTIVITIES[number % len(ACTIVITIES)], folder / f"out-{number}"
        if activity == "analysis":  # the rounds up to the next one share this review
            os.environ["ECGVIEWER_HOME"] = str(folder / f"workspace-{number}")
        reports = work_until_killed(record, activity, out, chance)
        try:
            with ecgviewer.open_study(record) as study:
                interrupted[check_review(study, reports)] += 1
                check_exports(study, out)
                study.analyze()
        except AssertionError as error:
            error.add_note(f"in round {number} ({activity}) of seed {seed}")
            raise
    return interrupted


def work_until_killed(record, activity, out, chance):
    """What the process had reported by then."""
    # A job's last moments, when its result is stored, are the ones most at risk.
    share = chance.choice([0, chance.random(), 0.9]) if activity in ("analysis", "retrain") else 0
    command = [sys.executable, "-m", "tests.study.killed_reviewer", record, activity, out]
    checkout = Path(__file__).parents[2]
    with subprocess.Popen(
        [*command, str(chance.getrandbits(32))], stdout=subprocess.PIPE, cwd=checkout
    ) as process:
        reports, due = [], threading.Event()

        def listen():
            for line in process.stdout:
                if not line.endswith(b"\n"):  # cut off by the kill
                    break
                reports.append(json.loads(line))
                if reports[-1].get("progress", -1) >= share:
                    due.set()
            due.set()

        listener = threading.Thread(target=listen)
        listener.start()
        try:
            assert due.wait(_TIMEOUT_S), "the reviewing process hangs"
            time.sleep(chance.uniform(0, 0.25))
            assert process.poll() is None, "the reviewing process failed by itself"
            workers = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()
            listener.join()
    check_workers_end(workers)
    return reports


def check_workers_end(workers):
    def lives(worker):
        with suppress(psutil.NoSuchProcess):
            return worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 20
    while (left := [*filter(lives, workers)]) and time.monotonic() < deadline:
        time.sleep(0.05)
    for worker in left:
        worker.kill()
    assert not left, "a worker outlived the process that started it"


def check_review(study, reports):
    """The review is as the last call that returned left it, or one whole call further."""
    *_, last = (report for report in reports if "progress" not in report)
    *_, returned = (report["labels"] for report in reports if "labels" in report)
    call = last.get("call", "between calls")
    assert not study.warnings, study.warnings
    if labels_of(study) == returned:
        return call
    if call == "analyze":  # the first analysis is no undo step
        assert study.analyzed
        assert returned.items() <= labels_of(study).items(), "the analysis lost a decision"
    else:
        assert call not in ("between calls", "export"), "an edit that had returned is lost"
        study.redo() if call == "undo" else study.undo()
        assert labels_of(study) == returned, f"{call} was left half done"
    return call


def check_exports(study, out):
    """Each file under a final name is what an undisturbed export writes."""
    if not out.exists():
        return
    expected = {path.name: path for path in study.export(f"{out}-whole", with_signal=True)}
    for path in out.glob("*/*"):
        if not path.name.startswith("."):
            assert path.read_bytes() == expected[path.name].read_bytes(), f"{path} is not whole"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="ecgviewer-killing-") as folder:
        interrupted = run_rounds(Path(folder), arguments.rounds, arguments.seed)
    print(f"Nothing was lost in {interrupted.total()} kills. They fell in:")
    for call, count in interrupted.most_common():
        print(f"{count:6} {call}")


if __name__ == "__main__":
    main()
