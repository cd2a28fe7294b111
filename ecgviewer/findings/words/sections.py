"""The summary's figures in titled sections, for the window and the report."""

from dataclasses import astuple
from itertools import pairwise

from ecgviewer.core.clock import format_duration
from ecgviewer.core.labels import BEAT_NAMES, BUNDLE_BRANCH_SYMBOLS, GROUP_NAMES, Group
from ecgviewer.core.rhythms import SECOND_DEGREE
from ecgviewer.findings.episodes.episode import VT_KINDS, Episode, EpisodeKind, Episodes
from ecgviewer.findings.summary import AF_LENGTHS_S, Summary
from ecgviewer.findings.trends.phrases import interval_rows, st_assessed, without_st
from ecgviewer.findings.turbulence import ABNORMAL_ONSET_PERCENT, ABNORMAL_SLOPE_MS
from ecgviewer.findings.v_shapes import VShape
from ecgviewer.findings.words.figures import Figure, Headline, Section
from ecgviewer.findings.words.wording import (
    NO_FIGURE,
    NONE_FOUND,
    NOT_ASSESSED,
    describe,
    format_figure,
    format_interval,
    format_percent,
    format_rates,
    format_start,
    format_time,
    plural,
)

#: Variability over less of the recording than this does not speak for the whole.
_FEW_NN_PERCENT = 50
_SHAPES_LISTED = 8
#: For the fields of `PacingKinds`.
_PACING_KINDS = ("Atria paced", "Ventricles paced", "Both paced", "Fusion", "Not paced")


def headlines(summary: Summary) -> list[Headline]:
    """The six figures at the top of the report."""
    if summary.signed:
        return summary.signed.headlines
    extremes = [
        episode.rate_bpm if episode else None for episode in (summary.slowest, summary.fastest)
    ]
    af, pauses = (summary.episodes.of_kind(kind) for kind in (EpisodeKind.AF, EpisodeKind.PAUSE))
    longest = pauses.longest
    burden = (format_percent(summary.time_in_percent(EpisodeKind.AF)), plural(len(af), "episode"))
    if summary.rhythms_read and (brief := len(summary.af_by_length[1])):
        burden = (burden[0], f"{len(af) - brief:,} lasting, {brief:,} brief")
    tiles = [
        ("Analysed", format_duration(summary.analysed_s), plural(summary.total_beats, "beat")),
        (
            "Mean rate",
            format_figure(summary.heart_rate.mean_bpm, " bpm"),
            " to ".join(map(format_figure, extremes)) if summary.slowest else "",
        ),
        *(
            (
                name,
                format_percent(summary.burden_percent(group)),
                plural(summary.counts[group], "beat"),
            )
            for name, group in (("Ventricular", Group.V), ("Supraventricular", Group.S))
        ),
        ("AF burden", *(burden if summary.af_assessed else (NO_FIGURE, NOT_ASSESSED))),
        (
            "Longest pause",
            format_duration(longest.duration_s) if longest else NONE_FOUND,
            plural(len(pauses), "pause"),
        ),
    ]
    if not summary.total_beats:
        tiles[1:] = [(name, NO_FIGURE, "") for name, _, _ in tiles[1:]]
    return [Headline(*tile) for tile in tiles]


def summary_sections(summary: Summary) -> list[Section]:
    """All but `hrv_section`, which takes longer to work out."""
    if summary.signed:
        return summary.signed.sections
    return [
        _beats(summary),
        _rate(summary),
        _ventricular(summary),
        _supraventricular(summary),
        _atrial_fibrillation(summary),
        _pauses(summary),
        *_pacing(summary),
        *_intervals(summary),
        _recording(summary),
        _review(summary),
    ]


