"""One recording under review. The window, the command line and scripts all use this class."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgviewer.adaptation.parts import Parts
from ecgviewer.analysis.method import current_method
from ecgviewer.core.audit import Action, AuditEntry, Subject
from ecgviewer.core.beats import Beats
from ecgviewer.core.caching import Memo
from ecgviewer.core.errors import EditError, ModelError, RecordingError
from ecgviewer.core.notes import Notes, Stage, Status
from ecgviewer.core.product import safe_name
from ecgviewer.core.progress import Progress, no_progress
from ecgviewer.core.recording import Recording
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.core.signature import User
from ecgviewer.dsp.snapping import snap_to_qrs
from ecgviewer.findings.beat_times import BeatTimes
from ecgviewer.findings.episodes.verdicts import with_slack
from ecgviewer.findings.rhythms.timeline import RhythmStretch
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.formats.readers import annotations_for, companion_annotations
from ecgviewer.study import exporting, finishing, importing
from ecgviewer.study.edits import decisions, seen
from ecgviewer.study.edits.change import Change, Relabelling
from ecgviewer.study.edits.decisions import Decision, checked_symbol
from ecgviewer.study.edits.guided_review import Guide
from ecgviewer.study.edits.model_change import ModelChange, Retrained, take_back
from ecgviewer.study.edits.own_edits import OwnEdits
from ecgviewer.study.edits.patient_edits import PatientEdits, Register
from ecgviewer.study.edits.rhythm_questions import RhythmGuide
from ecgviewer.study.edits.span_edits import RhythmEdits, checked_rhythm
from ecgviewer.study.edits.template_edits import TemplateEdits
from ecgviewer.study.edits.three_way import notes_joined
from ecgviewer.study.edits.usual_beat_edits import UsualBeatEdits
from ecgviewer.study.edits.wave_edits import WaveEdits
from ecgviewer.study.jobs import analysing, mending, opinions, retraining
from ecgviewer.study.jobs.launcher import Launcher
from ecgviewer.study.queue.batches import BatchEdits
from ecgviewer.study.queue.review_queue import ReviewQueue
from ecgviewer.study.signatures import Printer, Signatures, checked_conclusion
from ecgviewer.study.snapshots import snapshot_of
from ecgviewer.study.state import State
from ecgviewer.study.storage.identity import FileWatch
from ecgviewer.study.storage.review import Review, Sharing
from ecgviewer.study.storage.review_file import pack_review
from ecgviewer.study.triage import write_triage
from ecgviewer.worker.task import Task

#: Imported labels that cover less of the recording do not stand in for its analysis.
_WHOLE_SHARE = 0.9


class ModelFiles(Protocol):
    """Finds the file of a beat model by its name; None is the default one."""

    def path(self, name: str | None) -> Path: ...

    def usable(self, name: str | None, leads: int) -> Path: ...


class Study:
    """Get one from `open_study`. Each edit is one undo step, and is on disk when it returns.

    Beats are named by their sample numbers. docs/reference.md says which members are public.
    """

    def __init__(
        self,
        recording: Recording,
        review: Review,
        models: ModelFiles,
        cache: Path,
        *,
        warnings: tuple[str, ...] = (),
        in_process: bool = False,
        register: Register | None = None,
        printer: Printer | None = None,
    ) -> None:
        #: With the start time that its file was read with, whatever has been corrected.
        self.recording_as_read = self._recording = recording
        self.warnings = (*recording.warnings, *warnings)
        self.guide = Guide(review)
        self.rhythm = RhythmEdits(review, self.snapshot)
        self.rhythm_guide = RhythmGuide(review, self.rhythm, self.snapshot)
        self.queue = ReviewQueue(self.guide, self.rhythm_guide, BatchEdits(review, self.rhythm))
        self.own_edits = OwnEdits(review, self.rhythm)
        self.templates = TemplateEdits(review)
        self.waves = WaveEdits(review)
        self.usual_beat = UsualBeatEdits(review, self.snapshot)
        self.patient = PatientEdits(review, register)
        self.signatures = Signatures(review, partial(self._snapshot_of, afresh=True))
        self._review = review
        self._printer = printer
        self._models = models
        self._watch = FileWatch(recording)
        self._jobs = Launcher(review, recording, self._watch, cache, in_process=in_process)
        self._snapshot: tuple[State, Snapshot] | None = None
        self._last_times = Memo[BeatTimes]()
        self._revision_opened = review.revision

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop any running job. There is nothing left to save."""
        self._jobs.close()
        if self._review.revision != self._revision_opened:
            self.note_findings()
        self._review.close()

    def note_findings(self) -> None:
        """Leave the main findings for the worklist to show."""
        if self._review.state.analysis or len(self.beats):
            write_triage(self._review, self.snapshot().summary)

    # How the review stands

    @property
    def recording(self) -> Recording:
        """The recording with its corrected start time; the same object until that changes."""
        start = self._review.state.documents.start_time or self.recording_as_read.start_time
        if start != self._recording.start_time:
            self._recording = replace(self.recording_as_read, start_time=start)
        return self._recording

    @property
    def beats(self) -> Beats:
        return self._review.state.beats

    @property
    def rhythms(self) -> tuple[RhythmStretch, ...]:
        """What governs the ventricles, from sample 0 to the end."""
        return self.snapshot().rhythms[:]

    @property
    def analyzed(self) -> bool:
        """Whether a model has labelled the signal as it is open, and its analysis is whole."""
        analysis = self._review.state.analysis
        return bool(analysis and analysis.whole and analysis.record.is_of(self.recording))

    @property
    def damaged(self) -> bool:
        """Whether the stored analysis needs mending, which `analyze` does."""
        return self._review.state.damaged

    @property
    def newer_model(self) -> str | None:
        """The model to analyse with again, if this release would do that better."""
        analysis = self._review.state.analysis
        if not (analysis and self.analyzed):
            return None
        made, path = analysis.record.method, self._installed(self.model)
        with suppress(ModelError):
            today = current_method(path)
            # That another machine's model is not installed here does not make ours the newer.
            today = today if path.stem == self.model else replace(today, model=made.model)
            if made.superseded_by(today):
                return path.stem
        return None

    @property
    def model(self) -> str:
        """The name of the model that labelled the beats; "" before analysis."""
        return self._review.state.model

    @property
    def imported(self) -> bool:
        """Whether an annotation file gave the starting labels."""
        return self._review.state.documents.imported is not None

    @property
    def retrained(self) -> bool:
        return self._review.state.retrained

    @property
    def new_corrections(self) -> int:
        """How many decisions Retrain has not seen."""
        return self._review.state.new_corrections

    @property
    def seen(self) -> NDArray[np.int64]:
        """The samples of the beats that the reviewer has read."""
        return self._review.seen["sample"]

    @property
    def read_more_since_retrain(self) -> bool:
        tried = self._review.state.documents.tried
        return tried is not None and len(self.seen) > tried.seen

    @property
    def status(self) -> Status:
        return self._review.status

    @property
    def sharing(self) -> Sharing:
        return self._review.sharing

    @property
    def holder(self) -> str | None:
        """Who else has this review open in a shared clinic. Until they close it, edits fail."""
        self.catch_up()
        return self.sharing.holder or None

    @property
    def stage(self) -> Stage:
        return self._review.stage

    @property
    def user(self) -> User:
        """Who is working. The name is stored with each edit from now on."""
        return self._review.user

    @user.setter
    def user(self, user: User) -> None:
        self._review.user = user

    @property
    def reviewer(self) -> str:
        return self.user.name

    @reviewer.setter
    def reviewer(self, name: str) -> None:
        self.user = replace(self.user, name=name)

    @property
    def notes(self) -> Notes:
        return self._review.state.documents.notes

    @property
    def steps(self) -> int:
        """How many steps can be undone."""
        return self._review.position

    @property
    def undo_title(self) -> str | None:
        return self._review.undo_title

    @property
    def redo_title(self) -> str | None:
        return self._review.redo_title

    def decision(self, sample: int) -> Decision | None:
        """Who decided the beat at `sample`, and when; None while it is the model's."""
        return decisions.decision_at(self._review, sample)

    def reason(self, sample: int) -> tuple[Rhythm, str] | None:
        """The rhythm for whose sake the model gives this beat its label, and its label without."""
        return decisions.reason_at(self._review.state, sample)

    def snapshot(self) -> Snapshot:
        """The review as it stands, with its findings. Later edits leave it as it is."""
        state, last = self._review.state, self._snapshot
        if last and last[0] is state:
            return last[1]
        snapshot = replace(self._snapshot_of(state), last_times=self._last_times)
        self._snapshot = (state, snapshot)
        return snapshot

    def audit(self) -> list[AuditEntry]:
        """Every edit, undo, signature and export, in order. Nothing is ever taken out of it."""
        return self.signatures.audit()

    def subscribe(self, callback: Callable[[Change], None]) -> None:
        self._review.subscribers.append(callback)

    def catch_up(self) -> None:
        """Take in the edits that another window has made to this review."""
        self._review.latest()

    def recording_trouble(self) -> str | None:
        """Words for the user if the recording has vanished or changed since it was opened."""
        return self._watch.trouble()

    # The model

    def analyze(self, model: str | None = None, progress: Progress = no_progress) -> None:
        """Find and label the beats, unless that is done.

        With `model`, also if another model or an older release did it.
        """
        self.catch_up()
        if analysis := self._review.state.analysis:
            analysis.check()
        self._mend(progress)
        name = model and self._models.path(model).stem
        if not self.analyzed or (name and (name != self.model or self.newer_model)):
            self.start_analysis(model).wait(progress)

    def retrain(self, progress: Progress = no_progress) -> Retrained:
        """Fine-tune the network on this patient's decisions, and relabel the other beats."""
        self._mend()
        return self.start_retrain().wait(progress)

    def start_analysis(self, model: str | None = None) -> Task[ModelChange]:
        path = self._models.usable(model, len(self.recording.leads))
        return analysing.start_analysis(self._jobs, path, self.snapshot)

    def start_mending(self) -> Task[Change]:
        return mending.start_mending(self._jobs, self._installed)

    def start_retrain(self, parts: Parts = Parts.BOTH) -> Task[Retrained]:
        self.guide.forget()
        return retraining.start_retrain(self._jobs, self.snapshot, parts)

    def prepare_to_retrain(self) -> None:
        """Start the worker ahead of time. Returns at once."""
        self._jobs.warm_up()

    def start_second_opinion(self, model: str) -> Task[Beats]:
        path = self._models.usable(model, len(self.recording.leads))
        return opinions.start_second_opinion(self._jobs, path)

    def start_rate_classes(self) -> Task[list[tuple[int, int, str]]]:
        return opinions.start_rate_classes(self._jobs)

    # Edits

    def next_question(self, *, for_report: bool = False) -> int | None:
        """The sample of the beat whose answer helps most; None if no beat is left to ask about.

        With `for_report`, None as soon as no answer is likely to change the report's totals.
        """
        self.catch_up()
        self._mend()
        question = self.queue.agenda().beat if for_report else self.guide.question()
        return question.sample if question else None

    def answer(self, sample: int, symbol: str | None) -> ModelChange:
        """Label one beat (None: not a beat), and let similar unreviewed beats follow."""
        self.catch_up()
        self._mend()
        before = self.snapshot()
        change = self.guide.answer(sample, None if symbol is None else checked_symbol(symbol))
        return ModelChange(change.title, change.before, change.after, (before, self.snapshot()))

    def next_rhythm_question(self) -> tuple[int, int] | None:
        """The start and stop of the stretch whose answer helps most; None if none is left."""
        self.catch_up()
        self._mend()
        return self.queue.agenda().stretch

    def answer_rhythm(self, start: int, stop: int, rhythm: str | None) -> Change:
        """As `set_rhythm`, and like stretches follow."""
        if rhythm is None:
            return self.set_rhythm(start, stop, None)
        self._mend()
        return self.rhythm_guide.answer_range(start, stop, checked_rhythm(rhythm))

    def set_rhythm(self, start: int, stop: int, rhythm: str | None) -> Change:
        """Name the rhythm of these samples, and no others. None takes the topmost mark off."""
        return self.rhythm.set(start, stop, None if rhythm is None else checked_rhythm(rhythm))

    def relabel(self, samples: ArrayLike, symbol: str) -> Change:
        """Label these beats, and no others."""
        return decisions.relabel(self._review, samples, checked_symbol(symbol))

    def confirm(self, samples: ArrayLike) -> Change:
        """Make these beats' labels the reviewer's own."""
        return decisions.confirm(self._review, samples)

    def insert(self, sample: int, symbol: str) -> Change:
        """Add a beat at exactly this sample, or label the beat whose complex it lies in."""
        return decisions.insert(self._review, sample, checked_symbol(symbol))

    def delete(self, samples: ArrayLike) -> Change:
        return decisions.relabel(self._review, samples, None)

    def move(self, sample: int, to: int) -> Change:
        verdicts = self._review.latest().documents.verdicts
        verdicts = with_slack(verdicts, lambda: self.snapshot().episodes, self.recording.fs)
        return decisions.move(self._review, sample, to, verdicts)

    def take_back(self, relabelling: Relabelling) -> Change:
        """Give beats that the model changed their former label, as a decision."""
        return take_back(self._review, relabelling)

    def mark_seen(self, start: int, stop: int) -> None:
        """Note that the reviewer has read samples start <= n < stop, and left their labels.

        Retrain takes that as weak evidence. It decides nothing, and is no undo step.
        """
        seen.mark_range_seen(self._review, start, stop, self.recording.n_samples)

    def mark_beats_seen(self, samples: NDArray[np.int64]) -> None:
        """`mark_seen` for single beats, in time order."""
        seen.mark_beats_seen(self._review, samples)

    def snap(self, sample: int) -> int:
        return snap_to_qrs(self.recording, sample)

    def set_notes(self, notes: Notes, shown: Notes | None = None) -> Change:
        """Store what differs from the notes `shown`, by default `self.notes`.

        What another window has written since is kept.
        """
        shown, documents = shown or self.notes, self._review.latest().documents
        documents = replace(documents, notes=notes_joined(shown, notes, documents.notes))
        return self._review.commit(notes.title_of_edit(shown), documents=documents)

    def set_patient(
        self,
        *,
        name: str | None = None,
        identifier: str | None = None,
        birth_date: str | date | None = None,
        sex: str | None = None,
    ) -> Change:
        """Store the details that are given; "" clears one. Another's identifier is refused."""
        return self.patient.set(name=name, identifier=identifier, birth_date=birth_date, sex=sex)

    def sign(self, signer: str, conclusion: str) -> Change:
        """Sign the review once its analysis is done, and keep its report as it is then."""
        if self._printer is None:
            raise EditError("This review is not stored, so it cannot be signed")
        signer, conclusion = self.signatures.check_signer(signer), checked_conclusion(conclusion)
        self._jobs.wait()
        self.catch_up()
        if self.damaged or not (self.analyzed or self._is_imported_whole):
            self.analyze()
        draft = self.signatures.draft(signer, conclusion)
        change = self.signatures.sign(draft, self._printer(draft.snapshot))
        self.note_findings()
        return change

    def finish(self, finished: bool = True) -> Change:
        """Close the review with its figures as they stand, but with no signature; or reopen it."""
        self.catch_up()
        if not finished:
            return finishing.reopen(self._review)
        return finishing.finish(self._review, self.snapshot())

    def undo(self) -> Change | None:
        """Take back the last edit. None if there is nothing to undo."""
        return self._review.undo()

    def redo(self) -> Change | None:
        """Make the last undone edit again. None if there is nothing to redo."""
        return self._review.redo()

    # Files

    @property
    def folder(self) -> Path:
        """Where the review is stored."""
        return self._review.folder

    @property
    def companion(self) -> Path | None:
        """The annotation file beside the recording, if there is one."""
        return companion_annotations(self.recording)

    def import_annotations(self, path: Path | str | None = None) -> Change:
        """Take an annotation file, by default the one beside the recording, as starting labels."""
        return importing.import_annotations(self._review, self.recording, self._annotations(path))

    def read_comparison(self, path: Path | str | None = None) -> Beats:
        return annotations_for(self.recording, self._annotations(path)).beats()

    def export(
        self,
        folder: Path | str,
        *,
        force: bool = False,
        with_signal: bool = False,
        waves: bool = False,
    ) -> list[Path]:
        """Write NAME.atr, NAME.beats.csv and NAME.json, and return their paths."""
        return self.exporter(folder, force=force, with_signal=with_signal, waves=waves)()

    def exporter(
        self,
        folder: Path | str,
        *,
        force: bool = False,
        with_signal: bool = False,
        waves: bool = False,
        name: str | None = None,
    ) -> Callable[..., list[Path]]:
        """`export` of the review as it stands now, for a thread to call. It takes `progress=`."""
        self.catch_up()
        if with_signal:
            self._watch.check()
        folder, name = Path(folder), name or safe_name(self.recording.path.stem)
        wanted = exporting.Request(folder, name, force, with_signal, waves)
        note = self.signatures.output_note(Action.EXPORT, Subject.LABELS, folder)
        return exporting.exporter(self._review.state, self.snapshot(), wanted, note)

    def save_copy(self, path: Path | str) -> None:
        """Write the review with its history and patient model as one file. A thread may call it."""
        pack_review(self._review.folder, Path(path))
        self.signatures.output_note(Action.EXPORT, Subject.REVIEW, Path(path))()

    def _snapshot_of(self, state: State, *, afresh: bool = False) -> Snapshot:
        recording, patient = self.recording, state.documents.notes.patient
        previous = self.patient.previous(patient, recording.start_time, afresh=afresh)
        return replace(snapshot_of(self._review, recording, state), previous=previous)

    @property
    def _is_imported_whole(self) -> bool:
        labelled_s = self.snapshot().summary.analysed_s
        return self.imported and labelled_s >= _WHOLE_SHARE * self.recording.duration_s

    def _annotations(self, path: Path | str | None) -> Path:
        found = path or self.companion
        if found is None:
            raise RecordingError(f"There is no annotation file beside {self.recording.path.name}")
        return Path(found)

    def _mend(self, progress: Progress = no_progress) -> None:
        if self.damaged:
            self.start_mending().wait(progress)

    def _installed(self, model: str) -> Path:
        """The file of this model, or of the default one if it is not installed here."""
        try:
            return self._models.path(model)
        except ModelError:
            return self._models.path(None)
