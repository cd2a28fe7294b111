"""The findings in sentences: of the whole recording, most serious first, or around one moment."""

from collections.abc import Iterator

import numpy as np

from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import GROUP_NAMES, Group
from ecgviewer.core.method import Search
from ecgviewer.core.rhythms import Rhythm
from ecgviewer.dsp.implausible import FASTEST_COUNTED_BPM
from ecgviewer.findings.episodes.episode import BLOCK_KINDS, VT_KINDS, EpisodeKind, Episodes
from ecgviewer.findings.summary import LASTING_AF_S, Summary
from ecgviewer.findings.trends.phrases import interval_findings, st_assessed, unjudged_trends
from ecgviewer.findings.words.figures import Finding
from ecgviewer.findings.words.wording import (
    describe,
    format_figure,
    format_percent,
    format_time,
    in_a_sentence,
    listing,
    plural,
)

#: Each kind that gets a sentence, and its name in the sentence that says what was not found.
_NAMED = {
    EpisodeKind.VF: None,
    EpisodeKind.SUSTAINED_VT: None,
    EpisodeKind.AV_BLOCK_3: None,
    EpisodeKind.VT: "ventricular tachycardia",
    EpisodeKind.PAUSE: "pause",
    EpisodeKind.NO_CAPTURE: "loss of capture",
    EpisodeKind.AV_BLOCK_2: "second- or third-degree AV block",
    EpisodeKind.AF: "atrial fibrillation",
    EpisodeKind.ATRIAL_FLUTTER: "atrial flutter",
    EpisodeKind.SVT: "supraventricular tachycardia",
    EpisodeKind.ST_SHIFT: "ST shift",
}
#: The same, for an analysis that has read the rhythms. Otherwise slow runs count as ectopy.
_READ = {
    EpisodeKind.V_RUN: "idioventricular",
    EpisodeKind.JUNCTIONAL: "junctional",
    EpisodeKind.S_RUN: "ectopic atrial",
}
#: For each group of ectopy: its couplets, slow runs, bigeminy and trigeminy.
_FORMS = {
    Group.V: (
        EpisodeKind.V_COUPLET,
        EpisodeKind.V_RUN,
        EpisodeKind.V_BIGEMINY,
        EpisodeKind.V_TRIGEMINY,
    ),
    Group.S: (
        EpisodeKind.S_COUPLET,
        EpisodeKind.S_RUN,
        EpisodeKind.S_BIGEMINY,
        EpisodeKind.S_TRIGEMINY,
    ),
}
#: EC57 counts them with the premature beats, but clinically they mean something else.
_S_ESCAPES = "jen"
_KIND_OF_SEARCH = {
    Search.AF: EpisodeKind.AF,
    Search.ATRIAL_FLUTTER: EpisodeKind.ATRIAL_FLUTTER,
    Search.AV_BLOCK: EpisodeKind.AV_BLOCK_2,
    Search.NO_CAPTURE: EpisodeKind.NO_CAPTURE,
    Search.ST_SHIFT: EpisodeKind.ST_SHIFT,
}
#: With P waves in less of the recording, the report does not say that there was no AV block.
_ENOUGH_P_WAVES_PERCENT = 50
_FEWEST_PACED = 5
#: A larger share of lost time qualifies every other finding.
_NOTABLE_LOSS_PERCENT = 10
#: Patients note a symptom to the minute at best.
_AROUND_S = 45


def key_findings(summary: Summary) -> list[Finding]:
    if summary.signed:
        return summary.signed.findings
    findings = [Finding(summary.unsigned, urgent=True)] if summary.unsigned else []
    named = {*_NAMED, *(_READ if summary.rhythms_read else [EpisodeKind.JUNCTIONAL])}
    kinds = [kind for kind in summary.episodes.kinds if kind in named]
    found = [_episodes(summary, part) for kind in kinds for part in summary.episodes.by_name(kind)]
    found += filter(None, [uncompared_finding(summary)])
    findings += sorted(found, key=lambda finding: not finding.urgent)
    if not summary.total_beats:
        texts = ["No beats were found, so the rhythm cannot be judged.", *_warnings(summary)]
        return [*findings, *map(Finding, texts)]
    findings += map(Finding, (*_rhythm(summary), *_rate(summary), *_ectopy(summary)))
    return [*findings, *interval_findings(summary.trend_figures), *map(Finding, _caveats(summary))]