def hrv_section(summary: Summary) -> Section:
    if summary.signed:
        return summary.signed.hrv
    hrv = summary.hrv
    percent = hrv.nn_intervals * (hrv.mean_nn_ms or 0) / 10 / summary.recording.duration_s
    share = f" ({format_percent(percent)} of the time)" * (0 < percent < _FEW_NN_PERCENT)
    rows = [
        Figure("NN intervals", f"{hrv.nn_intervals:,}{share}"),
        Figure("SDNN", format_figure(hrv.sdnn_ms, " ms")),
        Figure("SDANN", format_figure(hrv.sdann_ms, " ms")),
        Figure("RMSSD", format_figure(hrv.rmssd_ms, " ms")),
        Figure("pNN50", format_percent(hrv.pnn50_percent)),
        Figure("Triangular index", format_figure(hrv.triangular_index, decimals=1)),
    ]
    spectrum = [
        Figure("LF power", format_figure(hrv.lf_ms2, " ms²")),
        Figure("HF power", format_figure(hrv.hf_ms2, " ms²")),
        Figure("LF/HF", format_figure(hrv.lf_hf_ratio, decimals=2)),
    ]
    if hrv.lf_ms2 is None:
        spectrum = [Figure("LF, HF", "too few NN intervals")]
    return Section("Heart-rate variability", rows + spectrum + _risk_markers(summary))


def _risk_markers(summary: Summary) -> list[Figure]:
    capacity_ms, turbulence = summary.deceleration_capacity_ms, summary.turbulence
    rows = [Figure("Deceleration capacity", format_figure(capacity_ms, " ms", 1))]
    if turbulence.onset_percent is None or turbulence.slope_ms is None:
        return rows + [Figure("Turbulence", "too few usable V beats")] * bool(
            summary.counts[Group.V]
        )
    onset, slope = turbulence.onset_percent, turbulence.slope_ms
    onset_text = f"{onset:+.2f}%".replace("-", "−") + ", abnormal" * (
        onset >= ABNORMAL_ONSET_PERCENT
    )
    return [
        *rows,
        Figure("Turbulence onset", onset_text),
        Figure(
            "Turbulence slope", f"{slope:.1f} ms/RR" + ", abnormal" * (slope < ABNORMAL_SLOPE_MS)
        ),
        Figure("V beats used for it", f"{turbulence.v_beats:,}"),
    ]


def labels_section(summary: Summary) -> Section:
    """The finer labels, which the groups of "Beats" lump together."""
    counts = summary.symbol_counts.items()
    rows = [Figure(f"{BEAT_NAMES[symbol]} ({symbol})", f"{count:,}") for symbol, count in counts]
    return Section("Beats by label", rows)


def longest_rr_rows(summary: Summary) -> list[Figure]:
    if not summary.longest_rr:
        return []
    (start, stop), recording = summary.longest_rr, summary.recording
    length = format_interval(stop - start, recording)
    return [Figure("Longest RR", f"{length} at {format_time(start, recording)}", start)]


def shapes_text(shapes: list[VShape]) -> str:
    """Such as "2 shapes, the commonest 80%, coupled at 440 ms"."""
    first = shapes[0]
    text = plural(len(shapes), "shape") + f", the commonest {first.percent:.0f}%" * (
        len(shapes) > 1
    )
    return text + (f", coupled at {first.coupling_ms:.0f} ms" if first.coupling_ms else "")


def pacing_shares(summary: Summary) -> list[tuple[str, str]]:
    """Each kind of pacing that occurs, and its share of the beats."""
    return [
        (name, format_percent(100 * count / summary.total_beats))
        for name, count in zip(_PACING_KINDS, astuple(summary.pacing_kinds), strict=True)
        if count
    ]


