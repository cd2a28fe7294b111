"""Lays the reviewer's decisions over the model's labels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.beats import Beats, Origin
from ecgviewer.core.deciding import decide
from ecgviewer.core.labels import Group, code_points, groups_of
from ecgviewer.findings.ranges import Ranges
from ecgviewer.study.storage.records import Learned
from ecgviewer.study.storage.rows import DECISIONS, REGROUPED, Patch, Rows, locate, no_rows, pick
from ecgviewer.study.storage.stored_analysis import ModelLabels, StoredAnalysis

#: A beat that Retrain has added is shown as doubtful, since no network has judged it.
_ADDED_CONFIDENCE = 0.6


@dataclass(frozen=True, eq=False)
class Merged:
    beats: Beats
    #: For each beat, the row of the analysis that describes it, or -1.
    row: NDArray[np.intp]
    #: For each beat, the model's label and confidence, whatever was decided; "" if it has none.
    model_symbol: NDArray[np.str_]
    model_confidence: NDArray[np.float32]

    def patched(self, decisions: Patch) -> "Merged | None":
        """A short cut for the commonest edit, new labels on shown beats. None for any other."""
        beats, put = self.beats, decisions.after
        at = locate(beats.sample, put["sample"])
        withdrawn = locate(put["sample"], decisions.before["sample"]) < 0
        if (at < 0).any() or withdrawn.any() or (put["symbol"] == "").any():
            return None
        columns = {}
        for name, values in (
            ("symbol", put["symbol"]),
            ("origin", put["origin"]),
            ("confidence", 1),
        ):
            column = columns[name] = getattr(beats, name).copy()
            column[at] = values
            column.flags.writeable = False
        return replace(self, beats=replace(beats, **columns))


def merge(
    model: Beats, tables: Mapping[str, Rows], learned: Learned, hidden: Ranges, reach: int
) -> Merged:
    """The model's beats outside `hidden`, under the decided ones."""
    decisions = tables[DECISIONS]
    shown = (code_points(model.symbol) != 0) & ~hidden.contains(model.sample)
    replaced = locate(
        model.sample, np.append(decisions["sample"], np.array(learned.removed, np.int64))
    )
    shown[replaced[replaced >= 0]] = False

    undecided = np.flatnonzero(shown)
    decided = pick(decisions, decisions["symbol"] != "")
    if learned.added:
        decided = _with_added(
            decided, learned, np.union1d(decisions["sample"], model.sample[shown]), hidden, reach
        )
    by_model = decided["origin"] == int(Origin.MODEL)
    places = np.searchsorted(model.sample[undecided], decided["sample"])
    rows = np.where(by_model, -1, locate(model.sample, decided["sample"], reach))
    row = np.insert(undecided, places, rows)
    places += np.arange(len(places))

    def of_model(column: np.ndarray, missing: object) -> np.ndarray:
        if not len(column):
            return np.full((len(row), *column.shape[1:]), missing, column.dtype)
        taken = column.take(row, axis=0)
        taken[places[row[places] < 0]] = missing
        return taken

    def decided_over(column: np.ndarray, values: object) -> np.ndarray:
        column = column.take(row) if len(column) else np.zeros(len(row), column.dtype)
        column[places] = values
        return column

    beats = Beats(
        sample=decided_over(model.sample, decided["sample"]),
        symbol=decided_over(model.symbol, decided["symbol"]),
        confidence=decided_over(model.confidence, np.where(by_model, _ADDED_CONFIDENCE, 1)),
        origin=decided_over(model.origin, decided["origin"]),
        probabilities=of_model(model.probabilities, 0),
        cluster=of_model(model.cluster, -1),
    )
    regrouped = locate(beats.sample, tables[REGROUPED]["sample"])
    beats.cluster[regrouped[regrouped >= 0]] = tables[REGROUPED]["cluster"][regrouped >= 0]
    for column in vars(beats).values():
        column.flags.writeable = False  # scripts are handed these very arrays
    return Merged(beats, row, of_model(model.symbol, ""), of_model(model.confidence, 0))


def _with_added(
    decided: Rows, learned: Learned, taken: NDArray[np.int64], hidden: Ranges, reach: int
) -> Rows:
    """With the beats that Retrain has added, but for those at a sample that is `taken`.

    Like inserted beats, they have no row in the analysis.
    """
    added = no_rows(DECISIONS, len(learned.added))
    added["sample"], added["symbol"] = learned.added, list(learned.added_symbols)
    free = (locate(taken, added["sample"], reach) < 0) & ~hidden.contains(added["sample"])
    rows = np.concatenate([decided, pick(added, free)])
    return pick(rows, np.argsort(rows["sample"], kind="stable"))


def followed(analysis: StoredAnalysis | None, labels: ModelLabels | None, followers: Rows) -> Beats:
    """The model's beats after the answers, with an empty symbol where one was withdrawn."""
    if analysis is None or labels is None:
        return Beats.of([], [])
    rows, followers = _placed(analysis, labels, followers)
    model = Beats(
        sample=analysis.sample,
        symbol=labels.symbol.copy(),
        confidence=labels.confidence.copy(),
        origin=np.full(len(analysis.sample), Origin.MODEL, np.uint8),
        probabilities=labels.probabilities.copy(),
        cluster=analysis.cluster,
    )
    model.symbol[rows] = followers["symbol"]
    model.origin[rows[labels.symbol[rows] != followers["symbol"]]] = Origin.FOLLOWED
    model.confidence[rows] = followers["confidence"]
    model.probabilities[rows] = followers["probabilities"]
    return model


def symbols_after(
    analysis: StoredAnalysis, labels: ModelLabels, followers: Rows
) -> NDArray[np.str_]:
    """The symbols of `followed` alone."""
    (rows, followers), symbols = _placed(analysis, labels, followers), labels.symbol.copy()
    symbols[rows] = followers["symbol"]
    return symbols


def _placed(
    analysis: StoredAnalysis, labels: ModelLabels, followers: Rows
) -> tuple[NDArray[np.intp], Rows]:
    """The followers with their rows in the analysis. A mended one may lack some.

    No beat follows an answer to a label that the rhythm which the reviewer named rules out.
    """
    rows = locate(analysis.sample, followers["sample"])
    rows, followers, setting = rows[rows >= 0], pick(followers, rows >= 0), labels.setting
    bound = setting.named[rows] & (followers["symbol"] != "")
    if not bound.any():
        return rows, followers
    symbol = labels.symbol.copy()
    symbol[rows[bound]] = followers["symbol"][bound]
    group = groups_of(symbol)
    allowed = decide(
        symbol, np.eye(len(Group), dtype=np.float32).take(group, axis=0), setting
    ).symbol
    kept = ~bound | (groups_of(allowed) == group)[rows]
    return rows[kept], pick(followers, kept)
