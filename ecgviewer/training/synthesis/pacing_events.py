"""Pacemakers: of the ventricles alone, after each P wave, of the atria alone, or of both."""

from ecgviewer.training.rhythm_labels import UNKNOWN
from ecgviewer.training.synthesis.atrial_events import end_spell
from ecgviewer.training.synthesis.script import Pacemaker, Script, Shape, Stretch


def _paced(heart: Script, time_s: float, lead_s: float, symbol: str = "/") -> None:
    heart.spikes_s.append(time_s - lead_s)
    heart.beat(time_s, symbol, Shape.PACED, 1 if symbol == "/" else heart.rng.uniform(0.35, 0.7))


def ventricular_pacing(heart: Script) -> None:
    """On demand, among beats of the heart's own, and at times without capture."""
    rng, start_s = heart.rng, heart.last + 0.3
    interval_s, lead_s = rng.uniform(0.65, 1.2), rng.uniform(0.05, 0.11)
    fails, own = heart.one_of(0, 0, 0.03, 0.15), heart.one_of(0, 0.03, 0.2)
    for _ in range(heart.count(interval_s, 4, 12, lasting=0.7)):
        due_s = heart.last + interval_s
        if heart.chance(fails):
            for _ in range(int(heart.one_of(1, 1, 2, 5, 12))):
                heart.spikes_s.append(due_s - lead_s)
                due_s += interval_s
            heart.stretches.append(Stretch(heart.last + 0.4, due_s + 0.4, UNKNOWN))
        _paced(heart, due_s, lead_s, "f" if heart.chance(own / 2) else "/")
        if heart.chance(own):
            early = ("V", heart.focus()) if heart.chance(0.5) else ("N", Shape.USUAL)
            heart.beat(heart.last + interval_s * rng.uniform(0.55, 0.95), *early)
    if heart.chance(0.35):
        end_spell(heart, start_s)
    elif heart.chance(0.7):
        heart.atria_until(heart.last + 0.3)
    heart.resume()


def tracking(heart: Script) -> None:
    """The ventricles are paced after each P wave, and may run away in an endless loop."""
    rng = heart.rng
    delay_s, lead_s = rng.uniform(0.15, 0.28), rng.uniform(0.05, 0.11)
    both, interval_s = heart.chance(0.4), rng.uniform(0.7, 1.1)
    loops = heart.one_of(0, 0.04)
    for _ in range(heart.count(heart.base_s, 5, 15, lasting=0.8)):
        if both:
            heart.atria(interval_s, Pacemaker.FIRST_FOCUS)
            heart.spikes_s.append(heart.now - 0.06)
        else:
            heart.atria()
        _paced(heart, heart.now + delay_s, lead_s)
        if heart.chance(loops) and not heart.done:
            loop_s = rng.uniform(0.42, 0.56)
            for _ in range(heart.count(loop_s, 6, 30, lasting=0)):
                heart.retrograde(loop_s - delay_s)
                _paced(heart, heart.last + loop_s, lead_s)
            heart.now = heart.last - delay_s


def atrial_pacing(heart: Script) -> None:
    """Each beat is conducted, often slowly."""
    interval_s, pr_s = heart.rng.uniform(0.7, 1.2), heart.pr_s + heart.rng.uniform(0, 0.22)
    for _ in range(heart.count(interval_s, 5, 15, lasting=0.8)):
        heart.atria(interval_s, Pacemaker.FIRST_FOCUS)
        heart.spikes_s.append(heart.now - 0.06)
        heart.beat(heart.now + min(pr_s, 0.44))
