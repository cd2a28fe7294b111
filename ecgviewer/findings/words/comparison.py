"""This recording's main figures beside those of the patient's last one."""

from ecgviewer.core.clock import UNKNOWN_DATE, format_duration
from ecgviewer.findings.main_figures import MainFigures
from ecgviewer.findings.words.wording import NOT_ASSESSED, format_figure, format_percent

COMPARISON_COLUMNS = (
    *("Recording", "Analysed", "Min bpm", "Mean bpm", "Max bpm"),
    *("AF, flutter", "V beats", "VT runs", "S beats", "Paced", "Longest pause"),
)
#: V burden varies so much from day to day that a smaller fall means nothing, in percent.
_TELLING_FALL_PERCENT = 83
#: A lower V burden is not remarked on, in percent.
_NOTABLE_V_PERCENT = 1


def comparison_rows(previous: MainFigures, present: MainFigures) -> list[list[str]]:
    """A row for each of the two, with a cell for each of `COMPARISON_COLUMNS`."""
    start = previous.start_time
    when = f"{start:%Y-%m-%d}" if start and start.date() != UNKNOWN_DATE else "The last one"
    return [_cells(when, previous), _cells("This one", present)]


def comparison_remark(previous: MainFigures, present: MainFigures) -> str:
    """How far the two can be compared; empty if there is nothing to say."""
    remarks = [] if previous.final else ["The earlier recording has not been signed."]
    if previous.v_percent >= _NOTABLE_V_PERCENT and present.v_percent < previous.v_percent:
        fall = 100 * (1 - present.v_percent / previous.v_percent)
        side = "more than" if fall > _TELLING_FALL_PERCENT else "within"
        remarks.append(
            f"The share of ventricular beats fell by {fall:.0f}%, which is {side} the "
            f"{_TELLING_FALL_PERCENT}% by which two single days may differ by chance."
        )
    return " ".join(remarks)


def _cells(title: str, figures: MainFigures) -> list[str]:
    pause_s = figures.longest_pause_s
    return [
        title,
        format_duration(figures.analysed_s),
        *map(format_figure, (figures.min_bpm, figures.mean_bpm, figures.max_bpm)),
        NOT_ASSESSED if figures.af_percent is None else format_percent(figures.af_percent),
        format_percent(figures.v_percent),
        f"{figures.vt_runs:,}",
        *map(format_percent, (figures.s_percent, figures.paced_percent)),
        format_duration(pause_s) if pause_s else "none",
    ]
