"""Where orders come from, and where signed reports go."""

from PySide6.QtWidgets import QFormLayout, QGroupBox, QLineEdit, QSpinBox, QWidget

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.libraries import require
from ecgviewer.ui.dialogs.form import InputError, ask
from ecgviewer.ui.widgets.controls import named, row
from ecgviewer.workspace.hospital.servers import HIGHEST_PORT, Server, Servers
from ecgviewer.workspace.workspace import Workspace

_EXPLANATION = (
    "Every report that is signed from now on is sent to the servers that are ticked. DICOM and HL7 "
    "are not encrypted here, so use them only inside the hospital's own network."
)
#: The ports that IANA has registered.
_DICOM_PORT = 104
_HL7_PORT = 2575


class _ServerBox(QGroupBox):
    def __init__(
        self, title: str, server: Server | None, port: int, name: str, library: str
    ) -> None:
        super().__init__(title, checkable=True, checked=server is not None)
        self._former, self._library = server, library
        self.host = named(QLineEdit(server.host if server else ""), "Server")
        self.port = named(QSpinBox(minimum=1, maximum=HIGHEST_PORT), "Port")
        self.port.setValue(server.port if server else port)
        self.name = named(QLineEdit(server.name if server else ""), name)
        self.form = QFormLayout(self)
        self.form.addRow("Server and port", row((self.host, 1), self.port))
        self.form.addRow(name, self.name)

    def server(self, facility: str = "") -> Server | None:
        if not self.isChecked():
            return None
        require(self._library, self.title().replace("&", ""))
        host, name = self.host.text().strip(), self.name.text().strip()
        since = self._former.since if self._former else None
        return Server(host, self.port.value(), name, facility, since)


def ask_servers(parent: QWidget, workspace: Workspace) -> bool:
    """Whether they have been stored."""
    explanation = _EXPLANATION
    try:
        known = Servers.read(workspace.root)
    except EcgViewerError as error:
        known, explanation = Servers(), f"{error}\n\n{explanation}"
    orders, dicom = (
        _ServerBox(title, server, _DICOM_PORT, "Its AE title", "pynetdicom")
        for title, server in (
            ("Take &orders from a DICOM worklist", known.orders),
            ("Send reports by &DICOM", known.dicom),
        )
    )
    hl7 = _ServerBox("Send reports by &HL7", known.hl7, _HL7_PORT, "Application", "hl7")
    modality = named(QLineEdit(known.modality, placeholderText="all"), "Modality")
    orders.form.addRow("Modality", modality)
    facility = named(QLineEdit(known.hl7.facility if known.hl7 else ""), "Facility")
    hl7.form.addRow("Facility", facility)
    own_title = QLineEdit(known.own_title)

    def answer() -> bool:
        try:
            Servers(
                own_title.text().strip(),
                orders.server(),
                modality.text().strip().upper(),
                dicom.server(),
                hl7.server(facility.text().strip()),
            ).write(workspace.root)
        except EcgViewerError as error:
            raise InputError(f"{error}.") from error
        return True

    rows: list[tuple[str, QWidget]] = [("", orders), ("", dicom), ("", hl7)]
    rows.append(("Our own &AE title", own_title))
    return bool(ask(parent, "Hospital Servers", explanation, rows, answer, "Save"))
