"""`ecgviewer evaluate queue`: how many decisions a day takes, and whether page 1 is then right."""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ecgviewer.core.rhythms import Rhythm
from ecgviewer.evaluation.reviews.changing_day import DAYS, changing_day
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.score_tables import print_table
from ecgviewer.study.edits.rhythm_questions import RhythmQuestion
from ecgviewer.study.queue.batches import PAGE, Batch, Member
from ecgviewer.workspace.open_study import open_in, passing_copy
from ecgviewer.workspace.workspace import Workspace

#: A reviewer gives up after so many decisions.
_MOST_DECISIONS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--days",
        type=Path,
        required=True,
        metavar="DIR",
        help="where the changing days and their analyses are made, and kept for the next run",
    )


def run(arguments: argparse.Namespace) -> int:
    rows: dict[str, list[list[object]]] = {name: [] for name in REVIEWERS}
    arguments.days.mkdir(parents=True, exist_ok=True)
    for timing, waves in DAYS:
        header = arguments.days / f"day{Path(timing).stem}.hea"
        changing_day(arguments.data, header, timing, waves)
        with open_in(Workspace(arguments.days / "workspace"), header, in_process=True) as study:
            study.analyze(study.newer_model)
            for name, work in REVIEWERS.items():
                with passing_copy(study) as copy:
                    rows[name].append([header.stem, *review(SimulatedReviewer(copy), work)])
    for name, own in rows.items():
        median, right = np.median([row[1] for row in own]), [row[-1] for row in own].count("right")
        title = f"{name}: median {median:g} decisions; page 1 right on {right} of {len(own)} days"
        print_table(title, ("day", "decisions", "of which", "page 1 before", "after"), own)
    return 0


def review(
    reviewer: SimulatedReviewer, work: Callable[[SimulatedReviewer], Iterator[str]]
) -> list[object]:
    """The decisions, what they were about, and the faults of page 1 before and after."""

    def page() -> str:
        return ", ".join(reviewer.truth.faults(reviewer.study.snapshot())) or "right"

    before = page()
    made = Counter(what for _, what in zip(range(_MOST_DECISIONS), work(reviewer), strict=False))
    return [
        made.total(),
        ", ".join(f"{n} {what}" for what, n in made.most_common()),
        before,
        page(),
    ]


def by_script(reviewer: SimulatedReviewer) -> Iterator[str]:
    """Through the public calls, which ask about one stretch or beat at a time."""
    study = reviewer.study
    while True:
        if stretch := study.next_rhythm_question():
            study.answer_rhythm(*stretch, reviewer.truth.rhythm_of(*stretch))
            yield "stretches"
        elif (sample := study.next_question(for_report=True)) is not None:
            study.answer(sample, reviewer.true_symbol(sample))
            yield "beats"
        else:
            return


def by_window(reviewer: SimulatedReviewer) -> Iterator[str]:
    """Through the calls of the Review tab. Each exception that is picked out is a decision too."""
    study = reviewer.study
    while found := study.queue.turn().next():
        _, check = found
        if isinstance(check, Batch):
            yield from ["strips"] * _judge(reviewer, check)
        elif isinstance(check, RhythmQuestion):
            stretch = check.stretch
            rhythm = reviewer.truth.rhythm_of(stretch.start, stretch.stop)
            leave = rhythm == Rhythm.SINUS and not stretch.reported
            study.rhythm_guide.answer(check, None if leave else rhythm)
            yield "stretches"
        else:
            study.answer(check.sample, reviewer.true_symbol(check.sample))
            yield "beats"


def _judge(reviewer: SimulatedReviewer, batch: Batch) -> int:
    """Judge the first page of small strips, and count the keys that decide something."""
    truth, edits, page = reviewer.truth, reviewer.study.queue.batches, batch.members[:PAGE]

    def is_right(member: Member) -> bool:
        if member.episode:
            return truth.has(member.episode)
        rhythm = truth.rhythm_of(member.start, member.stop)
        return rhythm == member.shown if member.shown else rhythm != member.suspected

    wrong = [row for row, member in enumerate(page) if not is_right(member)]
    if wrong and page[0].shown:
        first = page[wrong[0]]
        edits.name([first], truth.rhythm_of(first.start, first.stop))
        return 2
    if len(wrong) == len(page) and page[0].episode:
        edits.judge([], batch.denied([], wrong))
        return 1
    if len(wrong) == len(page) and page[0].suspected:
        edits.name(page, page[0].suspected)
        return 1
    edits.judge(batch.agreed(wrong, range(len(page))), [page[row] for row in wrong])
    # X rejects all but the exceptions, so the fewer are picked out.
    return 1 + (min(len(wrong), len(page) - len(wrong)) if page[0].episode else len(wrong))


REVIEWERS = {"The Review tab": by_window, "A script": by_script}