def _beats(summary: Summary) -> Section:
    rows = [Figure("Total", f"{summary.total_beats:,}")]
    rows += [
        Figure(GROUP_NAMES[group], _share(summary, summary.counts[group]))
        for group in Group
        if group != Group.Q
    ]
    if blocked := sum(summary.symbol_counts.get(symbol, 0) for symbol in BUNDLE_BRANCH_SYMBOLS):
        rows[1:2] = [
            Figure(GROUP_NAMES[Group.N], _share(summary, summary.counts[Group.N] - blocked)),
            Figure("Bundle branch block", _share(summary, blocked)),
        ]
    rows.append(Figure("Paced", _share(summary, summary.paced_beats)))
    if unknown := summary.counts[Group.Q] - summary.paced_beats:
        rows.append(Figure("Unknown", _share(summary, unknown)))
    if summary.beats_left_out:
        rows.append(Figure("Left out, in noise or VF", f"{summary.beats_left_out:,}"))
    return Section("Beats", rows)


def _rate(summary: Summary) -> Section:
    def extreme(label: str, episode: Episode | None) -> Figure:
        if episode is None:
            return Figure(label, NO_FIGURE)
        return _at(summary, label, format_figure(episode.rate_bpm, " bpm"), episode)

    rows = [
        extreme("Minimum", summary.slowest),
        Figure("Mean", format_figure(summary.heart_rate.mean_bpm, " bpm")),
        extreme("Maximum", summary.fastest),
        _lasting(summary, "Bradycardia", EpisodeKind.BRADYCARDIA),
        _lasting(summary, "Tachycardia", EpisodeKind.TACHYCARDIA),
    ]
    rates = ((when, summary.sinus_rates[when]) for when in ("day", "night"))
    rows += [
        Figure(f"Sinus, by {when}", format_rates(rate)) for when, rate in rates if rate.min_bpm
    ]
    return Section("Heart rate", rows + longest_rr_rows(summary))


def _ventricular(summary: Summary) -> Section:
    rows = [
        _count(summary, "Singles", EpisodeKind.V_SINGLE),
        _count(summary, "Couplets", EpisodeKind.V_COUPLET),
        _lasting(summary, "Bigeminy", EpisodeKind.V_BIGEMINY),
        _lasting(summary, "Trigeminy", EpisodeKind.V_TRIGEMINY),
        _slow_runs(summary, EpisodeKind.V_RUN),
        *_tachycardias(summary, "VT", *VT_KINDS),
    ]
    for label, kind in (("Sustained", EpisodeKind.SUSTAINED_VT), ("Flutter or VF", EpisodeKind.VF)):
        if kind in summary.episodes.kinds:
            rows.append(_lasting(summary, label, kind))
    for number, shape in enumerate(summary.v_shapes[:_SHAPES_LISTED], 1):
        coupled = f", coupled at {shape.coupling_ms:.0f} ms" if shape.coupling_ms else ""
        title = f"Shape {number} of {len(summary.v_shapes)}"
        rows.append(Figure(title, f"{shape.percent:.0f}%{coupled}", shape.sample))
    return Section("Ventricular ectopy", rows)


def _supraventricular(summary: Summary) -> Section:
    rows = [
        _count(summary, "Singles", EpisodeKind.S_SINGLE),
        _count(summary, "Couplets", EpisodeKind.S_COUPLET),
        _lasting(summary, "Bigeminy", EpisodeKind.S_BIGEMINY),
        _lasting(summary, "Trigeminy", EpisodeKind.S_TRIGEMINY),
        _slow_runs(summary, EpisodeKind.S_RUN),
        *_tachycardias(summary, "SVT", EpisodeKind.SVT),
    ]
    if EpisodeKind.JUNCTIONAL in summary.episodes.kinds:
        rows.append(_lasting(summary, EpisodeKind.JUNCTIONAL.label, EpisodeKind.JUNCTIONAL))
    if summary.s_beats_in_af:
        rows.append(Figure("Beats within AF or flutter", f"{summary.s_beats_in_af:,}"))
    return Section("Supraventricular ectopy", rows)


