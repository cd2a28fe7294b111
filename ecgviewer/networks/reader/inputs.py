"""The reader's input: each step beside its own family, and beside the conducted one."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.waves import END, ONSET, PEAK
from ecgviewer.dsp.prepared import ANALYSIS_FS, usable_at
from ecgviewer.networks.holternet.context import around, fine
from ecgviewer.networks.holternet.inputs import clearest_leads
from ecgviewer.networks.holternet.wave_facts import WaveFacts
from ecgviewer.networks.reader.steps import Detected, Floats, Rows, Steps

#: As `PreparedRecording.windows`.
Windows = Callable[..., Floats]

#: The times of a step's waveform, in samples: close together over the QRS complex.
_TIME = np.r_[np.linspace(-92, -15, 31), np.linspace(-13, 15, 19), np.linspace(17.5, 72, 22)]
_QRS = slice(31, 50)
#: The window to cut for that.
BEFORE = 96
AFTER = 77
WAVE_SIZE = len(_TIME)
LEAD_FACTS = 6
FACTS = 118

#: So many steps in a row share one reference.
_SHARING = 16
#: A beat's kin are so many members of its family to either side.
_KIN = 4
#: The times around a step, in seconds, at which P waves and spikes are counted.
_P_TIMES_S = np.linspace(-1.5, 0.6, 29)
_SPIKE_TIMES_S = np.linspace(-0.56, 0.14, 11)


def _bells() -> Floats:
    """Local means at `_TIME`, less the level between the complexes."""
    offset = np.arange(-BEFORE, AFTER - 1)[:, None] - _TIME
    bells = np.exp(-0.5 * (offset / (0.5 * np.gradient(_TIME))) ** 2)
    bells /= bells.sum(axis=0)
    return (bells - np.delete(bells, _QRS, axis=1).mean(axis=1, keepdims=True)).astype(np.float32)


_BELLS = _bells()


class ReaderInputs:
    """Safe in several threads."""

    def __init__(self, detected: Detected, windows: Windows) -> None:
        self.detected, self._windows, self.steps = detected, windows, Steps(detected)
        self._wave_facts = WaveFacts(detected.waves, ANALYSIS_FS)
        self._likely = np.r_[-1e6, detected.position[detected.probability > 0.5], 1e12]
        families = detected.families
        score, weight = families.score, families.size * families.conducted + 1e-6
        best = score.max(initial=0)
        columns = [
            np.log(families.size) / 3 - 1,
            np.log(families.size / max(len(families.number), 1)).clip(-5) / 2 + 1,
            2 * families.with_p,
            10 * families.width_s - 1,
            2 * families.early,
            families.in_runs,
            4 * (1 - families.detection),
            families.ventricular / 3,
            families.ventricular_at_first / 3,
            (score - best).clip(-20) / 6,
            families.conducted,
            10 * (families.width_s - weight @ families.width_s / max(weight.sum(), 1)),
            np.full(len(score), best / 6),
        ]
        # The last row is for the steps that have no complex.
        self._of_family = np.pad(np.column_stack(columns), ((0, 1), (0, 0))).astype(np.float32)
        self._family = np.append(families.number, -1)

    def block(self, part: slice) -> tuple[Floats, Floats, Floats]:
        """Waves (steps, leads, 3, `WAVE_SIZE`), facts of each lead, and facts of each step.

        The waves are the step's own, the mean of its kin, and that of the conducted beats.
        """
        time, row = self.steps.time[part], self.steps.row[part]
        at = np.floor(time).astype(np.intp)
        leads = clearest_leads(self._windows, at, self.detected.lead_usable)
        own, usable = self._waves(time, leads)
        sharing = np.arange(len(time)) // _SHARING
        reference, away_s = self._references(
            time[_SHARING // 2 :: _SHARING], time[-1], own, row, leads
        )
        height = np.ptp(reference[:, :, _QRS], axis=2)
        tallest = np.maximum(height.max(axis=1, keepdims=True), 0.02)
        # Every lead is turned so that its conducted beat points up: polarity then cannot matter.
        up = np.where((reference[:, :, _QRS] ** 3).sum(axis=2) < 0, np.float32(-1), 1)
        scale = (up / np.maximum(height, 0.3 * tallest))[sharing] * usable
        waves = np.stack([own, _kin(own, usable, self._family[row]), reference[sharing]], axis=2)
        waves *= scale[:, :, None, None]
        waves.clip(-8, 8, out=waves)
        qrs = waves[..., _QRS]
        energy = np.einsum("slvt,slvt->slv", qrs, qrs) + np.float32(1e-3)
        match = np.einsum("slt,slvt->slv", qrs[:, :, 0], qrs[:, :, 1:])
        unlike = np.sqrt(abs(1 - match / np.sqrt(energy[..., :1] * energy[..., 1:])))
        size = np.log(energy[..., :1] / energy[..., 1:]) / 2
        lead_facts = np.dstack([usable, (height / tallest)[sharing], 2 * unlike, size])
        facts = [self._timing(time), self._of_complexes(row, qrs), self._of_atria(time, row)]
        facts += [self._of_seconds(time), np.log(away_s[sharing, None].clip(5, 300) / 20) / 2]
        lead_facts = (lead_facts * usable[:, :, None]).astype(np.float32)
        return waves, lead_facts, np.hstack(facts, dtype=np.float32)

    def _waves(
        self, time: NDArray[np.float64], leads: slice | list[int]
    ) -> tuple[Floats, NDArray[np.bool_]]:
        at = np.floor(time).astype(np.intp)
        windows = self._windows(at, BEFORE, AFTER, leads)
        late = (time - at).astype(np.float32)[:, None, None]
        windows = windows[:, :, :-1] + late * np.diff(windows)
        waves = (windows.reshape(-1, len(_BELLS)) @ _BELLS).reshape(len(at), -1, WAVE_SIZE)
        return waves, usable_at(self.detected.lead_usable[leads], at)

    def _references(
        self,
        middles: NDArray[np.float64],
        last: float,
        own: Floats,
        row: Rows,
        leads: slice | list[int],
    ) -> tuple[Floats, NDArray[np.float64]]:
        """For each `_SHARING` steps, the mean conducted beat and how many seconds away it lies."""
        middles = np.append(middles, last)[: -(-len(own) // _SHARING)]
        position = self.detected.position
        if not len(position):
            return np.zeros((len(middles), *own.shape[1:]), np.float32), np.full(
                len(middles), np.inf
            )
        voters = self.steps.voters(position.searchsorted(middles))
        needed, places = np.unique(voters, return_inverse=True)
        here = np.isin(needed, row)
        waves = np.empty((len(needed), *own.shape[1:]), np.float32)
        waves[here] = own[row >= 0][row[row >= 0].searchsorted(needed[here])]
        if not here.all():
            waves[~here] = self._waves(position[needed[~here]], leads)[0]
        usable = usable_at(self.detected.lead_usable[leads], position[needed].astype(np.intp))
        places = places.reshape(voters.shape)
        weights = usable[places] + np.float32(1e-3)
        mean = np.einsum("bvlt,bvl->blt", waves[places], weights) / weights.sum(axis=1)[..., None]
        return mean, abs(position[voters] - middles[:, None]).mean(axis=1) / ANALYSIS_FS

    def _timing(self, time: NDArray[np.float64]) -> Floats:
        """The intervals between the likely beats around each step."""
        first, stop = self._likely.searchsorted([time[0], time[-1]])
        beats = self._likely[max(first - 20, 0) : stop + 20]
        log_rr = np.log((np.diff(beats) / ANALYSIS_FS).clip(0.15, 6)).astype(np.float32)
        if len(log_rr) > 2:  # the recording's ends are no pauses
            log_rr[0], log_rr[-1] = log_rr[1], log_rr[-2]
        near, wide = around(log_rr, 4), np.sort(around(log_rr, 16))
        changes = log_rr[:, None] - near[:, [1, 2, 3, 5, 6, 7]]
        unevenness = np.sort(around(abs(changes[:, 2]), 8))[:, [3, 8, 13]]
        of_interval = np.column_stack(
            [
                2 * near[:, [4, 5]] + 0.5,
                fine(changes),
                np.log(abs(changes[:, :4]) + 0.01) / 2 + 1.5,
                fine(log_rr[:, None] - wide[:, [3, 16, 29]]),
                np.log(unevenness + 0.01) / 2 + 1.5,
                fine(np.logaddexp(log_rr, near[:, 5]) - np.float32(np.log(2)) - near[:, 3]),
            ]
        )
        following = beats.searchsorted(time - 1e-3).clip(1, len(beats) - 1)
        gaps_s = (
            np.column_stack([time - beats[following - 1], beats[following] - time]) / ANALYSIS_FS
        )
        return np.hstack([of_interval[following - 1], np.sqrt(gaps_s.clip(0, 9))], dtype=np.float32)

    def _of_complexes(self, row: Rows, qrs: Floats) -> Floats:
        detected, family, has = self.detected, self._family[row], row >= 0
        own = np.zeros((len(row), 5), np.float32)
        sure = detected.probability[row[has]].clip(1e-3, 1 - 1e-3)
        marks = detected.waves.qrs[row[has]]
        own[has] = np.column_stack(
            [
                np.ones(len(sure)),
                np.log(sure / (1 - sure)) / 3 - 1,
                detected.ventricular[row[has]].clip(-8, 8) / 3,
                np.nan_to_num(marks[:, END] - marks[:, ONSET]) / 13 - 1,
                2 * detected.families.follows_p[row[has]],
            ]
        )
        flat = qrs[:, :, 0].reshape(len(row), -1)
        energy = np.einsum("st,st->s", flat, flat) + np.float32(1e-3)
        beside = []
        for back in (1, 2):
            match = np.einsum("st,st->s", flat, np.roll(flat, back, axis=0))
            beside.append(2 * np.sqrt(abs(1 - 2 * match / (energy + np.roll(energy, back)))))
            beside.append(has & (family == np.roll(family, back)))
        return np.column_stack([own, *beside, self._of_family[family]])

    def _of_atria(self, time: NDArray[np.float64], row: Rows) -> Floats:
        """P waves and spikes around each step, and how those of a beat differ from the last's."""
        waves, has = self.detected.waves, row >= 0
        of_beats = np.zeros((len(row), 13), np.float32)
        if has.any():
            spikes = np.append(
                -1e6, waves.spikes[slice(*waves.spikes.searchsorted([time[0] - 99, time[-1] + 9]))]
            )
            lag_s = (time[has] - spikes[spikes.searchsorted(time[has] + 4) - 1]) / ANALYSIS_FS
            steady = np.exp(-abs(np.diff(lag_s, prepend=0)) / 0.02) * (lag_s < 0.6)
            of_beats[has] = np.column_stack([self._wave_facts.of(time[has]), 2 * steady])
        p = _counted(waves.p[:, PEAK], waves.p_detection, time, _P_TIMES_S)
        spikes = _counted(waves.spikes, np.ones(len(waves.spikes)), time, _SPIKE_TIMES_S)
        return np.hstack([of_beats, 2 * p, 2 * spikes], dtype=np.float32)

    def _of_seconds(self, time: NDArray[np.float64]) -> Floats:
        second = time / ANALYSIS_FS - 0.5
        whole = np.floor(second).astype(np.intp)
        before, after = (
            self.detected.by_second.take(whole + k, 1, mode="clip").astype(np.float32)
            for k in (0, 1)
        )
        return (before + (second - whole) * (after - before)).T.clip(-9, 9) / 4


