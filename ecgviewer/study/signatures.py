"""Handing a review on, signing it, and what has become of it since."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ecgviewer.core.audit import Action, AuditEntry, Deed, Subject
from ecgviewer.core.errors import EditError
from ecgviewer.core.notes import Status
from ecgviewer.core.report_layout import Form
from ecgviewer.core.signature import PreRead, Role, Signature, checked_name, with_signer
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.study.edits.change import Change
from ecgviewer.study.finishing import write_figures
from ecgviewer.study.state import State
from ecgviewer.study.storage.records import Documents, SignedVersion
from ecgviewer.study.storage.review import Review
from ecgviewer.study.storage.trail import note_output, now

#: Gives the PDF of a report in each form. Both are signed and kept.
Printer = Callable[[Snapshot], Mapping[Form, bytes]]


@dataclass(frozen=True)
class Draft:
    """A review as it will be once it is signed. Its report is printed from `snapshot`."""

    snapshot: Snapshot
    documents: Documents
    revision: int


class Signatures:
    """Signs a review and keeps each version. A signature is no step, so no undo takes it back."""

    def __init__(self, review: Review, snapshot_of: Callable[[State], Snapshot]) -> None:
        self._review, self._snapshot_of = review, snapshot_of

    @property
    def versions(self) -> tuple[SignedVersion, ...]:
        return self._review.versions

    @property
    def current(self) -> SignedVersion | None:
        """The last signature, if the review is signed as it stands."""
        return self._review.signed

    @property
    def version(self) -> int | None:
        """The number of that version."""
        return self.current.signature.version if self.current else None

    @property
    def pre_read(self) -> PreRead | None:
        return self._review.head.pre_read

    @property
    def locked(self) -> bool:
        """Whether editing a signed or finished review raises `SignedError`, so a window can ask."""
        return self._review.locked

    @locked.setter
    def locked(self, locked: bool) -> None:
        self._review.locked = locked

    def pdf(self, version: int, form: Form = Form.FULL) -> bytes:
        """The file that was signed."""
        self._review.latest()
        with self._review.store.transaction():
            return self._review.trail.pdf(version, form)

    def audit(self, skipped: int = 0) -> list[AuditEntry]:
        return self._review.audit(skipped)

    def hand_on(self) -> Change:
        """Mark the review as pre-read by the present user."""
        self._review.latest()
        if self.current:
            raise EditError("This review is signed already")
        return self._review.hand_on(PreRead(self._review.user.name, now()))

    def check_signer(self, signer: str) -> str:
        """The name as it is stored, if the present user may sign."""
        if self._review.user.role != Role.PHYSICIAN:
            raise EditError(
                "Only a physician can sign. A technician hands the review on as pre-read"
            )
        return checked_name(signer)

    def draft(self, signer: str, conclusion: str | None = None) -> Draft:
        """Prepare a report for signing, by default with the stored conclusion."""
        signer, state = self.check_signer(signer), self._review.latest()
        notes = state.documents.notes
        if conclusion is not None:
            notes = replace(notes, conclusion=checked_conclusion(conclusion))
        documents = replace(state.documents, notes=notes, finished=None)
        snapshot = self._snapshot_of(replace(state, documents=documents, _merged=state.merged))
        snapshot = replace(
            snapshot,
            status=Status.FINISHED,
            reviewers=with_signer(snapshot.reviewers, signer),
            signature=Signature(len(self.versions) + 1, signer, now()),
        )
        return Draft(snapshot, documents, self._review.revision)

    def sign(self, draft: Draft, pdfs: Mapping[Form, bytes]) -> Change:
        """Store the signature together with the report that was printed from `draft`."""
        snapshot = draft.snapshot
        assert snapshot.signature
        self._review.latest()
        if self._review.revision != draft.revision:
            raise EditError("The review changed while its report was written, so it is not signed")
        file = write_figures(self._review, snapshot)
        figures = MainFigures.of(snapshot.summary)
        version = SignedVersion(snapshot.signature, snapshot.notes, figures, file.name)
        return self._review.sign(version, pdfs, draft.documents)

    def output_note(
        self, action: Action, subject: Subject, to: Path | str, version: int | None = None
    ) -> Callable[[], None]:
        """What to call, in any thread, once this has gone out, to put it into the audit trail.

        `version` is by default the one that the review is signed as, if it is.
        """
        folder, user = self._review.folder, self._review.user.name
        version = version or self.version
        deed = Deed(subject, code=str(to.absolute() if isinstance(to, Path) else to))
        return lambda: note_output(folder, AuditEntry(now(), user, action, deed, version))


def checked_conclusion(conclusion: str) -> str:
    if not isinstance(conclusion, str):
        raise EditError(f"The conclusion must be text, not {conclusion!r}")
    return conclusion