def _atrial_fibrillation(summary: Summary) -> Section:
    rows = [_lasting(summary, "Episodes", EpisodeKind.AF)]
    if not summary.af_assessed:
        rows = [Figure("Episodes", NOT_ASSESSED)]
    elif EpisodeKind.AF in summary.episodes.kinds:
        edges = [format_duration(seconds) for seconds in AF_LENGTHS_S]
        between = (f"{least} to {most}" for least, most in pairwise(edges))
        names = (f"Under {edges[0]}", *between, f"{edges[-1]} or more")
        lengths = zip(names, summary.af_lengths, strict=True)
        rows = [_with_time(summary, name, own) for name, own in lengths if own]
    if longest := summary.episodes.of_kind(EpisodeKind.AF).longest:
        rows.append(Figure("Burden", format_percent(summary.time_in_percent(EpisodeKind.AF))))
        rows.append(_at(summary, "Longest", format_duration(longest.duration_s), longest))
        rows.append(Figure("Mean rate", format_rates(summary.af_rate)))
    if EpisodeKind.ATRIAL_FLUTTER in summary.episodes.kinds:
        rows.append(_lasting(summary, "Flutter", EpisodeKind.ATRIAL_FLUTTER))
    return Section("Atrial fibrillation", rows)


def _pauses(summary: Summary) -> Section:
    pauses, limits = summary.episodes.of_kind(EpisodeKind.PAUSE), summary.thresholds
    rows = [_count(summary, f"{limits.shortest_pause_s:g} s or more", EpisodeKind.PAUSE)]
    if longest := pauses.longest:
        rows.append(Figure(f"{limits.urgent_pause_s:g} s or more", f"{pauses.urgent.sum():,}"))
        rows.append(_at(summary, "Longest", format_duration(longest.duration_s), longest))
    blocks = {
        each.short_label: summary.episodes.of_block_type(each) for each in SECOND_DEGREE[::-1]
    }
    blocks["2nd-degree block"] = summary.episodes.of_block_type(None)
    blocks["High-grade block"] = summary.episodes.of_kind(EpisodeKind.AV_BLOCK_3)
    rows += [_with_time(summary, label, own) for label, own in blocks.items() if own]
    if summary.conduction:
        if early := summary.conduction.blocked_premature.tolist():
            rows.append(Figure("Blocked premature P waves", f"{len(early):,}", early[0]))
        rows.append(Figure("P waves visible", format_percent(summary.p_waves_visible_percent)))
    return Section("Pauses and AV block", rows)


def _pacing(summary: Summary) -> list[Section]:
    pacing, lost = summary.pacing, _count(summary, "Loss of capture", EpisodeKind.NO_CAPTURE)
    if not (summary.paced_beats or lost.sample is not None or (pacing and len(pacing.spikes))):
        return []
    rows = [Figure(*each) for each in pacing_shares(summary)]
    judged = summary.capture_assessed or lost.sample is not None
    return [Section("Pacing", [*rows, lost if judged else lost._replace(value=NOT_ASSESSED)])]


def _intervals(summary: Summary) -> list[Section]:
    figures, shifts = summary.trend_figures, _lasting(summary, "ST shifts", EpisodeKind.ST_SHIFT)
    if figures is None:  # the key findings say that they were not looked for
        return [] if shifts.sample is None else [Section("ST", [shifts])]
    if shifts.sample is None and not st_assessed(figures):
        shifts = shifts._replace(value=f"{NOT_ASSESSED}: {without_st(figures)}")
    rows = [*interval_rows(figures), shifts]
    if deepest := summary.episodes.of_kind(EpisodeKind.ST_SHIFT).deepest:
        rows.append(_at(summary, "Largest", deepest.depth, deepest))
    return [Section("Intervals and ST", rows)]


