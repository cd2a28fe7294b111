"""Made-up recordings: sinus rhythm, and a few arrhythmias that are drawn at random."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgviewer.training.synthesis import (
    atrial_events,
    block_events,
    pacing_events,
    sinus_events,
    ventricular_events,
)
from ecgviewer.training.synthesis.script import Script

Event = Callable[[Script], None]

#: A faster sinus rhythm leaves slower foci no room.
_FAST_CYCLE_S = 0.55
#: Each event with its odds.
_AT_ANY_RATE: dict[Event, float] = {
    sinus_events.steady_sinus: 2,
    sinus_events.change_of_rate: 2.5,
    sinus_events.sinus_pause: 1.3,
    sinus_events.exit_block: 1.0,
    sinus_events.bundle_branch_block: 1.3,
    atrial_events.atrial_beats: 3,
    atrial_events.flutter: 1.2,
    ventricular_events.ventricular_beats: 3,
    ventricular_events.unequal_bigeminy: 1.3,
    ventricular_events.fusion_beat: 0.8,
    ventricular_events.tachycardia: 2.2,
    block_events.high_grade_block: 1,
    block_events.complete_block: 2.8,
    pacing_events.tracking: 0.5,
}
_AT_REST: dict[Event, float] = {
    sinus_events.sinus_arrhythmia: 2.4,
    sinus_events.escape_beats: 0.6,
    sinus_events.junctional_rhythm: 2.2,
    atrial_events.blocked_atrial_beats: 3,
    atrial_events.tachycardia: 2.4,
    atrial_events.atrial_rhythm: 1.6,
    atrial_events.sick_sinus: 2.0,
    ventricular_events.slow_tachycardia: 1.3,
    ventricular_events.idioventricular_rhythm: 1.6,
    block_events.wenckebach: 2.8,
    block_events.mobitz_2: 1.7,
    block_events.two_to_one: 1.2,
    pacing_events.ventricular_pacing: 0.7,
    pacing_events.atrial_pacing: 0.3,
}
_AF_ODDS = 2.0


def write_events(heart: Script, af_intervals_s: NDArray[np.float64]) -> None:
    """Fill the script. `af_intervals_s` are a patient's, from a long spell of AF."""
    rng = heart.rng
    events = _AT_ANY_RATE.copy()
    events[partial(atrial_events.af, recorded_s=af_intervals_s)] = _AF_ODDS
    if heart.base_s > _FAST_CYCLE_S:
        events |= _AT_REST
    odds = np.array(list(events.values()))
    drawn = rng.choice(len(odds), int(heart.one_of(1, 2, 2, 3)), p=odds / odds.sum())
    usual_gap = heart.between(1.5, 0.7 * heart.seconds)
    if heart.chance(0.6):
        heart.sinus(int((rng.uniform(0, min(heart.seconds / 2, 40)) - heart.now) / heart.base_s))
    while not heart.done:
        list(events)[rng.choice(drawn)](heart)
        heart.sinus(int(rng.geometric(1 / usual_gap)))
