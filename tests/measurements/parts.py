"""Each part of the measurement: its commands, and the text that it makes of what they print."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from tests.measurements.printed import markdown

_UNAIDED = "No answers"
_ANSWERED = "12 questions answered, then Retrain"
_TRIALS = {"no answers": _UNAIDED, "12 answers": _ANSWERED}
_SCORES = ("QRS Se/+P", "V Se/+P", "S Se/+P")
_RHYTHMS = {
    "sinus": "Sinus rhythm",
    "af": "AF or flutter",
    "block": "Mobitz II, 2:1 or complete block",
    "wenckebach": "Wenckebach",
    "junctional": "Junctional rhythm",
    "ectopic_atrial": "Ectopic atrial rhythm",
    "svt": "SVT",
    "vt": "VT",
    "idioventricular": "Idioventricular rhythm",
    "v_bigeminy": "Ventricular bigeminy",
    "v_trigeminy": "Ventricular trigeminy",
    "unreadable": "Unreadable",
    "weighted": "**All**",
}
_CONTRIBUTIONS = {
    "validation": "--split validation",
    "validation, `dag-cnn`": "--split validation --model dag-cnn",
}
_PAPER_MODELS = ("dbn", "sparse-autoencoder", "dbn-two-lead", "dag-cnn", "cdae")


def copied(*printed):
    """Every table as it was printed, without the rows for single records."""
    return "\n\n".join(table.totals().markdown() for each in printed for table in each.tables)


@dataclass(frozen=True)
class Part:
    #: `DAYS` stands for an empty folder.
    commands: list[str]
    #: What writes the place that has the part's name, given what each command printed.
    text: Callable[..., str] = copied
    #: The same for any further places, by their names.
    others: dict[str, Callable[..., str]] = field(default_factory=dict)


def _beat_scores(printed, trial, *, without_232):
    table = printed.table(trial)
    without = table.cells("without 232", "S Se/+P") if without_232 else [""]
    return [*table.cells("gross", *_SCORES), *without, *table.cells("gross", "errors")]


def beats(ds2, svdb, paced):
    rows = [
        [f"{patients}, {name}", *_beat_scores(printed, trial, without_232=printed is ds2)]
        for patients, printed in (("DS2", ds2), ("`svdb`", svdb))
        for name, trial in _TRIALS.items()
    ]
    found = paced.line("Paced and unclassifiable").split()[-1]
    table = markdown(("", "QRS", "V", "S", "S without 232", "Errors"), rows)
    return f"{table}\n\nIn two paced patients, paced beats are found at {found}."


def beats_headline(ds2, *_):
    rows = [
        [name.capitalize(), *_beat_scores(ds2, trial, without_232=True)[:-1]]
        for name, trial in _TRIALS.items()
    ]
    return markdown(("", "QRS", "Ventricular", "Supraventricular", "The same without 232"), rows)


def spread(ds2, svdb, _):
    over_patients = ds2.table(f"{_UNAIDED}: "), svdb.table(f"{_UNAIDED}: ")
    names = ("V Se", "V +P", "S Se", "S +P", "false episodes a day")
    columns = ("95% interval", "worst patient")
    rows = [
        [name, *(cell for table in over_patients for cell in table.cells(name, *columns))]
        for name in names
    ]
    titles = [f"{patients}, {column}" for patients in ("DS2", "`svdb`") for column in columns]
    confidence = replace(ds2.table("Confidence"), title="Confidence on DS2")
    return f"{markdown(('No answers', *titles), rows)}\n\n{confidence.markdown()}"


def _mended(printed, reviewer):
    return " to ".join(printed.table("Wrong labels").cells(reviewer, "before", "after"))


def corrections(ds2, svdb):
    reviewers = {"reads from the start": "start-seen", "spots scattered mistakes": "scattered"}
    rows = [[habit, _mended(ds2, name), _mended(svdb, name)] for habit, name in reviewers.items()]
    return markdown(("The reviewer", "DS2", "`svdb`"), rows)


def corrections_headline(ds2, _):
    return (
        "After five corrections from the start of each record, Retrain takes the wrong labels "
        f"from {_mended(ds2, 'start-seen')}."
    )


def teaching(clean, noisy):
    rows = [
        [name, *printed.table(title).cells("all", before, "after Retrain", "ratio"), harm]
        for name, printed, title, before, harm in (
            ("seconds in the wrong rhythm", clean, "Seconds", "before", ""),
            ("the same in noise", noisy, "Seconds", "before", ""),
            ("false beats in noise", noisy, "False", "left", _harm(noisy, "False")),
            ("missed beats in noise", noisy, "Missed", "left", _harm(noisy, "Missed")),
        )
    ]
    return markdown(("", "Before", "After Retrain", "Ratio", "At the cost of"), rows)


def _harm(printed, title):
    table = printed.table(title)
    return f"{table.rows[-1][-2]} {table.columns[-2]}"


def contributions(*by_case):
    tables = [printed.table("Wrong labels") for printed in by_case]
    rows = [
        [case, *(row[1] for row in table.rows), *table.cells("fine-tuning alone", table.columns[2])]
        for case, table in zip(_CONTRIBUTIONS, tables, strict=True)
    ]
    parts = (row[0].capitalize().replace("retrain", "Retrain") for row in tables[0].rows)
    return markdown(("Wrong labels", *parts, "Fine-tuning's share of the gain"), rows)


def _f1(printed, rhythm):
    return printed.table("F1").cells(rhythm, "strips", "ecgviewer", "mean of 6 cardiologists")


def patch(printed):
    rows = [[words, *_f1(printed, rhythm)] for rhythm, words in _RHYTHMS.items()]
    table = markdown(("", "Strips", "ecgviewer", "Mean of six cardiologists"), rows)
    return f"{table}\n\n{printed.line('Complete block')}"


def patch_headline(printed):
    strips, ours, theirs = _f1(printed, "weighted")
    return (
        f"On {strips} strips from a patch, which helped to choose its settings, it names the "
        f"rhythms with an F1 of {ours}, and single cardiologists with {theirs}."
    )


def alarms(printed):
    _, true, found, _, false, raised, *_ = printed.table("cinc2015").rows[-1]
    return (
        f"The findings bear out {found} of {true} true alarms of intensive-care monitors, and "
        f"{raised} of {false} false ones."
    )


def vf(printed):
    *_, seconds, named, unreadable, _, complexes, shown, v = printed.table("vfdb").rows[-1]
    hidden = 1 - int(shown) / int(complexes)
    return (
        f"Of {seconds} s of VT or VF in two patients, {named} are named as one or the other, and "
        f"{unreadable} are called unreadable. In their VT, {hidden:.0%} of the complexes are "
        f"hidden under a mark of VF or noise, and {v} of the other {shown} are labelled V."
    )


def af(printed):
    (score,) = printed.table("Atrial fibrillation").cells("gross", "Se/+P")
    _, _, false_alarms, _, _, pauses, found, false = printed.table("Ventricular").rows[-1]
    return (
        f"In DS2, AF is found at {score} by duration. There are {false_alarms} false urgent "
        f"findings of VT or VF. Of {pauses} pauses, {found} are reported, with {false} false ones."
    )


def noise(printed):
    table = printed.table("Under recorded noise")
    return markdown(("", "QRS", "V", "S"), [row[:4] for row in table.rows])


def runs(printed):
    tables = (table for table in printed.tables if table.title.startswith("Couplets"))
    return "\n\n".join(table.totals().markdown() for table in tables)


def papers(*by_model):
    retrained = "First 5 minutes labelled"
    rows = [
        [
            f"`{model}`",
            *printed.table(_UNAIDED).cells("gross", *_SCORES[1:]),
            *printed.table(retrained).cells("gross", *_SCORES[1:]),
        ]
        for model, printed in zip(_PAPER_MODELS, by_model, strict=True)
    ]
    return markdown(("", "V", "S", "V after Retrain", "S after Retrain"), rows)


def protocols(*by_model):
    """Each paper's main result, which is in the titles of its tables."""
    lines = []
    for model, printed in zip((*_PAPER_MODELS, "rhythm-dnn"), by_model, strict=True):
        results = [table.title for table in printed.tables if "(paper: " in table.title]
        if model == "cdae":  # its paper gives no overall accuracy
            *_, se, _, ppv, paper = printed.table("V against the rest").rows[0]
            _, their_se, _, their_ppv = paper.split()
            results = [f"V at {se}/{ppv} (paper: {their_se}/{their_ppv})"]
        lines.append(f"- `{model}`: {'; '.join(results)}")
    return "\n".join(lines)


