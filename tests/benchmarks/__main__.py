"""Measure speed and memory, and print them as tables."""

import argparse
import compileall
import json
import os
import platform
import re
import tempfile
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from statistics import median

import psutil

import ecgviewer
from ecgviewer.evaluation.reviews.changing_day import DAYS, changing_day
from tests.benchmarks import recordings, tolerance
from tests.benchmarks.processes import run_module
from tests.benchmarks.tables import against, row, table

PEERS = ("neurokit2", "sleepecg")
#: Holds torch to the instructions of a usual laptop, which has neither AVX-512 nor bfloat16.
AVX2 = {
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
    "ATEN_CPU_CAPABILITY": "avx2",
}


def beats_found(usage):
    return re.search(r"([\d,]+) beats", usage.printed)[1]


def middle(usages):
    return sorted(usages, key=lambda usage: usage.wall_s)[len(usages) // 2]


class Benchmarks:
    def __init__(self, source, folder, runs):
        self._source, self._folder, self._runs = source, folder, runs

    def day(self):
        ours, held, theirs = [], [], {peer: [] for peer in PEERS}
        for _ in range(self._runs):
            ours.append(self._analyze(self._days(1)))
            held.append(self._analyze(self._days(1), **AVX2))
            for peer in PEERS:
                theirs[peer].append(self._run("tests.benchmarks.peers", peer, self._days(1)))
        self._one_day = middle(ours)
        table("A day, 2 leads at 360 Hz", "Time", "CPU time", "Memory", "Beats")
        named = {f"{peer} {version(peer)}": usages for peer, usages in theirs.items()}
        for name, usages in {
            "`ecgviewer analyze`": ours,
            "The same with AVX2 alone": held,
            **named,
        }.items():
            usage, peak_mb = middle(usages), max(usage.peak_mb for usage in usages)
            memory = against(peak_mb, 750, " MB") if usages is ours else f"{peak_mb:,.0f} MB"
            row(name, f"{usage.wall_s:.1f} s", f"{usage.cpu_s:.1f} s", memory, beats_found(usage))
        share, held_share = (
            against(middle(usages).wall_s / middle(theirs["neurokit2"]).wall_s, 0.8, digits=2)
            for usages in (ours, held)
        )
        print(f"\necgviewer's time as a share of NeuroKit2's: {share}")
        print(f"With AVX2 alone: {held_share}")

    def changing_day(self):
        """Speed, then labels, templates and guided review."""
        record = changing_day(self._source.parents[1], self._folder / "changing.hea", *DAYS[0])
        usage = self._analyze(record)
        table("A day that changes, 2 leads at 360 Hz", "Time", "CPU time", "Memory", "Beats")
        times = f"{usage.wall_s:.1f} s", f"{usage.cpu_s:.1f} s"
        row("`ecgviewer analyze`", *times, f"{usage.peak_mb:,.0f} MB", beats_found(usage))
        chosen = "--data", self._folder, "--records", record.name
        for topic in (("beats", "--answers", 12), ("findings",)):
            print(self._run("ecgviewer", "evaluate", *topic, *chosen).printed, end="", flush=True)

    def ten_days(self):
        self._larger("Ten days, 2 leads at 360 Hz", self._days(10), 10, 1200)

    def folder(self):
        """100 half-hours in one command."""
        usage = self._analyze(recordings.half_hours(self._source, self._folder / "folder", 100))
        table("A folder of 100 half-hours", "Time", "CPU time", "Cores busy", "Memory")
        figures = (
            f"{usage.wall_s:.1f} s",
            f"{usage.cpu_s:.1f} s",
            f"{usage.cpu_s / usage.wall_s:.2f}",
        )
        row("`ecgviewer analyze`", *figures, f"{usage.peak_mb:,.0f} MB")

    def twelve_leads(self):
        record = recordings.twelve_leads(self._source, self._folder / "twelve_leads.hea")
        self._larger("A day, 12 leads at 1,000 Hz", record, round(12 * 1000 / (2 * 360), 1), 1500)

    def review(self):
        usage = self._run("tests.benchmarks.review", self._days(1))
        seconds = json.loads(usage.printed)
        answers_ms = [1000 * answer_s for answer_s in seconds["answer"]]
        slowest = against(max(answers_ms), 300, " ms")
        table("Reviewing a day from Python", "")
        row("Reopen the stored review", against(median(seconds["reopen"]), 1, " s", 2))
        row("First question", f"{1000 * seconds['first question'][0]:.0f} ms")
        row("Answer to next question, median", f"{median(answers_ms):.0f} ms")
        row(f"Answer to next question, slowest of {len(answers_ms)}", slowest)
        row("Retrain, with the start of its worker", against(seconds["retrain"][0], 15, " s", 1))
        row("Export", f"{seconds['export'][0]:.1f} s")
        row("Memory, with the worker", f"{usage.peak_mb:,.0f} MB")

    def retrain(self):
        """On half an hour."""
        turns = json.loads(self._run("tests.benchmarks.retrain", self._source).printed)
        seconds = {name: median(times) for name, times in turns.items()}
        torch_s = round(seconds["torch"], 2)
        table("Retrain on half an hour", "")
        row('`python -c "import torch"`', f"{torch_s:.2f} s")
        row("First Retrain of a script, with the start of its worker", f"{seconds['first']:.1f} s")
        row("Any later one", against(seconds["second"], torch_s, " s", 2))
        row("The same beside a busy core", against(seconds["busy"], 2 * torch_s, " s", 2))

    def retrain_days(self):
        """After corrections, a rhythm mark and answers, with every beat marked as read."""
        table("Retrain, all marked as read", "Time", "CPU time", "Times the day's", "Memory")
        (day_s, day), (days_s, days) = (self._retrain_read(count) for count in (1, 14))
        row("A day", f"{day_s:.0f} s", f"{day.cpu_s:.0f} s", "", f"{day.peak_mb:,.0f} MB")
        growth, memory = against(days_s / day_s, 14, digits=1), against(days.peak_mb, 2000, " MB")
        row("14 days", f"{days_s:.0f} s", f"{days.cpu_s:.0f} s", growth, memory)

    def readers(self):
        """In each cell: ours, then wfdb's or edfio's."""
        titles = ("Open, ms", "10 s window, ms", "Pass, s", "Memory, MB")
        table("CPU time on a day: ours / wfdb or edfio", *titles)
        for name, path in recordings.in_each_format(self._source, self._folder):
            library = "wfdb" if path.suffix == ".hea" else "edfio"
            columns = []
            for reader in ("ours", library):
                usage = self._run("tests.benchmarks.readers", reader, path)
                open_s, window_s, pass_s = json.loads(usage.printed).values()
                times = (f"{1000 * open_s:.1f}", f"{1000 * window_s:.2f}", f"{pass_s:.2f}")
                columns.append((*times, f"{usage.peak_mb:,.0f}"))
            row(name, *map(" / ".join, zip(*columns, strict=True)))
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            tolerance.print_tables(self._source.parents[1], Path(scratch))

    def drawing(self):
        print(self._run("tests.benchmarks.drawing", self._source).printed, end="", flush=True)

    def worklist(self):
        print(self._run("tests.benchmarks.worklist").printed, end="", flush=True)

    def clinic(self):
        print(self._run("tests.benchmarks.clinic", self._days(1)).printed, end="", flush=True)

    def window(self):
        self._window("a day", self._days(1), self._runs)

    def window_ten_days(self):
        self._window("ten days", self._days(10), self._runs, "frames")

    @cached_property
    def _one_day(self):
        return self._analyze(self._days(1))

    def _larger(self, title, record, data_in_days, most_mb):
        usage = self._analyze(record)
        growth = against(usage.wall_s / self._one_day.wall_s, data_in_days, digits=1)
        memory = against(usage.peak_mb, most_mb, " MB")
        table(title, "Time", "Times the day's", "Memory", "Beats")
        row("`ecgviewer analyze`", f"{usage.wall_s:.1f} s", growth, memory, beats_found(usage))

    def _retrain_read(self, days):
        with tempfile.TemporaryDirectory(dir=self._folder) as workspace:
            for step in ("prepare", "retrain"):
                arguments = "tests.benchmarks.retrain_read", step, self._days(days)
                usage = run_module(*arguments, workspace=Path(workspace))
        retrain_s, cpu_before_s = map(float, usage.printed.split())
        return retrain_s, replace(usage, cpu_s=usage.cpu_s - cpu_before_s)

    def _days(self, count):
        return recordings.repeated(self._source, self._folder / f"days_{count}.hea", count)

    def _analyze(self, record, **variables):
        out = self._folder / "out"
        return self._run("ecgviewer", "analyze", record, "--out", out, "--force", **variables)

    def _window(self, length, record, runs, *parts):
        turns = [self._run("tests.benchmarks.window", record, *parts) for _ in range(runs)]
        table(f"The window on {length}", "Time", "Slowest turn", "CPU time")
        for lines in zip(*(turn.printed.splitlines() for turn in turns), strict=True):
            (title, *_), (most_ms, *_), wall_ms, cpu_ms = zip(*map(json.loads, lines), strict=True)
            digits, usual_ms = int(max(wall_ms) < 20), median(wall_ms)
            usual = against(usual_ms, most_ms, " ms", digits) if most_ms else f"{usual_ms:,.0f} ms"
            row(title, usual, f"{max(wall_ms):,.{digits}f} ms", f"{median(cpu_ms):,.0f} ms")

    def _run(self, module, *arguments, **variables):
        with tempfile.TemporaryDirectory(dir=self._folder) as workspace:
            return run_module(module, *arguments, workspace=Path(workspace), **variables)


def main():
    parts = [name.replace("_", "-") for name in vars(Benchmarks) if not name.startswith("_")]
    parser = argparse.ArgumentParser(prog="python packaging/run.py benchmark", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(parts)} (default: all)"
    )
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("ECGVIEWER_TEST_DATA", "."),
        help="the folder that holds mitdb/200.hea (default: ECGVIEWER_TEST_DATA)",
    )
    parser.add_argument("--runs", type=int, default=5, help="turns to time (default: 5)")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the long recordings here")
    arguments = parser.parse_args()
    source = arguments.data / "mitdb" / "200.hea"
    if unknown := [part for part in arguments.parts if part not in parts]:
        parser.error(f"there is no part {unknown[0]!r}; choose among {', '.join(parts)}")
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    if not source.exists():
        parser.error(f"{source} is missing; give the folder that holds mitdb with --data")

    # pip did this for the peers. A first start does it for us, unless Python is told not to.
    compileall.compile_dir(Path(ecgviewer.__file__).parent, quiet=1)
    print(
        f"{platform.system()} {platform.machine()}, {psutil.cpu_count()} cores"
        f" ({psutil.cpu_percent(interval=1):.0f}% busy beforehand),"
        f" Python {platform.python_version()}, torch {version('torch')}"
    )
    with tempfile.TemporaryDirectory(prefix="ecgviewer-benchmark-") as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        benchmarks = Benchmarks(source, folder, arguments.runs)
        for part in arguments.parts or parts:
            getattr(benchmarks, part.replace("-", "_"))()


if __name__ == "__main__":
    main()
