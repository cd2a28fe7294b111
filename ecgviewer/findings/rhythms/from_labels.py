"""The rhythms of a review whose analysis did not read them: by labels, marks and P waves alone.

Stored reviews keep their episodes, so these rules stay as they are. Spells may overlap.
"""

from ecgviewer.core.rhythms import SECOND_DEGREE, URGENT_BLOCKS, Rhythm
from ecgviewer.core.spans import SpanKind
from ecgviewer.findings.episodes.episode import EpisodeKind
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.rhythms.blocks import by_type
from ecgviewer.findings.rhythms.sources import Sources
from ecgviewer.findings.rhythms.spells import URGENT_VT_S, Spells


def spells_from_labels(given: Sources) -> list[Spells]:
    """Where two overlap, the earlier in the list governs."""
    verdicts, runs = given.verdicts, given.runs
    slow_v, fast_v = map(given.unnamed, runs.ventricular.runs_by_rate(given.thresholds.vt_bpm))
    slow_s, fast_s = map(
        given.unnamed, runs.supraventricular.runs_by_rate(given.thresholds.svt_bpm)
    )
    named_vt = given.named[SpanKind.VT]
    marked_vt = (given.intervals.marked_vt - named_vt) | given.without_s_beats(named_vt)
    slow_v = slow_v.outside(marked_vt) | given.spans(SpanKind.IDIOVENTRICULAR)
    svt, junctional = given.spans(SpanKind.SVT), given.spans(SpanKind.JUNCTIONAL)
    slow_s = slow_s.outside(svt | junctional) | given.spans(SpanKind.ECTOPIC_ATRIAL)
    complete, *second_degree = _blocks(given)
    return [
        given.vf(),
        *_tachycardias(given, fast_v | marked_vt),
        Spells.of(Rhythm.PACED, EpisodeKind.PACED, given.spans(SpanKind.PACED), verdicts),
        Spells.of(Rhythm.PACED, None, given.widened(given.unnamed(runs.paced)), verdicts),
        complete,
        Spells.of(Rhythm.IDIOVENTRICULAR, EpisodeKind.V_RUN, slow_v, verdicts),
        *second_degree,
        *given.atria(without=Ranges()),
        Spells.of(Rhythm.JUNCTIONAL, EpisodeKind.JUNCTIONAL, junctional, verdicts),
        Spells.of(Rhythm.SVT, EpisodeKind.SVT, fast_s.outside(junctional) | svt, verdicts),
        Spells.of(Rhythm.PACED, None, given.widened(given.unnamed(runs.atrial_paced)), verdicts),
        *_slow_runs(given, slow_s),
    ]


def _tachycardias(given: Sources, fast: Ranges) -> list[Spells]:
    fs = given.intervals.fs
    sustained = fast.lengths >= given.thresholds.sustained_s * fs
    brief, raised = fast.take(~sustained), given.marked.found[SpanKind.VT]
    urgent = (brief.lengths >= URGENT_VT_S * fs) | (raised.overlap(brief.start, brief.stop) > 0)
    return [
        Spells.of(Rhythm.VT, EpisodeKind.SUSTAINED_VT, fast.take(sustained), given.verdicts, True),
        Spells.of(Rhythm.VT, EpisodeKind.VT, brief, given.verdicts, urgent),
    ]


def _slow_runs(given: Sources, runs: Ranges) -> list[Spells]:
    """Those of junctional beats are listed with the others, but named as what they are."""
    nodal = 2 * given.runs.junctional.overlap(runs.start, runs.stop) > runs.lengths
    return [
        Spells.of(rhythm, EpisodeKind.S_RUN, runs.take(chosen), given.verdicts)
        for rhythm, chosen in ((Rhythm.JUNCTIONAL, nodal), (Rhythm.ECTOPIC_ATRIAL, ~nodal))
    ]


def _blocks(given: Sources) -> list[Spells]:
    """Complete block, and then each type of the second degree."""
    found, verdicts, kind = given.conduction, given.verdicts, EpisodeKind.AV_BLOCK_2
    second, third = (found.second_degree, found.third_degree) if found else (Ranges(), Ranges())
    second, third = map(given.corrections.outside_marks, (second, third))
    # Where the reviewer has named the degree, that stands.
    third = third.outside(given.marked.by_reviewer[SpanKind.AV_BLOCK_2])
    third |= given.spans(SpanKind.AV_BLOCK_3)
    spells = [Spells.of(Rhythm.COMPLETE_BLOCK, EpisodeKind.AV_BLOCK_3, third, verdicts, True)]
    for rhythm in SECOND_DEGREE:
        typed = given.spans(rhythm.mark_kind)
        spells.append(Spells.of(rhythm, kind, typed, verdicts, rhythm in URGENT_BLOCKS))
        second = second.take(typed.overlap(second.start, second.stop) == 0)
    untyped = second.outside(third) | given.spans(SpanKind.AV_BLOCK_2)
    types = by_type(untyped, given.intervals, found).items()
    return spells + [Spells.of(rhythm, kind, time, verdicts, typed=False) for rhythm, time in types]
