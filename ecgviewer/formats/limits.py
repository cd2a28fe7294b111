"""The largest recordings that are opened. Readers check a header's claims before acting on them."""

from pathlib import Path

from ecgviewer.core.errors import RecordingError

MAX_DAYS = 62
MAX_DURATION_S = MAX_DAYS * 86_400
MAX_CHANNELS = 256
MAX_LEADS = 12
MIN_FS = 50
MAX_FS = 20_000


def check_channel_count(path: Path, count: int) -> None:
    if count == 0:
        raise RecordingError(f"{path.name} holds no signals")
    if not 0 < count <= MAX_CHANNELS:
        raise RecordingError(
            f"{path.name} claims {count:,} channels; from 1 to {MAX_CHANNELS} can be opened"
        )


def check_rate(path: Path, fs: float, lowest: float = MIN_FS) -> None:
    if not (fs > 0 and lowest <= fs <= MAX_FS):
        raise RecordingError(
            f"{path.name} has a sampling rate of {fs:g} Hz; "
            f"an ECG from {MIN_FS} to {MAX_FS:,} Hz can be opened"
        )


def check_duration(path: Path, duration_s: float) -> None:
    if not 0 <= duration_s <= MAX_DURATION_S:
        raise RecordingError(
            f"{path.name} claims to last {duration_s / 86_400:,.6g} days; "
            f"up to {MAX_DAYS} days can be opened"
        )
