"""The questions that opening a recording may raise."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from ecgviewer.core.recording import Channel
from ecgviewer.formats.limits import MAX_LEADS
from ecgviewer.ui.dialogs.form import InputError, ask


def ask_channels(
    parent: QWidget, channels: tuple[Channel, ...], chosen: tuple[str, ...]
) -> list[str] | None:
    listing = QListWidget()
    for channel in channels:
        facts = [channel.unit, f"{channel.fs:g} Hz", "" if channel.is_ecg else "not taken for ECG"]
        item = QListWidgetItem(f"{channel.name}  ({', '.join(filter(None, facts))})", listing)
        state = Qt.CheckState.Checked if channel.name in chosen else Qt.CheckState.Unchecked
        item.setCheckState(state)
    listing.setCurrentRow(0)

    def answer() -> list[str]:
        names = [
            channel.name
            for row, channel in enumerate(channels)
            if listing.item(row).checkState() == Qt.CheckState.Checked
        ]
        if not 1 <= len(names) <= MAX_LEADS:
            raise InputError(f"Tick from 1 to {MAX_LEADS} channels, not {len(names)}.")
        return names

    explanation = (
        "Tick the channels that are ECG. The recording is analysed with those alone; "
        "your decisions are kept."
    )
    return ask(parent, "ECG Channels", explanation, [("", listing)], answer, "Open")


def ask_physionet_record(parent: QWidget) -> tuple[str, str] | None:
    database, record = QLineEdit("mitdb"), QLineEdit(placeholderText="such as 100")

    def answer() -> tuple[str, str]:
        if not (database.text().strip() and record.text().strip()):
            raise InputError("Give both a database and a record.")
        return database.text(), record.text()

    explanation = "Downloads a public record from physionet.org. Nothing of yours is sent."
    rows: list[tuple[str, QWidget]] = [("&Record", record), ("In &database", database)]
    return ask(parent, "Open from PhysioNet", explanation, rows, answer, "Download")
