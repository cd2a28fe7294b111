"""What the spans and the verdicts on them mean for the beats under them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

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
    #: The spans of each kind: all, those that the reviewer made, and the others.
    spans: Mapping[SpanKind, Ranges]
    by_reviewer: Mapping[SpanKind, Ranges]
    found: Mapping[SpanKind, Ranges]
    #: The verdicts that reject a span of each kind, or a part of one, and their time.
    rejections: Mapping[SpanKind, tuple[Judgement, ...]]
    rejected: Mapping[SpanKind, Ranges]

    @classmethod
    def of(
        cls, spans: Sequence[Span], verdicts: Sequence[Judgement], n_samples: int
    ) -> "MarkedTime":
        by_reviewer = Ranges.by_kind(span for span in spans if span.by_reviewer)
        found = Ranges.by_kind(span for span in spans if not span.by_reviewer)
        marked = {kind: found[kind] | by_reviewer[kind] for kind in SpanKind}

        def standing(kind: EpisodeKind, ranges: Ranges) -> Ranges:
            return ranges.take(~rejected(verdicts, kind, ranges.start, ranges.stop))

        # Only the reviewer may file a dangerous rhythm as noise, and only one that a model found.
        whole = Ranges.merged([0], [n_samples])
        vf, vt = (
            ((found[kind] - by_reviewer[SpanKind.UNREADABLE]) | by_reviewer[kind]) & whole
            for kind in (SpanKind.VF, SpanKind.VT)
        )
        unreadable = (marked[SpanKind.UNREADABLE] & whole) - vf - vt
        af = standing(EpisodeKind.AF, marked[SpanKind.AF])
        flutter = standing(EpisodeKind.ATRIAL_FLUTTER, marked[SpanKind.ATRIAL_FLUTTER])
        rejections = {kind: _rejecting(verdicts, kind, marked[kind]) for kind in SpanKind}
        return cls(
            vf,
            vt,
            unreadable,
            left_out=unreadable | standing(EpisodeKind.VF, vf),
            without_s=af | flutter,
            spans=marked,
            by_reviewer=by_reviewer,
            found=found,
            rejections=rejections,
            rejected={
                kind: Ranges.of_pairs((each.start, each.stop) for each in own) if own else Ranges()
                for kind, own in rejections.items()
            },
        )


def _rejecting(
    verdicts: Sequence[Judgement], kind: SpanKind, spans: Ranges
) -> tuple[Judgement, ...]:
    own = [v for v in verdicts if v.verdict == "rejected" and kind in v.kind.span_kinds]
    if not (own and spans):
        return ()
    start, stop = np.array([(each.start, each.stop) for each in own]).T
    # An episode of block reaches to a beat of its neighbour, which is not rejected with it.
    mostly = 2 * spans.overlap(start, stop) > stop - start
    return tuple(each for each, on_a_span in zip(own, mostly, strict=True) if on_a_span)
