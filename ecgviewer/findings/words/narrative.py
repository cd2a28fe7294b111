"""The findings in sentences: of the whole recording, most serious first, or around one moment."""

from collections.abc import Iterator

import numpy as np

from ecgviewer.core.caching import once_for_each
from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import GROUP_NAMES, Group
from ecgviewer.core.rhythms import ATRIAL_RHYTHMS, Rhythm
from ecgviewer.findings.episodes.episode import (
    COUNTED_ONLY,
    KIND_OF_RHYTHM,
    VT_KINDS,
    EpisodeKind,
    Episodes,
)
from ecgviewer.findings.ranges import Ranges
from ecgviewer.findings.summary import Summary
from ecgviewer.findings.trends.phrases import ordinary_intervals
from ecgviewer.findings.words.caveats import limits, not_found
from ecgviewer.findings.words.figures import Finding, Topic
from ecgviewer.findings.words.main_findings import ectopy_findings, main_findings
from ecgviewer.findings.words.sections import longest_rr_rows, pacing_shares
from ecgviewer.findings.words.wording import (
    format_figure,
    format_percent,
    format_rates,
    in_a_sentence,
    listing,
)

#: Patients note a symptom to the minute at best.
AROUND_S = 45
#: So many of the most serious things near a symptom are named.
_NAMED_AROUND = 3
#: The kinds of pacing are told apart if those that are not plainly ventricular have this share.
_NOTABLE_PACING_SHARE = 0.01
#: Several rhythms with less of the time are named only as findings, in percent.
_LEAST_NAMED_PERCENT = 0.05
_HIDING_S_BEATS = {EpisodeKind.AF, EpisodeKind.ATRIAL_FLUTTER, EpisodeKind.SVT}
_COUNTED = (*COUNTED_ONLY, EpisodeKind.VT, EpisodeKind.SVT, EpisodeKind.PAUSE)
_NO_EVENTS = (EpisodeKind.SLOWEST, EpisodeKind.FASTEST, EpisodeKind.NOT_ANALYSED)


def key_findings(summary: Summary) -> list[Finding]:
    """All the sentences of the report's first page, by their topics."""
    return [*_worded(summary)]


@once_for_each
def _worded(summary: Summary) -> list[Finding]:
    if summary.signed:
        return summary.signed.findings
    findings = [Finding(summary.unsigned, True, topic=Topic.LIMIT)] if summary.unsigned else []
    findings += main_findings(summary)
    if not summary.total_beats:
        text = "No beats were found, so the rhythm cannot be judged."
        findings.append(Finding(text, topic=Topic.RHYTHM))
    else:
        texts = (*_rhythm(summary), *_rates(summary), *_pacing(summary))
        findings += (Finding(text, topic=Topic.RHYTHM) for text in texts)
        findings += (each for each in ectopy_findings(summary) if each.topic == Topic.RHYTHM)
        findings += (Finding(text, topic=Topic.RHYTHM) for text in _without_ectopy(summary))
        findings += ordinary_intervals(summary.trend_figures)
    findings += (Finding(text, topic=Topic.LIMIT) for text in limits(summary))
    absent = not_found(summary) if summary.total_beats else ()
    return [*findings, *(Finding(text, topic=Topic.ABSENT) for text in absent)]


def unchecked_findings(summary: Summary) -> list[Finding]:
    """Those that the first page marks as not checked, most serious first."""
    return [each for each in key_findings(summary) if each.to_check and not each.checked]


def rhythm_around(summary: Summary, sample: int) -> str:
    """`heart_around`, with the time that it covers."""
    found = heart_around(summary, sample)
    return f"within {AROUND_S} s: {found}" if found else ""


def heart_around(summary: Summary, sample: int) -> str:
    """The mean rate, the rhythm and the most serious things that happened near a symptom."""
    start, stop = _around(summary, sample)
    own, near = summary.rhythms.at(sample), episodes_around(summary, sample)
    governing = (each for each in near[_NAMED_AROUND:] if each.kinds == [KIND_OF_RHYTHM.get(own)])
    found = [_named_near(each) for each in (*near[:_NAMED_AROUND], *governing)]
    if summary.uncompared.contains(np.array([sample]))[0]:
        found.insert(0, "wide complexes")
    elif summary.rhythms_read and own == Rhythm.SINUS:
        found.insert(0, in_a_sentence(own.label))
    mean_bpm = summary.heart_rate.trend([start, stop])[1][0]
    if np.isfinite(mean_bpm):
        found.insert(0, format_figure(mean_bpm, " bpm"))
    if lost := (summary.intervals.not_analysed & Ranges.merged([start], [stop])).total:
        time = format_duration(lost / summary.recording.fs)
        found.append("not analysed" if lost == stop - start else f"{time} not analysed")
    return ", ".join(found)


