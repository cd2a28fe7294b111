"""The two parts by which Retrain learns labels, so that each can be measured by itself."""

from enum import Flag, auto


class Parts(Flag):
    PROPAGATION = auto()
    FINE_TUNING = auto()
    BOTH = PROPAGATION | FINE_TUNING
