"""What the spans and the verdicts on them mean for the beats under them."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecgviewer.core.spans import Span, SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.episodes.verdicts import Judgement, rejected
from ecgviewer.findings.ranges import Ranges


@dataclass(frozen=True)
class MarkedTime:
    #: As marked, whatever the verdicts.
    vf: Ranges
    vt: Ranges
    #: Without the time that is also marked as VF or VT.
    unreadable: Ranges
    #: No beat counts here: unreadable time, and VF that has not been rejected.
    left_out: Ranges
    #: No beat is premature here: AF and flutter that have not been rejected.
    without_s: Ranges

    @classmethod
    def of(
        cls, spans: Sequence[Span], verdicts: Sequence[Judgement], n_samples: int
    ) -> "MarkedTime":
        def standing(kind: EpisodeKind, marked: Ranges) -> Ranges:
            return marked.take(~rejected(verdicts, kind, marked.start, marked.stop))

        whole = Ranges.merged([0], [n_samples])
        vf, vt = (_alarms(spans, kind) & whole for kind in (SpanKind.VF, SpanKind.VT))
        unreadable = (Ranges.of(spans, SpanKind.UNREADABLE) & whole) - vf - vt
        af = standing(EpisodeKind.AF, Ranges.of(spans, SpanKind.AF))
        flutter = standing(EpisodeKind.ATRIAL_FLUTTER, Ranges.of(spans, SpanKind.ATRIAL_FLUTTER))
        return cls(vf, vt, unreadable, unreadable | standing(EpisodeKind.VF, vf), af | flutter)


def _alarms(spans: Sequence[Span], kind: SpanKind) -> Ranges:
    """Only the reviewer may file a dangerous rhythm as noise, and only one that a model found."""
    by_reviewer = [span for span in spans if span.by_reviewer]
    overruled = Ranges.of(by_reviewer, SpanKind.UNREADABLE)
    return (Ranges.of(spans, kind) - overruled) | Ranges.of(by_reviewer, kind)
