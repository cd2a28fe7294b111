"""Measure the figures of the manual, and write each part's tables into it as the part ends."""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.measurements.pages import CHECKOUT, fill
from tests.measurements.parts import PARTS
from tests.measurements.printed import Printed

#: What each part's commands last printed, in full.
KEPT = CHECKOUT / "build" / "measurements"
_MODULES = {"ecgviewer": "ecgviewer", "benchmark": "tests.benchmarks"}


def measure(part, data):
    """Run its commands. Returns what they printed, and on which code and machine."""
    where = f"{_commit()}; {_processor()}, {os.cpu_count()} cores"
    return {"where": where, "printed": [_run(command, data) for command in part.commands]}


def texts(name, measured):
    """The text of each of a part's places. All but the headlines say how they were measured."""
    part, printed = PARTS[name], [Printed(text) for text in measured["printed"]]
    source = f"\n\n<sub>`measure {name}`, on {measured['where']}.</sub>"
    written = {}
    for place, write in {name: part.text, **part.others}.items():
        if not (text := write(*printed)):
            raise LookupError("no table was printed")
        written[place] = text + ("" if place.endswith("-headline") else source)
    return written


def _run(command, data):
    program, *words = command.split()
    print(command, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        words = [str(Path(scratch, "days")) if word == "DAYS" else word for word in words]
        # An empty workspace has the shipped model as its default, and belongs to no clinic.
        variables = {**os.environ, "ECGVIEWER_HOME": str(Path(scratch, "workspace"))}
        variables.pop("ECGVIEWER_CLINIC", None)
        return subprocess.check_output(
            [sys.executable, "-m", _MODULES[program], *words, "--data", data],
            cwd=CHECKOUT,
            env=variables | {"PYTHONUTF8": "1"},
            encoding="utf-8",
        )


def _commit():
    def git(*words):
        return subprocess.check_output(["git", *words], cwd=CHECKOUT, text=True).strip()

    changed = git("status", "--porcelain", "ecgviewer", "resources")
    return f"commit {git('rev-parse', '--short', 'HEAD')}{' with changes' if changed else ''}"


def _processor():
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return re.sub(r"\((R|TM)\)| Processor", "", named[1])
    return platform.processor() or platform.machine()


def main(words=None):
    parser = argparse.ArgumentParser(
        prog="python packaging/run.py measure",
        description=__doc__,
        epilog="parts:"
        + "".join(
            f"\n  {name:<15}" + f"\n{'':17}".join(part.commands) for name, part in PARTS.items()
        ),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("ECGVIEWER_TEST_DATA", "."),
        metavar="DIR",
        help="the folder of databases (default: ECGVIEWER_TEST_DATA)",
    )
    parser.add_argument(
        "--rewrite",
        action="store_true",
        help="measure nothing, and write the tables from what is kept in build/measurements",
    )
    arguments = parser.parse_args(words)
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose among {', '.join(PARTS)}")
    KEPT.mkdir(parents=True, exist_ok=True)
    failed = False
    for name in arguments.parts or PARTS:
        kept = KEPT / f"{name}.json"
        try:
            if not arguments.rewrite:
                kept.write_text(json.dumps(measure(PARTS[name], arguments.data.resolve())))
            fill(CHECKOUT, texts(name, json.loads(kept.read_text())))
            print(f"{name}: written", flush=True)
        except (subprocess.CalledProcessError, OSError, LookupError, ValueError) as error:
            print(f"{name}: left as it was: {error!r}", file=sys.stderr, flush=True)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
