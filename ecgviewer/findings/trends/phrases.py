"""The trends in words, for the summary, the key findings and the report's table."""

from collections.abc import Iterator

from ecgviewer.findings.episodes.episode import format_mv
from ecgviewer.findings.trends.flags import Spread, TrendFigures
from ecgviewer.findings.trends.reasons import Reason
from ecgviewer.findings.trends.trends import Measure, Trends
from ecgviewer.findings.words.figures import Figure, Finding, Topic

TREND_COLUMNS = ("", "Median", "Lowest", "Highest", "Flag", "Measured", "Not measured")

_ADJECTIVES = {Measure.PR: "long", Measure.QRS: "wide", Measure.QTC: "long"}
#: With ST levels in less of the recording, the report does not say that there was no shift.
_ENOUGH_PERCENT = 50
#: The report says in how much of the recording ST and QTc could not be judged from this share on.
_NOTABLE_PERCENT = 10
_REASONS_NAMED = 2


def interval_rows(figures: TrendFigures) -> list[Figure]:
    rows = []
    for measure, spread in figures.intervals.items():
        value, sample = f"none: {_main_reason(spread).label}", None
        if spread.median is not None:
            value = f"{spread.median:.0f} ms"
        if flag := figures.flags.get(measure):
            adjective, sample = _ADJECTIVES[measure], spread.highest_at
            value += f", {adjective}" if flag.usually else f", at times {spread.highest:.0f}"
        rows.append(Figure(_name(measure), value, sample))
    return rows


def flag_findings(figures: TrendFigures | None) -> list[Finding]:
    return [_flagged(figures, measure) for measure in figures.flags] if figures else []


def ordinary_intervals(figures: TrendFigures | None) -> list[Finding]:
    """One sentence with the intervals that have no flag, if there are any."""
    if figures is None:
        return []
    ordinary = [
        f"{measure.label} {median:.0f} ms"
        for measure in _ADJECTIVES
        if measure not in figures.flags
        and (median := figures.intervals[measure].median) is not None
    ]
    return [Finding(f"{', '.join(ordinary)}.", topic=Topic.RHYTHM)] * bool(ordinary)


def st_assessed(figures: TrendFigures | None) -> bool:
    """Whether it means something that no ST episode was found."""
    if figures is None or not figures.st_long_enough:
        return False
    return figures.st_shift.measured_percent >= _ENOUGH_PERCENT


def without_st(figures: TrendFigures) -> str:
    """Why ST episodes were not assessed."""
    return _main_reason(figures.st_shift).label if figures.st_long_enough else "too short"


def unjudged_trends(figures: TrendFigures | None, lost_percent: float) -> Iterator[str]:
    """Parts of the sentence on what could not be judged, beyond the time that is lost to all."""
    if figures is None:
        return
    spreads = {measure.label: figures.intervals[measure] for measure in _ADJECTIVES}
    if figures.st_long_enough:
        spreads["ST shift"] = figures.st_shift
    else:
        yield "ST shift, as the recording is too short"
    names: dict[str, list[str]] = {}
    for name, spread in spreads.items():
        missing = 100 - spread.measured_percent
        # One good stretch gives PR and QRS, but a shift or a long QTc may come at any time.
        passing = name in ("ST shift", Measure.QTC.label)
        if spread.median is None or (passing and missing - lost_percent >= _NOTABLE_PERCENT):
            share = "" if spread.median is None else f" in {_share(missing)} of the recording"
            names.setdefault(f"{share} ({_main_reason(spread).label})", []).append(name)
    for why, (*others, last) in names.items():
        yield " and ".join(filter(None, [", ".join(others), last])) + why


def trend_rows(figures: TrendFigures | None) -> list[list[str]]:
    """One cell for each of `TREND_COLUMNS`."""
    if figures is None:
        return []
    rows = []
    for measure, spread in figures.intervals.items():
        flag = figures.flags.get(measure)
        said = _ADJECTIVES[measure] + " at times" * (not flag.usually) if flag else ""
        values = ["–" if ms is None else f"{ms:.0f} ms" for ms in _values(spread)]
        rows.append([_name(measure), *values, said, *_coverage(spread)])
    for lead, spread in figures.st.items():
        values = ["–" if mv is None else format_mv(mv) for mv in _values(spread)]
        rows.append([f"ST in {lead}", *values, "", *_coverage(spread)])
    return rows