def _kin(waves: Floats, usable: NDArray[np.bool_], family: NDArray[np.int32]) -> Floats:
    """The mean of each step's nearest kin. Noise averages out, as do dissociated P waves."""
    order = np.argsort(family, kind="stable")
    ordered, place = family[order], np.arange(len(order))
    first = np.maximum(ordered.searchsorted(ordered), place - _KIN)
    stop = np.minimum(ordered.searchsorted(ordered, "right"), place + _KIN + 1)
    first, stop = np.where(ordered < 0, place, first), np.where(ordered < 0, place + 1, stop)
    totals = np.zeros((len(order) + 1, waves.shape[1], WAVE_SIZE + 1), np.float32)
    totals[1:, :, :-1], totals[1:, :, -1] = (waves * usable[:, :, None])[order], usable[order]
    np.cumsum(totals, axis=0, out=totals)
    back = np.argsort(order)
    sums = totals[stop[back]] - totals[first[back]]
    return sums[:, :, :-1] / np.maximum(sums[:, :, -1:], 1)


def _counted(
    at: NDArray[np.float64], weight: NDArray, time: NDArray[np.float64], bins_s: NDArray[np.float64]
) -> Floats:
    """Shape (steps, bins): the `weight` of what lies at `at`, shared between the nearest bins."""
    width, low = (bins_s[1] - bins_s[0]) * ANALYSIS_FS, time + bins_s[0] * ANALYSIS_FS
    first, stop = at.searchsorted(low), at.searchsorted(time + bins_s[-1] * ANALYSIS_FS)
    step = np.repeat(np.arange(len(time)), stop - first)
    rows = np.arange(len(step)) + np.repeat(stop - np.cumsum(stop - first), stop - first)
    place = ((at[rows] - low[step]) / width).clip(0, len(bins_s) - 1.001)
    cell, size = step * len(bins_s) + place.astype(np.intp), len(time) * len(bins_s)
    counts = np.bincount(cell, weight[rows] * (1 - place % 1), size)
    counts = counts + np.bincount(cell + 1, weight[rows] * (place % 1), size)
    return counts.reshape(len(time), -1).astype(np.float32)