def uncompared_finding(summary: Summary) -> Finding | None:
    if not (ranges := summary.uncompared):
        return None
    start = int(ranges.start[ranges.lengths.argmax()])
    where = f"in {len(ranges):,} stretches, the longest from" if len(ranges) > 1 else "from"
    text = (
        f"Wide complexes for {format_duration(ranges.total / summary.recording.fs)} {where} "
        f"{format_time(start, summary.recording)}, with no conducted beat to compare them with. "
        "They may be ventricular, and have not been reviewed."
    )
    return Finding(text, urgent=True, sample=start)


def rhythm_around(summary: Summary, sample: int) -> str:
    """The mean rate and the most serious things that happened, to set beside a symptom."""
    reach, episodes = _AROUND_S * summary.recording.fs, summary.episodes
    start, stop = sample - reach, sample + reach
    near = episodes.take((episodes.start < stop) & (episodes.stop > start))
    found = [in_a_sentence(near.of_kind(kind)[0].name) for kind in near.kinds[:2]]
    if summary.uncompared.contains(np.array([sample]))[0]:
        found.insert(0, "wide complexes")
    elif summary.rhythms_read and summary.rhythms.at(sample) == Rhythm.SINUS:
        found.insert(0, in_a_sentence(Rhythm.SINUS.label))
    mean_bpm = summary.heart_rate.trend([start, stop])[1][0]
    if np.isfinite(mean_bpm):
        found.insert(0, format_figure(mean_bpm, " bpm"))
    return f"within {_AROUND_S} s: {', '.join(found)}" if found else ""


def _episodes(summary: Summary, episodes: Episodes) -> Finding:
    longest, fastest = episodes.longest, episodes.faster_than_longest
    assert longest is not None
    kind, size = longest.kind, describe(longest)
    text = f"{longest.name}: {plural(len(episodes), 'episode')}"
    if kind == EpisodeKind.AF and summary.rhythms_read:
        text = f"{longest.name}: {_af_counts(summary)}"
    if kind == EpisodeKind.PAUSE:
        text = f"{plural(len(episodes), 'pause')} of {summary.thresholds.shortest_pause_s:g} s"
        text += " or more"
    elif kind in (EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER):
        text += f", {format_percent(summary.time_in_percent(kind))} of the analysed time"
    elif kind == EpisodeKind.VF:
        size = format_duration(longest.duration_s)
    text += f"; the longest {size}" if len(episodes) > 1 else f" ({size})"
    text += f", at {format_time(longest.start, summary.recording)}"
    if kind in (*VT_KINDS, EpisodeKind.SVT) and fastest:
        text += f"; the fastest {format_figure(fastest.rate_bpm, ' bpm')}"
    if deepest := episodes.deepest:
        text += f"; {'the largest ' * (len(episodes) > 1)}{deepest.depth} from the baseline"
        if others := summary.other_st_leads(deepest):
            text += f", also in {listing(others)}"
    return Finding(f"{text}.", bool(episodes.urgent.any()), longest.start)


def _af_counts(summary: Summary) -> str:
    lasting, brief = map(len, summary.af_by_length)
    spells = f"{plural(brief, 'spell')} under {LASTING_AF_S} s"
    if not lasting:
        return f"{spells} and none longer"
    return f"{plural(lasting, 'episode')} of {LASTING_AF_S} s or more" + f" and {spells}" * bool(
        brief
    )


def _rhythm(summary: Summary) -> Iterator[str]:
    """What governs the ventricles, and for how much of the analysed time."""
    if not (summary.rhythms_read and (shares := summary.rhythm_percent)):
        return
    if len(shares) == 1 and (only := next(iter(shares))):
        yield f"{only.label} throughout the analysed time."
        return
    named = (
        f"{in_a_sentence(each.short_label) if each else 'wide and unnamed'} {format_percent(share)}"
        for each, share in shares.items()
    )
    yield f"Rhythm: {', '.join(named)} of the analysed time."


def _rate(summary: Summary) -> Iterator[str]:
    slowest, fastest, limits = summary.slowest, summary.fastest, summary.thresholds
    if not (slowest and fastest):
        return
    low, mean, high = map(
        format_figure, (slowest.rate_bpm, summary.heart_rate.mean_bpm, fastest.rate_bpm)
    )
    parts = [
        f"Heart rate {low} bpm" if low == high else f"Heart rate {low} to {high} bpm, mean {mean}"
    ]
    for kind, side in (
        (EpisodeKind.BRADYCARDIA, f"below {limits.bradycardia_bpm}"),
        (EpisodeKind.TACHYCARDIA, f"above {limits.tachycardia_bpm}"),
    ):
        if seconds := summary.time_in_s(kind):
            parts.append(f"{kind.label.lower()} ({side}) for {format_duration(seconds)}")
    yield f"{'; '.join(parts)}."


