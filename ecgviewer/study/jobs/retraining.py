"""Hands the reviewer's evidence to the Retrain job, and makes its result one step."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ecgviewer.adaptation.trial import Trial
from ecgviewer.core.errors import EditError, JobError
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.stored.array_file import write_arrays
from ecgviewer.study.edits.followers import followers_of
from ecgviewer.study.edits.model_change import Retrained
from ecgviewer.study.jobs.evidence import evidence_of, found_setting
from ecgviewer.study.jobs.launcher import Launcher
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import LabellingRecord, RetrainRecord
from ecgviewer.study.storage.rows import FOLLOWERS, Patch, Rows
from ecgviewer.study.storage.stored_analysis import StoredAnalysis
from ecgviewer.worker import jobs
from ecgviewer.worker.files import INPUT_FILE, LABELLING_FILE
from ecgviewer.worker.task import Task


@dataclass(frozen=True)
class _Outcome:
    trial: Trial
    #: None if no label is to change.
    analysis: StoredAnalysis | None
    #: The state that the followers were worked out for.
    state: State
    followers: Rows


def start_retrain(launcher: Launcher, snapshot: Callable[[], Snapshot]) -> Task[Retrained]:
    """`snapshot` gives the review as it stands."""
    review, (state, analysis) = launcher.review, launcher.analysed("retrain")
    if not (len(state.decisions) or state.documents.painted):
        raise EditError("There is nothing to learn from yet: correct or confirm some beats first")
    seen, history, folder = review.seen, review.headings[: review.position], launcher.new_folder()
    evidence, steps = evidence_of(state, analysis, seen)
    write_arrays(
        folder / INPUT_FILE,
        basis=evidence.basis,
        evidence=evidence.symbol,
        learned=evidence.decided & (steps <= state.learned_step),
        **found_setting(state, analysis).as_arrays("found"),
        **state.overlay.at(analysis.sample, analysis.reading).as_arrays("shown"),
        sample=state.beats.sample,
        symbol=state.beats.symbol,
        origin=state.beats.origin,
        row=state.merged.row,
    )

    def followers_in(new: StoredAnalysis, now: State) -> Rows:
        return followers_of(replace(now, analysis=new, _merged=None), now.withdrawn)

    def prepare(trial: dict[str, Any]) -> _Outcome:
        then, file = review.state, folder / LABELLING_FILE
        if not file.exists():
            return _Outcome(Trial(**trial), None, then, then.tables[FOLLOWERS])
        new = StoredAnalysis(state.folder, state.fs, analysis.record, analysis.labelling, file)
        return _Outcome(Trial(**trial), new, then, followers_in(new, then))

    def finish(outcome: _Outcome) -> Retrained:
        now, new = review.latest(), outcome.analysis
        if not now.analysis or now.analysis.labelling != analysis.labelling:
            raise JobError("The model changed while Retrain ran, so its result was not used")
        # Steps that were undone meanwhile gave their numbers to steps that it has not seen.
        in_force = review.headings[: review.position]
        step = sum(1 for given, still in zip(history, in_force, strict=False) if given is still)
        # It is a step even if it changes no label, so that an undo after it undoes no other.
        count = now.documents.tried.count + 1 if now.documents.tried else 1
        documents, patches = replace(now.documents, tried=RetrainRecord(step, len(seen), count)), {}
        if new:
            followers = outcome.followers if now is outcome.state else followers_in(new, now)
            patches[FOLLOWERS] = Patch(now.tables[FOLLOWERS], followers)
            learned = step if outcome.trial.better else analysis.labelling.learned
            file = launcher.keep(new.labelling_file)
            new.stored_as(LabellingRecord(file, learned, analysis.first_file.name))
            documents = replace(documents, analysis=new.record, labelling=new.labelling)
        before = snapshot()
        change = review.commit("Retrain", patches, documents, analysis=new)
        snapshots = (before, snapshot())
        return Retrained(change.title, change.before, change.after, snapshots, outcome.trial)

    return launcher.start(
        jobs.retrain,
        folder,
        finish,
        prepare,
        source=launcher.source(),
        found=str(analysis.analysis_file),
        first=str(analysis.first_file),
        latest=str(analysis.labelling_file),
    )