def episodes_around(summary: Summary, sample: int) -> list[Episodes]:
    """Those near a symptom, by their names, the most serious first."""
    (start, stop), episodes = _around(summary, sample), summary.episodes
    near = episodes.take((episodes.start < stop) & (episodes.stop > start))
    return [part for kind in near.kinds if kind not in _NO_EVENTS for part in near.by_name(kind)]


def _around(summary: Summary, sample: int) -> tuple[int, int]:
    reach = round(AROUND_S * summary.recording.fs)
    return max(sample - reach, 0), min(sample + reach, summary.recording.n_samples)


def _named_near(episodes: Episodes) -> str:
    episode, count = episodes.longest, len(episodes)
    assert episode
    name = in_a_sentence(episode.name)
    if episode.kind == EpisodeKind.PAUSE:
        name += f" of {format_duration(episode.duration_s)}"
    return f"{name} ×{count}" if count > 1 and episode.kind in _COUNTED else name


def _rhythm(summary: Summary) -> Iterator[str]:
    """What governs the ventricles, and for how much of the analysed time."""
    if not (summary.rhythms_read and (shares := summary.rhythm_percent)):
        return
    if len(shares) == 1 and (only := next(iter(shares))):
        yield f"{only.label} throughout the analysed time."
        return
    rare = [each for each, share in shares.items() if share < _LEAST_NAMED_PERCENT]
    unnamed = rare if len(rare) > 1 else []
    named = [
        f"{in_a_sentence(each.short_label) if each else 'wide and unnamed'} {format_percent(share)}"
        for each, share in shares.items()
        if each not in unnamed
    ]
    others = "; others under 0.1% each" if unnamed else ""
    yield f"Rhythm: {', '.join(named)} of the analysed time{others}."
    for rhythm in ATRIAL_RHYTHMS:
        beneath = summary.time_in_percent(KIND_OF_RHYTHM[rhythm]) - shares.get(rhythm, 0)
        if beneath >= _LEAST_NAMED_PERCENT:
            share = format_percent(beneath)
            yield f"{rhythm.label} goes on beneath the other rhythms for a further {share}."


def _without_ectopy(summary: Summary) -> Iterator[str]:
    """Name the kinds of ectopic beat that do not occur, where they would have been seen."""
    has_ventricular = summary.uncompared or {*summary.episodes.kinds} & {EpisodeKind.VF, *VT_KINDS}
    judged = [] if has_ventricular else [Group.V]
    if not (summary.mostly_paced or {*summary.episodes.kinds} & _HIDING_S_BEATS):
        judged.append(Group.S)
    if absent := [GROUP_NAMES[group].lower() for group in judged if not summary.counts[group]]:
        yield f"{listing(absent).capitalize()} ectopic beats: none."


def _rates(summary: Summary) -> Iterator[str]:
    slowest, fastest, thresholds = summary.slowest, summary.fastest, summary.thresholds
    if not (slowest and fastest):  # too few beats for the averaging
        if mean_bpm := summary.heart_rate.mean_bpm:
            yield f"Heart rate {mean_bpm:.0f} bpm."
        return
    low, mean, high = map(
        format_figure, (slowest.rate_bpm, summary.heart_rate.mean_bpm, fastest.rate_bpm)
    )
    parts = [
        f"Heart rate {low} bpm" if low == high else f"Heart rate {low} to {high} bpm, mean {mean}"
    ]
    for kind, side in (
        (EpisodeKind.BRADYCARDIA, f"below {thresholds.bradycardia_bpm}"),
        (EpisodeKind.TACHYCARDIA, f"above {thresholds.tachycardia_bpm}"),
    ):
        if seconds := summary.time_in_s(kind):
            parts.append(f"{in_a_sentence(kind.label)} ({side}) for {format_duration(seconds)}")
    yield f"{'; '.join(parts)}."
    yield from filter(None, [_sinus_rates(summary)])
    yield from (f"{row.label} {row.value}." for row in longest_rr_rows(summary))


def _sinus_rates(summary: Summary) -> str:
    """Word the sinus rates by day and night, or as one if that adds to the overall rate."""
    rates = summary.sinus_rates
    parts = [
        f"{format_rates(rates[when])} by {when}" for when in ("day", "night") if rates[when].min_bpm
    ]
    if len(parts) < 2:
        mixed = len(summary.rhythm_percent) > 1 and rates["all"].min_bpm
        parts = [format_rates(rates["all"])] if mixed else []
    return f"Sinus rate {listing(parts)}." if parts else ""


def _pacing(summary: Summary) -> Iterator[str]:
    if paced := summary.paced_beats:
        yield f"Paced beats: {paced:,} ({format_percent(summary.paced_percent)})."
    kinds = summary.pacing_kinds
    if kinds.atrial + kinds.both + kinds.fusion >= _NOTABLE_PACING_SHARE * summary.total_beats:
        shares = [f"{in_a_sentence(kind)} {share}" for kind, share in pacing_shares(summary)]
        yield f"Of all beats: {listing(shares)}."