def _recording(summary: Summary) -> Section:
    recording, lost = summary.recording, summary.episodes.of_kind(EpisodeKind.NOT_ANALYSED).longest
    not_analysed = NONE_FOUND
    if summary.not_analysed_s:
        percent = format_percent(100 * summary.not_analysed_s / recording.duration_s)
        not_analysed = f"{format_duration(summary.not_analysed_s)} ({percent})"
    rows = [
        Figure("Start", format_start(summary) or "not recorded"),
        Figure("Duration", format_duration(recording.duration_s)),
        Figure("Not analysed", not_analysed, lost.start if lost else None),
    ]
    if summary.days:
        rows.insert(2, Figure("Worn", format_duration(summary.worn_s)))
    usable = summary.lead_usable_percent
    if min(usable.values(), default=100) < 100:
        worst = min(usable, key=usable.__getitem__)
        rows.append(Figure("Poorest lead", f"{worst}, {format_percent(usable[worst])} usable"))
    return Section("Recording", rows)


def _review(summary: Summary) -> Section:
    review = summary.review
    reviewed = review.beats_one_by_one + review.beats_by_template
    rows = [
        Figure("Model", (review.model or NONE_FOUND) + (", retrained" if review.retrained else "")),
        Figure("Reviewer", ", ".join(review.reviewers) or NONE_FOUND),
        Figure("Beats reviewed", f"{reviewed:,} ({format_percent(review.reviewed_percent)})"),
    ]
    if review.beats_by_template:
        rows.append(Figure("Of those, by template", f"{review.beats_by_template:,}"))
    if review.beats_imported:
        rows.append(Figure("Labels imported", f"{review.beats_imported:,}"))
    if review.episodes_confirmed or review.episodes_rejected:
        verdicts = f"{review.episodes_confirmed:,} confirmed, {review.episodes_rejected:,} rejected"
        rows.append(Figure("Episodes", verdicts))
    return Section("Review", rows)


def _share(summary: Summary, count: int) -> str:
    return (
        f"{count:,} ({format_percent(100 * count / summary.total_beats)})" if count else NONE_FOUND
    )


def _tachycardias(summary: Summary, name: str, *kinds: EpisodeKind) -> list[Figure]:
    episodes = summary.episodes.of_kind(*kinds)
    rows = [_count(summary, f"Runs of {name}", *kinds)]
    if kinds == VT_KINDS:
        rows = [_unless_uncompared(summary, rows[0])]
    for label, episode in (
        ("Longest", episodes.longest),
        ("Fastest", episodes.faster_than_longest),
    ):
        if episode:
            rows.append(_at(summary, f"{label} {name}", describe(episode, duration=False), episode))
    return rows


def _count(summary: Summary, label: str, *kinds: EpisodeKind) -> Figure:
    episodes = summary.episodes.of_kind(*kinds)
    return (
        Figure(label, f"{len(episodes):,}", episodes[0].start)
        if episodes
        else Figure(label, NONE_FOUND)
    )


def _lasting(summary: Summary, label: str, kind: EpisodeKind) -> Figure:
    return _with_time(summary, label, summary.episodes.of_kind(kind))


def _with_time(summary: Summary, label: str, episodes: Episodes) -> Figure:
    if not episodes:
        return Figure(label, NONE_FOUND)
    time = format_duration(summary.time_of_s(episodes))
    return Figure(label, f"{len(episodes):,} ({time} in all)", episodes[0].start)


def _slow_runs(summary: Summary, kind: EpisodeKind) -> Figure:
    if not summary.rhythms_read:
        return _count(summary, "Slow runs", kind)
    row = _lasting(summary, kind.label, kind)
    return _unless_uncompared(summary, row) if kind == EpisodeKind.V_RUN else row


def _unless_uncompared(summary: Summary, row: Figure) -> Figure:
    """Say "not ruled out" for "none" while an unnamed wide rhythm may be ventricular."""
    if row.sample is not None or not summary.uncompared:
        return row
    return Figure(row.label, "not ruled out", int(summary.uncompared.start[0]))


def _at(summary: Summary, label: str, value: str, episode: Episode) -> Figure:
    return Figure(
        label, f"{value} at {format_time(episode.start, summary.recording)}", episode.start
    )