def _ectopy(summary: Summary) -> Iterator[str]:
    for group, kinds in _FORMS.items():
        if count := summary.counts[group]:
            couplets, runs, bigeminy, trigeminy = (len(summary.episodes.of_kind(k)) for k in kinds)
            forms = (
                (bigeminy, "bigeminy"),
                (trigeminy, "trigeminy"),
                (couplets, plural(couplets, "couplet")),
                (runs and not summary.rhythms_read, plural(runs, "slow run")),
            )
            named = listing([name for number, name in forms if number])
            share = format_percent(summary.burden_percent(group))
            text = f"{GROUP_NAMES[group]} beats: {count:,} ({share})"
            text += f", with {named}" if named else ""
            escapes = sum(summary.symbol_counts.get(each, 0) for each in _S_ESCAPES)
            if escapes := summary.ventricular_escapes if group == Group.V else escapes:
                text += f"; these include {plural(escapes, 'escape beat')}"
            yield f"{text}."
    if paced := summary.paced_beats:
        yield f"Paced beats: {paced:,} ({format_percent(summary.paced_percent)})."


def _caveats(summary: Summary) -> Iterator[str]:
    """What was not looked for, what could not be judged, and what was looked for and not found."""
    yield from _warnings(summary)
    unsought, visible_percent = summary.not_looked_for, summary.p_waves_visible_percent
    if unsought:
        yield f"Not looked for: {listing([search.label for search in unsought])}."
    unjudged = list(_unjudged(summary))
    lost_percent = 100 * summary.not_analysed_s / summary.recording.duration_s
    if parts := [*unjudged, *unjudged_trends(summary.trend_figures, lost_percent)]:
        yield f"Could not be judged: {'; '.join(parts)}."
    unsaid = {*summary.episodes.kinds, *(_KIND_OF_SEARCH.get(search) for search in unsought)}
    if unsaid & {EpisodeKind.SUSTAINED_VT, EpisodeKind.VF}:
        unsaid.add(EpisodeKind.VT)
    if summary.uncompared:
        unsaid |= {EpisodeKind.VT, EpisodeKind.V_RUN}
    if EpisodeKind.AV_BLOCK_3 in unsaid:
        unsaid.add(EpisodeKind.AV_BLOCK_2)
    if summary.mostly_paced or (visible_percent or 0) < _ENOUGH_P_WAVES_PERCENT:
        unsaid |= {EpisodeKind.AV_BLOCK_2, EpisodeKind.JUNCTIONAL, EpisodeKind.S_RUN}
    if summary.mostly_paced:
        unsaid.add(EpisodeKind.AF)
    if not summary.capture_assessed:
        unsaid.add(EpisodeKind.NO_CAPTURE)
    if not st_assessed(summary.trend_figures):
        unsaid.add(EpisodeKind.ST_SHIFT)
    absent = [name for kind, name in _NAMED.items() if name and kind not in unsaid]
    if summary.rhythms_read:
        absent += [f"{name} rhythm" for kind, name in _READ.items() if kind not in unsaid]
    if absent:
        yield f"No {listing(absent, 'or')} was found{' in the rest' * bool(unjudged)}."


def _unjudged(summary: Summary) -> Iterator[str]:
    lost_percent = 100 * summary.not_analysed_s / summary.recording.duration_s
    if lost_percent >= _NOTABLE_LOSS_PERCENT:
        yield f"{format_percent(lost_percent)} of the time, which was not analysed"
    visible_percent = summary.p_waves_visible_percent
    if (
        visible_percent is not None
        and not summary.mostly_paced
        and 100 - visible_percent - lost_percent >= _NOTABLE_LOSS_PERCENT
    ):
        hidden = format_percent(round(100 - visible_percent))
        further = "further " if len(summary.episodes.of_kind(*BLOCK_KINDS)) else ""
        yield f"{further}AV block, as P waves are not visible in {hidden} of the recording"
    if summary.paced_percent >= _NOTABLE_LOSS_PERCENT:
        yield (
            "AV block and atrial fibrillation during ventricular pacing "
            f"({format_percent(summary.paced_percent)} of the beats)"
        )
    if summary.pacing and summary.paced_beats >= _FEWEST_PACED and not summary.capture_assessed:
        yield "loss of capture, as the pacing spikes do not show"


def _warnings(summary: Summary) -> Iterator[str]:
    yield from (f"{warning}." for warning in summary.warnings)
    rates = [episode.rate_bpm or 0 for episode in (summary.slowest, summary.fastest) if episode]
    if any(round(rate) > FASTEST_COUNTED_BPM for rate in rates):
        yield f"The rate goes above {FASTEST_COUNTED_BPM} bpm, where beats may be left uncounted."
