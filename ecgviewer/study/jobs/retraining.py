"""Hands the reviewer's work to the Retrain job, and makes its result one step."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ecgviewer.adaptation.evidence import Shown
from ecgviewer.adaptation.lessons import differing_time, spliced
from ecgviewer.adaptation.parts import Parts
from ecgviewer.adaptation.trial import Trial
from ecgviewer.core.errors import EditError, JobError
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.networks.memory import release_freed_memory
from ecgviewer.study.edits.followers import followers_of
from ecgviewer.study.edits.model_change import Retrained
from ecgviewer.study.jobs.gather_evidence import evidence_of, unmarked_setting
from ecgviewer.study.jobs.gather_lessons import beat_lessons, rhythm_lessons
from ecgviewer.study.jobs.launcher import Launcher
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import LabellingRecord, Learned, RetrainRecord
from ecgviewer.study.storage.rows import FOLLOWERS, Patch, Rows
from ecgviewer.study.storage.stored_analysis import StoredAnalysis
from ecgviewer.worker import jobs
from ecgviewer.worker.files import INPUT_FILE, LABELLING_FILE, read_record, write_record
from ecgviewer.worker.retrain_files import RESULT_FILE, RetrainInput, RetrainResult, SpanColumns
from ecgviewer.worker.task import Task


@dataclass(frozen=True)
class _Outcome:
    trial: Trial
    learned: Learned
    #: None if the network's labels are not to change.
    analysis: StoredAnalysis | None
    #: The state that the followers were worked out for.
    state: State
    followers: Rows


def start_retrain(
    launcher: Launcher, snapshot: Callable[[], Snapshot], parts: Parts
) -> Task[Retrained]:
    """Start the job. `snapshot` gives the review as it stands."""
    review, (state, analysis) = launcher.review, launcher.analysed("retrain")
    if not (state.edits or state.rejections or state.new_corrections):
        raise EditError("There is nothing to learn from yet: correct some beats or rhythms first")
    launcher.warm_up()  # torch loads while the input is gathered
    seen, history, folder = review.seen, review.headings[: review.position], launcher.new_folder()
    write_record(folder / INPUT_FILE, _input_of(state, snapshot(), seen))
    analysis.keep_only(state.overlay)
    release_freed_memory(launcher.recording.duration_s)

    def followers_in(now: State, new: StoredAnalysis | None, learned: Learned) -> Rows:
        if not new and learned == now.documents.learned:
            return now.tables[FOLLOWERS]
        documents = replace(now.documents, learned=learned)
        after = replace(now, documents=documents, analysis=new or now.analysis, _merged=None)
        return followers_of(after, now.withdrawn)

    def prepare(trial: dict[str, Any]) -> _Outcome:
        then, file, new = review.state, folder / LABELLING_FILE, None
        learned = _learned(read_record(folder / RESULT_FILE, RetrainResult), analysis)
        if file.exists():
            new = analysis.relabelled(file)
        followers = followers_in(then, new, learned)
        release_freed_memory(launcher.recording.duration_s)
        return _Outcome(Trial(**trial), learned, new, then, followers)

    def finish(outcome: _Outcome) -> Retrained:
        now, new, learned = review.latest(), outcome.analysis, outcome.learned
        if not now.analysis or now.analysis.labelling != analysis.labelling:
            raise JobError("The model changed while Retrain ran, so its result was not used")
        # Steps that were undone meanwhile gave their numbers to steps that it has not seen.
        in_force = review.headings[: review.position]
        step = sum(1 for given, still in zip(history, in_force, strict=False) if given is still)
        # It is a step even if it changes no label, so that an undo after it undoes no other.
        count = now.documents.tried.count + 1 if now.documents.tried else 1
        tried = RetrainRecord(step, len(seen), count, state.edits, state.rejections)
        if now.documents.verdicts != state.documents.verdicts:
            learned = _keeping_verdicts(learned, now)
        same = now is outcome.state and learned is outcome.learned
        followers = outcome.followers if same else followers_in(now, new, learned)
        documents, patches = replace(now.documents, tried=tried, learned=learned), {}
        if followers is not now.tables[FOLLOWERS]:
            patches[FOLLOWERS] = Patch(now.tables[FOLLOWERS], followers)
        if new:
            last = step if outcome.trial.better else analysis.labelling.learned
            file = launcher.keep(new.labelling_file)
            new.stored_as(LabellingRecord(file, last, analysis.first_file.name))
            documents = replace(documents, analysis=new.record, labelling=new.labelling)
        before = snapshot()
        change = review.commit("Retrain", patches, documents, analysis=new)
        if new:  # its labels refer back to it, so they would keep it until a garbage collection
            now.analysis.keep_only(None)
        snapshots, taught = (before, snapshot()), (now.documents.learned, learned)
        return Retrained(
            change.title, change.before, change.after, snapshots, outcome.trial, taught
        )

    return launcher.start(
        jobs.retrain,
        folder,
        finish,
        prepare,
        source=launcher.source(),
        found=str(analysis.analysis_file),
        first=str(analysis.first_file),
        latest=str(analysis.labelling_file),
        parts=parts.value,
    )


def _input_of(latest: State, snapshot: Snapshot, seen: Rows) -> RetrainInput:
    state, analysis = latest, latest.analysis
    assert analysis
    if latest.documents.learned != Learned():
        documents = replace(latest.documents, learned=Learned())
        state = replace(latest, documents=documents, _merged=None)
    (evidence, steps), beats = evidence_of(state, analysis, seen), state.beats
    return RetrainInput(
        evidence,
        evidence.decided & (steps <= state.learned_step),
        Shown(beats.sample, beats.symbol, beats.origin, state.merged.row),
        unmarked_setting(state, analysis),
        state.overlay.at(analysis.sample, analysis.reading),
        rhythm_lessons(state, snapshot),
        beat_lessons(state, snapshot, seen),
        SpanColumns.of(analysis.record.spans),
        SpanColumns.of(latest.marks.model_spans),
    )


def _learned(result: RetrainResult, analysis: StoredAnalysis) -> Learned:
    spans = result.spans.spans
    return Learned(
        spans if differing_time(spans, analysis.record.spans) else None,
        tuple(result.removed.tolist()),
        tuple(result.added.tolist()),
        "".join(result.added_symbol),
    )


def _keeping_verdicts(learned: Learned, now: State) -> Learned:
    """Without the changes to the episodes that have been judged while Retrain ran."""
    assert now.analysis
    judged = Ranges.of_pairs((each.start, each.stop) for each in now.documents.verdicts)
    spans = now.analysis.record.spans if learned.spans is None else learned.spans
    if not differing_time(spans, now.marks.model_spans) & judged:
        return learned
    return replace(learned, spans=spliced(spans, now.marks.model_spans, judged))
