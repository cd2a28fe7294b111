"""Which channels are ECG leads, and what their units are worth."""

import re
from collections.abc import Sequence

from ecgviewer.core.recording import Channel
from ecgviewer.formats.limits import MIN_FS
from ecgviewer.formats.signal_file import Signal

_MILLIVOLTS = {"": 1e3, "m": 1.0, "milli": 1.0, "u": 1e-3, "micro": 1e-3, "n": 1e-6, "nano": 1e-6}
# Both micro signs, and what is left of one after a wrong decoding.
_VOLTAGE = re.compile(r"(m|milli|u|micro|n|nano|â?[µμæ�]|)v(?:olts?)?")
_UNCALIBRATED = {"", "adu", "adc", "au", "a.u.", "nu", "lsb", "count", "counts", "raw", "n/a", "-"}

_ECG_WORD = re.compile(r"e[ck]g|экг|holter")
_LEAD_NAME = re.compile(
    r"(lead|mod|modified)? ?"
    r"((ml|d)? ?i{1,3}|d[123]|av[rlf]|m?v ?[1-9]?r?|v?[xyz]|mcl ?\d?|c[cms] ?\d+|[ae] ?[si])"
    r"|lead.*"
)
_OTHER_WORD = re.compile(
    r"acc|gyr|magn|mark|event|button|trig|status|annot|pleth|ppg|puls|spo2|sao2|resp|flow|thor|abd"
    r"|press|temp|batt|activ|posit|imped|snor|sound|eeg|eog|emg|qual|heart ?rate|lead ?off"
    r"|digital|interval|to ?hr"
    r"|(?<![a-z])(hrv?|rri?|r r|nni?|ibi|bpm|[an]?i?bp|art|pap|cvp|icp|co2|eda|gsr|pcg|rsp|skt)"
    r"(?![a-z])"
)
#: What a file without ECG seems to hold, by the names of its channels.
_OTHER_CONTENTS = {
    r"(?<![a-z])(rri?|r r|nni?|ibi)(?![a-z])|interval": "RR intervals",
    r"(?<![a-z])(hr|bpm)(?![a-z])|heart ?rate": "heart rates",
    r"pleth|ppg|puls": "a pulse wave",
    r"acc|gyr|magn": "movement",
    r"resp|rsp|flow": "breathing",
    r"eeg": "EEG",
    r"emg": "EMG",
}
_STEP = re.compile(r"(\d*[.,]?\d+(?:e[-+]?\d{1,2})?)?\s*(\D+)", re.IGNORECASE)


def millivolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, or None for any other unit."""
    match = _VOLTAGE.fullmatch(unit.strip().lower())
    return _MILLIVOLTS.get(match[1], 1e-3) if match else None


def step_mv(unit: str) -> float | None:
    """As `millivolts_per`, also for a converter's step such as "2.93 µV"."""
    match = _STEP.fullmatch(unit.strip())
    if not match or not (size := millivolts_per(match[2])):
        return None
    return size * float((match[1] or "1").replace(",", ".")) or None


def contents_by_name(names: Sequence[str]) -> list[str]:
    """What channels of these names hold other than ECG, in words."""
    words = " | ".join(map(_words, names))
    return [content for pattern, content in _OTHER_CONTENTS.items() if re.search(pattern, words)]


def signal_rank(signal: Signal) -> int:
    """As `ecg_rank`, with what else the file says of the channel."""
    if signal.fs < MIN_FS or signal.is_lead is False:
        return 0
    return 2 if signal.is_lead else ecg_rank(signal.name if signal.is_named else "", signal.unit)


def describe_channels(signals: Sequence[Signal]) -> tuple[Channel, ...]:
    """The signals under unique names, with those marked that are taken for ECG.

    A channel of unknown name counts only if none is named as a lead, since a sleep study's
    EEG channels are voltages too.
    """
    ranks = [signal_rank(signal) for signal in signals]
    needed = max(*ranks, 1)
    names = _unique([signal.name for signal in signals])
    return tuple(
        Channel(name, signal.unit, signal.fs, rank == needed)
        for name, signal, rank in zip(names, signals, ranks, strict=True)
    )


def ecg_rank(name: str, unit: str) -> int:
    """2 for a channel named as ECG, 1 for one that could be, 0 for one that is something else."""
    words, is_voltage = _words(name), step_mv(unit) is not None
    if _OTHER_WORD.search(words) or not (is_voltage or unit.strip().lower() in _UNCALIBRATED):
        return 0
    # X, Y and Z are Frank leads in millivolts, but an accelerometer's axes without a unit.
    is_axis = words in ("x", "y", "z") and not is_voltage
    return 2 if _ECG_WORD.search(words) or (_LEAD_NAME.fullmatch(words) and not is_axis) else 1


def _words(name: str) -> str:
    return " ".join(re.split(r"[\W_]+", name.lower())).strip()


def _unique(names: Sequence[str]) -> list[str]:
    # A comma would split the name in `--leads A,B`.
    cleaned = [" ".join(re.sub(r"[,\x00-\x1f]", " ", name).split()) for name in names]
    unique: list[str] = []
    for index, name in enumerate(cleaned):
        if not name:
            name = f"Channel {index + 1}"
        elif cleaned.count(name) > 1:
            name = f"{name} {cleaned[: index + 1].count(name)}"
        while name in unique:
            name += "'"
        unique.append(name)
    return unique
