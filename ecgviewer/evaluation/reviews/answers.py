"""`ecgviewer evaluate answers`: what careful, careless and mistaken answers about beats do."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecgviewer.core.labels import NOT_A_BEAT, Group, group_of, groups_of
from ecgviewer.evaluation.records import add_record_options, analysed, labelled_records
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer
from ecgviewer.findings.score_tables import print_table
from ecgviewer.study.edits.rhythm_questions import RhythmQuestion
from ecgviewer.study.queue.batches import PAGE, Batch
from ecgviewer.study.study import Study

_ANSWERS = 12
_AGREEMENTS = 14
#: A patient who loses more than this share of their true V or S beats has been harmed.
_HARM = 0.1


@dataclass(frozen=True)
class Trial:
    """One reviewer on one record, over the whole of it."""

    record: str
    errors_before: int
    errors_after: int
    #: The share of the true V and S beats that were labelled right and no longer are.
    lost_v: float
    lost_s: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_options(parser)
    parser.add_argument("--slips", type=int, default=3, metavar="N", help="trials a record")


def run(arguments: argparse.Namespace) -> int:
    results: dict[str, list[Trial]] = defaultdict(list)
    for record in labelled_records(arguments):
        with analysed(record, arguments.model) as reviewer:
            for name, trial in trials(reviewer, arguments.slips):
                results[name].append(trial)
    print_trials(results)
    return 0


def trials(reviewer: SimulatedReviewer, slips: int) -> Iterator[tuple[str, Trial]]:
    """A beat that was itself answered wrongly counts as an error, but not as lost."""
    study, random = reviewer.study, np.random.default_rng(0)
    first, truth = study.beats, groups_of(reviewer.true_symbols())
    errors = reviewer.score(start_s=0).counts.errors

    def trial(slipped: int | None = None) -> Trial:
        lost = []
        for group in (Group.V, Group.S):
            right = first.sample[(truth == group) & (first.group == group)]
            gone = np.setdiff1d(right, study.beats.sample[study.beats.group == group])
            lost.append(np.count_nonzero(gone != slipped) / max(np.sum(truth == group), 1))
        after = reviewer.score(start_s=0).counts.errors
        return Trial(study.recording.path.stem, errors, after, *lost)

    with reviewer.trying():
        reviewer.answer_questions(_ANSWERS)
        yield f"{_ANSWERS} right answers", trial()
    with reviewer.trying():
        for _ in range(_AGREEMENTS):
            if (sample := study.next_question()) is not None:
                _agree(study, sample)
        yield f"agrees with {_AGREEMENTS} questions", trial()
        study.retrain()
        yield "agrees, then Retrain", trial()
    with reviewer.trying():
        for _ in range(_AGREEMENTS):
            _press_enter(study)
        yield f"{_AGREEMENTS} times Enter in the window", trial()
    for number, place in enumerate(random.permutation(_ANSWERS)[:slips].tolist()):
        with reviewer.trying():
            reviewer.answer_questions(place)
            if (sample := study.next_question()) is not None:
                study.answer(sample, wrong_symbol(reviewer.true_symbol(sample), random))
            reviewer.answer_questions(_ANSWERS - place - 1)
            yield f"1 of {_ANSWERS} answers wrong", trial(sample)
            if not number:
                study.retrain()
                yield "1 wrong, then Retrain", trial(sample)


def _press_enter(study: Study) -> None:
    """Agree with the next check of the Review tab, or with a further beat once there is none."""
    _, check = study.queue.turn().next() or (None, study.guide.question())
    if isinstance(check, Batch):
        study.queue.batches.judge(check.agreed((), range(len(check.members[:PAGE]))), ())
    elif isinstance(check, RhythmQuestion):
        stretch = check.stretch
        study.rhythm_guide.answer(check, stretch.suspected if stretch.reported else None)
    elif check:
        _agree(study, check.sample)


def _agree(study: Study, sample: int) -> None:
    study.answer(sample, str(study.beats.symbol[study.beats.sample == sample][0]))


def wrong_symbol(right: str | None, random: np.random.Generator) -> str:
    """N, S or V, but not of the right group."""
    group = group_of(right) if right else NOT_A_BEAT
    return str(random.choice([symbol for symbol in "NSV" if group_of(symbol) != group]))


def print_trials(results: dict[str, list[Trial]]) -> None:
    rows: list[list[object]] = []
    for name, own in results.items():
        before, after = (sum(t.errors_before for t in own), sum(t.errors_after for t in own))
        rows.append([name, len(own), before, after, f"{after / max(before, 1):.2f}"])
        for shares in ([each.lost_v for each in own], [each.lost_s for each in own]):
            worst, harmed = int(np.argmax(shares)), sum(share > _HARM for share in shares)
            most = f"; worst {shares[worst]:.1%} in {own[worst].record}" if shares[worst] else ""
            rows[-1].append(f"{harmed}{most}")
    print_table(
        "Errors in whole records, and trials that lose over a tenth of true beats",
        ("reviewer", "trials", "before", "after", "ratio", "lose V", "lose S"),
        rows,
    )
