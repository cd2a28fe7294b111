"""The About box, and the credits that it leads to."""

from PySide6.QtCore import qVersion
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QMessageBox,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ecgviewer import __version__
from ecgviewer.core.product import DISCLAIMER, RESOURCES
from ecgviewer.ui.dialogs.messages import message_box
from ecgviewer.ui.look.icons import application_icon


def show_about(parent: QWidget) -> None:
    paragraphs = (
        f"ecgviewer {__version__}\nHolter ECG review with a network that learns each patient.",
        DISCLAIMER,
        "Patient data stays on this computer, or on the clinic's own servers once you have set "
        "them up.",
        f"ecgviewer is under the MIT licence. It uses Qt {qVersion()} and Qt for Python "
        "(PySide6), © The Qt Company Ltd. and other contributors, under the GNU LGPL version 3.",
        "The shipped models learned from public databases. Credits names their makers, and says "
        "where to find the libraries' licences.",
    )
    box = message_box(parent, "About ecgviewer", "\n\n".join(paragraphs), QMessageBox.Icon.NoIcon)
    box.setIconPixmap(application_icon().pixmap(64))
    to_credits = box.addButton("C&redits", QMessageBox.ButtonRole.ActionRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Close))
    box.exec()
    box.deleteLater()
    if box.clickedButton() is to_credits:
        _show_credits(parent)


def _show_credits(parent: QWidget) -> None:
    page = QTextBrowser(openExternalLinks=True)
    page.setMarkdown((RESOURCES / "credits.md").read_text(encoding="utf-8"))
    dialog = QDialog(parent)
    dialog.setWindowTitle("Credits")
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addWidget(page)
    layout.addWidget(buttons)
    dialog.resize(860, 640)
    dialog.exec()
    dialog.deleteLater()