def corrections_text(figures: TrendFigures) -> str:
    """Such as "T end +12 ms"; empty if no mark was moved."""
    moved = (f"{mark.label} {ms:+d} ms" for mark, ms in figures.corrections_ms.items())
    return ", ".join(moved).replace("-", "−")


def _flagged(figures: TrendFigures, measure: Measure) -> Finding:
    spread, flag = figures.intervals[measure], figures.flags[measure]
    text = name = f"{_ADJECTIVES[measure]} {measure.label}"
    highest = f"up to {spread.highest:.0f} ms"
    if not flag.usually:
        text += f" in {_share(flag.percent)} of the time: {highest}, usually {spread.median:.0f} ms"
    else:
        text += f": {spread.median:.0f} ms"
        text += f", {highest}" * (spread.highest != spread.median)
    if measure == Measure.QTC and (wide := figures.flags.get(Measure.QRS)):
        text += "; the wide QRS lengthens it" if wide.usually else "; the QRS is wide at times"
    brief, size = text, round(spread.highest or 0)
    if measure == Measure.QRS:
        text += ", as in bundle branch block"
    elif measure == Measure.PR:
        text += ", as in first-degree AV block"
    return Finding(
        f"{text[0].upper()}{text[1:]}.",
        sample=spread.highest_at,
        code=flag.name,
        name=name,
        brief=brief,
        size=size,
    )


def _name(measure: Measure) -> str:
    return "QTc (Fridericia)" if measure == Measure.QTC else measure.label


def _values(spread: Spread) -> tuple[float | None, ...]:
    return spread.median, spread.lowest, spread.highest


def _coverage(spread: Spread) -> list[str]:
    largest = list(spread.unmeasured_percent.items())[:_REASONS_NAMED]
    why = ", ".join(f"{reason.label} {_share(percent)}" for reason, percent in largest)
    return [_share(spread.measured_percent), why]


def _main_reason(spread: Spread) -> Reason:
    return next(iter(spread.unmeasured_percent), Reason.MEASURED)


def _share(percent: float) -> str:
    whole = round(percent)
    if whole in (0, 100) and abs(percent - whole) > 1e-6:
        return ">99%" if whole else "<1%"
    return f"{whole}%"


def value_at(trends: Trends, measure: Measure, window: int) -> str:
    """Such as "PR 164 ms", or "no PR: atrial fibrillation"."""
    series = trends.series[measure]
    if reason := series.reasons[window]:
        return f"no {measure.label}: {Reason(reason).label}"
    return f"{measure.label} {series.values[window]:.0f} ms"


def st_at(trends: Trends, lead: str, window: int) -> str:
    """The level, and how far that is from the baseline."""
    if lead not in trends.leads:
        return f"no ST: {lead} was not analysed"
    series = trends.st_series[lead]
    if reason := series.reasons[window]:
        return f"no ST: {Reason(reason).label}"
    level = series.values[window]
    if len(series.values) == 1:  # it is its own baseline
        return f"ST {format_mv(level)}"
    shift = format_mv(level - trends.st.baseline_mv[trends.leads.index(lead)])
    return f"ST {format_mv(level)} ({shift.removesuffix(' mV')} from baseline)"


def beat_lines(trends: Trends, lead: str, window: int) -> list[str]:
    """All figures of one median beat, in three short lines."""
    if reason := trends.windows.qrs[window]:
        return [f"Not measured: {Reason(reason).label}"]
    pr, qrs, qt, qtc = (value_at(trends, measure, window) for measure in Measure)
    if trends.series[Measure.QT].reasons[window]:
        qtc = ""
    lines = ((pr, qrs), (qt, qtc), (st_at(trends, lead, window),))
    return [" · ".join(filter(None, line)) for line in lines]
