"""Starts the jobs that need a network, and makes their results part of the review."""

from collections.abc import Callable
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ecgviewer.adaptation.trial import Trial
from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.errors import EditError, JobError, StorageError
from ecgviewer.core.recording import Recording
from ecgviewer.core.spans import SpanKind, covered
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.array_file import read_arrays, write_arrays
from ecgviewer.study.edits.change import Change
from ecgviewer.study.edits.guided_review import followers_of
from ecgviewer.study.edits.model_change import Retrained
from ecgviewer.study.evidence import decided_by_step, evidence_of
from ecgviewer.study.state import ANALYSIS, LABELLING, TRIED, State
from ecgviewer.study.storage.folders import scratch_folder
from ecgviewer.study.storage.identity import FileWatch
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.rows import FOLLOWERS, REGROUPED, Patch, Rows, locate, no_rows
from ecgviewer.study.storage.stored_analysis import StoredAnalysis, stored_file
from ecgviewer.worker import jobs
from ecgviewer.worker.files import ANALYSIS_FILE, INPUT_FILE, LABELLING_FILE, source_of
from ecgviewer.worker.job import Job
from ecgviewer.worker.process import spare_worker
from ecgviewer.worker.task import Task

T = TypeVar("T")


class ModelJobs:
    """The reviewer may edit while a job runs: its result goes under the latest decisions."""

    def __init__(
        self,
        review: Review,
        recording: Recording,
        watch: FileWatch,
        cache: Path,
        *,
        in_process: bool,
    ) -> None:
        self._review = review
        self._recording = recording
        self._watch = watch
        self._cache = cache
        self._in_process = in_process
        self._tasks: list[Task[Any]] = []

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        spare_worker.keep(None)

    def warm_up(self) -> None:
        """Load torch in a worker now, so that the first Retrain is as quick as the next."""
        if not self._in_process and all(task.done for task in self._tasks):
            spare_worker.warm_up(jobs.warm_up)

    def analyze(self, model: Path) -> Task[Change]:
        folder = self._new_folder()

        def finish(spans: list[Any]) -> Change:
            state = self._review.latest()
            detected = read_arrays(folder / ANALYSIS_FILE, "sample")["sample"]
            found = self._keep(folder / ANALYSIS_FILE)
            labelled = self._keep(folder / LABELLING_FILE)
            document = {
                "file": found.name,
                "model": model.stem,
                "leads": list(self._recording.leads),
                "spans": spans,
                "aligned": _aligned(detected, state),
            }
            title = f"Analyse with {model.stem}"
            documents: dict[str, Any] = {
                ANALYSIS: document,
                LABELLING: {"file": labelled.name, "learned": None},
            }
            if not state.documents.get(ANALYSIS):
                # Undoing the first analysis would only leave an empty screen.
                return self._review.commit(title, documents=documents, undoable=False)
            documents[TRIED] = None
            analysis = StoredAnalysis(found, labelled, state.fs, document)
            followers = followers_of(analysis, state.decisions, state.reach)
            patches = {
                FOLLOWERS: Patch(state.tables[FOLLOWERS], followers),
                REGROUPED: Patch(state.tables[REGROUPED], no_rows(REGROUPED)),
            }
            return self._review.commit(title, patches, documents, analysis=analysis)

        return self._start(
            jobs.analyze, folder, finish, source=self._source(), model=str(model.absolute())
        )

    def retrain(self, snapshot: Callable[[], Snapshot]) -> Task[Retrained]:
        """`snapshot` gives the review as it stands."""
        state, analysis = self._analysed("retrain")
        if not len(state.decisions):
            raise EditError(
                "There is nothing to learn from yet: correct or confirm some beats first"
            )
        labelling, seen = state.documents[LABELLING], self._review.seen
        first = stored_file(state.folder, labelling.get("first") or labelling)
        history, folder = self._review.headings[: self._review.position], self._new_folder()
        evidence = evidence_of(state, analysis, seen, read_arrays(first, "symbol")["symbol"])
        write_arrays(
            folder / INPUT_FILE,
            basis=evidence.basis,
            evidence=evidence.symbol,
            learned=decided_by_step(state, analysis, state.learned_step),
            in_af=covered(state.spans, analysis.sample, SpanKind.AF),
            sample=state.beats.sample,
            symbol=state.beats.symbol,
            origin=state.beats.origin,
            row=state.merged.row,
        )

        def followers_in(new: StoredAnalysis, now: State) -> Rows:
            return followers_of(new, now.decisions, now.reach, now.withdrawn)

        def prepare(trial: dict[str, Any]) -> tuple[Trial, StoredAnalysis | None, State, Rows]:
            then, file = self._review.state, folder / LABELLING_FILE
            if not file.exists():
                return Trial(**trial), None, then, then.tables[FOLLOWERS]
            new = StoredAnalysis(analysis.analysis_file, file, state.fs, state.documents[ANALYSIS])
            return Trial(**trial), new, then, followers_in(new, then)

        def finish(prepared: tuple[Trial, StoredAnalysis | None, State, Rows]) -> Retrained:
            (trial, new, then, followers), now = prepared, self._review.latest()
            if now.documents.get(LABELLING) != labelling:
                raise JobError("The model changed while Retrain ran, so its result was not used")
            # Steps that were undone meanwhile gave their numbers to steps that it has not seen.
            steps = self._review.headings[: self._review.position]
            step = sum(1 for given, still in zip(history, steps, strict=False) if given is still)
            # It is a step even if it changes no label, so that an undo after it undoes no other.
            tries = (now.documents.get(TRIED) or {}).get("count", 0) + 1
            patches: dict[str, Patch] = {}
            documents: dict[str, Any] = {TRIED: {"step": step, "seen": len(seen), "count": tries}}
            if new:
                followers = followers if now is then else followers_in(new, now)
                patches[FOLLOWERS] = Patch(now.tables[FOLLOWERS], followers)
                new.labelling_file = self._keep(new.labelling_file)
                documents[LABELLING] = {
                    "file": new.labelling_file.name,
                    "learned": step if trial.better else labelling["learned"],
                    "first": {"file": first.name},
                }
            before = snapshot()
            change = self._review.commit("Retrain", patches, documents, analysis=new)
            return Retrained(change.title, change.before, change.after, (before, snapshot()), trial)

        return self._start(
            jobs.retrain,
            folder,
            finish,
            prepare,
            source=self._source(),
            found=str(analysis.analysis_file),
            first=str(first),
            latest=str(analysis.labelling_file),
        )

    def second_opinion(self, model: Path) -> Task[Beats]:
        state, analysis = self._analysed("ask for a second opinion")
        beats, folder = state.beats, self._new_folder()
        write_arrays(folder / INPUT_FILE, sample=beats.sample, lead_usable=analysis.lead_usable)

        def finish(_: None) -> Beats:
            said = read_arrays(folder / LABELLING_FILE)
            return replace(
                beats,
                symbol=said["symbol"],
                confidence=said["probabilities"].max(axis=1),
                origin=np.full(len(beats), Origin.MODEL, np.uint8),
                probabilities=said["probabilities"].astype(np.float16),
            )

        spans = [astuple(span) for span in state.spans]
        return self._start(
            jobs.second_opinion,
            folder,
            finish,
            source=self._source(),
            model=str(model.absolute()),
            spans=spans,
        )

    def rate_classes(self) -> Task[list[tuple[int, int, str]]]:
        folder, recording = self._new_folder(), self._recording
        write_arrays(folder / INPUT_FILE, sample=self._review.state.beats.sample)
        return self._start(
            jobs.rate_classes,
            folder,
            lambda rows: [(start, stop, label) for start, stop, label in rows],
            fs=recording.fs,
            n_samples=recording.n_samples,
        )

    def _analysed(self, purpose: str) -> tuple[State, StoredAnalysis]:
        state = self._review.latest()
        if state.analysis is None or state.analysis.leads != self._recording.leads:
            raise EditError(f"Analyse the recording before you {purpose}")
        return state, state.analysis

    def _keep(self, file: Path) -> Path:
        try:
            return file.replace(self._review.new_file())
        except OSError as error:
            raise StorageError(f"Cannot save in {self._review.folder}: {error.strerror}") from error

    def _source(self) -> dict[str, Any]:
        return source_of(self._recording, self._review.entry.get("fs"), self._cache)

    def _new_folder(self) -> Path:
        self._watch.check()
        return scratch_folder(self._review.folder)

    def _start(
        self,
        function: Callable[..., Any],
        folder: Path,
        finish: Callable[[Any], T],
        prepare: Callable[[Any], Any] | None = None,
        **arguments: Any,
    ) -> Task[T]:
        def checked_finish(returned: Any) -> T:
            self._watch.check()
            return finish(returned)

        job = Job(function, folder, arguments)
        task = Task(
            job, checked_finish, prepare=prepare, in_process=self._in_process, keep_worker=True
        )
        self._tasks = [*(running for running in self._tasks if not running.done), task]
        return task


def _aligned(detected: np.ndarray, state: State) -> list[list[int]]:
    """The rows of a new detection that are decided beats a few samples off, and those samples.

    Moving them there lets the decisions hide them, so no decided beat is doubled or comes back.
    """
    by_reviewer = state.decisions["sample"][state.decisions["origin"] != int(Origin.IMPORTED)]
    known = np.union1d(state.beats.sample, state.decisions["sample"])
    rows = locate(detected, by_reviewer, state.reach)
    rows, samples = rows[rows >= 0], by_reviewer[rows >= 0]
    mutual = (known[locate(known, detected[rows], state.reach)] == samples) & (
        detected[rows] != samples
    )
    return [rows[mutual].tolist(), samples[mutual].tolist()]