def day(printed):
    share = printed.line("ecgviewer's time")
    return f"{copied(printed)}\n\n{share}."


def day_headline(printed):
    time, memory = printed.table("A day").cells("`ecgviewer analyze`", "Time", "Memory")
    return f"A day of two leads is analysed in {time} and {memory.partition(' (')[0]}."


def window(printed):
    """Of an edit, only the time in the slowest tab."""
    table = printed.table("The window")
    edits = [row for row in table.rows if row[0].startswith("One edit")]
    slowest = max(edits, key=lambda row: float(row[1].split()[0].replace(",", "")))
    rows = [row[:2] for row in table.rows if row is slowest or row not in edits]
    return markdown(table.columns[:2], rows)


def _evaluate(*topics):
    return [f"ecgviewer evaluate {topic}" for topic in topics]


def _benchmark(parts):
    return [f"benchmark {parts}"]


PARTS = {
    "patch": Part(_evaluate("patch"), patch, {"patch-headline": patch_headline}),
    "beats": Part(
        _evaluate(
            "beats --split ds2 --answers 12",
            "beats --split svdb-test --answers 12",
            "beats --split paced-test",
        ),
        beats,
        {"beats-headline": beats_headline, "spread": spread},
    ),
    "corrections": Part(
        _evaluate(
            "corrections --reviewers start-seen scattered",
            "corrections --reviewers start-seen scattered --split svdb-test",
        ),
        corrections,
        {"corrections-headline": corrections_headline},
    ),
    "alarms": Part(_evaluate("alarms"), alarms),
    "vf": Part(_evaluate("rhythm --only vfdb"), vf),
    "af": Part(_evaluate("rhythm --only records"), af),
    "noise": Part(_evaluate("noise --snr 6"), noise),
    "runs": Part(_evaluate("findings --answers 12"), runs),
    "answers": Part(_evaluate("answers")),
    "queue": Part(_evaluate("queue --days DAYS")),
    "teaching": Part(_evaluate("teaching", "teaching --snr 0"), teaching),
    "contributions": Part(
        _evaluate(*(f"contributions {options}" for options in _CONTRIBUTIONS.values())),
        contributions,
    ),
    "pauses": Part(_evaluate("rhythm --only pauses")),
    "short": Part(_evaluate("short")),
    "waves": Part(_evaluate("waves")),
    "blocks": Part(_evaluate("blocks")),
    "st": Part(_evaluate("st", "flags")),
    "papers": Part(
        _evaluate(*(f"beats --first-minutes 5 --model {model}" for model in _PAPER_MODELS)), papers
    ),
    "protocols": Part(
        _evaluate(*(f"paper {model} --no-variants" for model in (*_PAPER_MODELS, "rhythm-dnn"))),
        protocols,
    ),
    "day": Part(_benchmark("day"), day, {"day-headline": day_headline}),
    "larger": Part(_benchmark("ten-days twelve-leads folder")),
    "review": Part(_benchmark("review")),
    "retrain-days": Part(_benchmark("retrain-days")),
    "window": Part(_benchmark("window"), window),
    "worklist": Part(_benchmark("worklist")),
    "clinic": Part(_benchmark("clinic")),
}
