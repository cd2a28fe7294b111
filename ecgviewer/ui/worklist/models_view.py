"""The start page's Models tab: every model with its card, and the training of a clinic model."""

from collections.abc import Callable, Iterator
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import (
    QFont,
    QKeyEvent,
    QShowEvent,
    QTextBlockFormat,
    QTextCharFormat,
    QTextCursor,
)
from PySide6.QtWidgets import (
    QHBoxLayout,
    QPushButton,
    QTextEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.model_card import ModelCard
from ecgviewer.formats.stored.model_file import MODEL_SUFFIX
from ecgviewer.ui.dialogs.file_choosers import choose_file, choose_new_file
from ecgviewer.ui.dialogs.messages import confirm
from ecgviewer.ui.state.activities import Activity
from ecgviewer.ui.state.app_context import AppContext
from ecgviewer.ui.widgets.notices import Notice, NoticeBar

_ROW_PADDING_PX = 6
_COLUMN_GAP_PX = 24
_LEAST_HEIGHT_PX = 60
_TOPIC = "models"
_TRAINING = "Training a clinic model"
_ORIGINS = {
    "shipped": "Shipped",
    "trained": "Trained here",
    "clinic": "From your reviews",
    "imported": "Imported",
    "patient": "From one patient",
}


class ModelsView(QWidget):
    """The list of models, and the card of the chosen one."""

    def __init__(self, app: AppContext) -> None:
        super().__init__()
        self._app = app
        self._cards: list[ModelCard] = []
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setAccessibleName("Models")
        self.table.setHeaderLabels(["Model", "", "Origin", "Date", "Figures"])
        self.table.currentItemChanged.connect(self._show_card)
        self.details = QTextEdit(readOnly=True, tabChangesFocus=True)
        self.notices = NoticeBar()
        for part in (self.table, self.details):
            part.setMinimumHeight(_LEAST_HEIGHT_PX)
        self.buttons: dict[str, QPushButton] = {}
        row = QHBoxLayout()
        for text, act in (
            ("Make Default", self._make_default),
            ("Export…", self._export),
            ("Delete…", self._delete),
            ("Import…", self._import),
            ("Restore Shipped", self._restore),
            ("Train Clinic Model", self._train),
        ):
            self.buttons[text] = button = QPushButton(text)
            button.clicked.connect(act)
            row.addWidget(button)
        self.buttons["Train Clinic Model"].setToolTip(
            "Learn from the decisions in all stored reviews. The result becomes the default only "
            "if it is no worse on reviewed patients that it was not trained on."
        )
        row.addStretch()
        beside = QHBoxLayout()
        beside.addWidget(self.table, 3)
        beside.addWidget(self.details, 2)
        layout = QVBoxLayout(self)
        layout.addWidget(self.notices)
        layout.addLayout(beside, 1)
        layout.addLayout(row)
        self.setFocusProxy(self.table)
        app.activities.changed.connect(self._enable)
        app.activities.cancelled.connect(self._withdraw_notice)
        app.clinic_trained.connect(self._training_ended)
        app.user_changed.connect(self._reload)  # perhaps in another workspace

    @property
    def card(self) -> ModelCard | None:
        row = self.table.currentIndex().row()
        return self._cards[row] if 0 <= row < len(self._cards) else None

    def showEvent(self, event: QShowEvent) -> None:
        self._reload()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete:
            self.buttons["Delete…"].click()
        else:
            event.ignore()

    def _delete(self) -> None:
        if not (card := self.card):
            return
        undo = (
            "Restore Shipped brings it back."
            if card.origin == "shipped"
            else "This cannot be undone."
        )
        question = (
            f"Delete the model {card.name}? Reviews that it labelled stay as they are. {undo}"
        )
        if confirm(self, "Delete Model", question, "Delete"):
            self._do(
                lambda: self._app.workspace.models.delete(card.name), f"{card.name} is deleted."
            )

    def _reload(self, chosen: ModelCard | None = None) -> None:
        chosen, default = chosen or self.card, self._app.workspace.models.default
        self.table.clear()
        self._cards = self._app.workspace.models.all(any_task=True)
        rows = []
        for card in self._cards:
            chief = next((f"{name}: {value}" for name, value in card.figures.items()), "")
            standing = "★ default" if card.name == default else ""
            origin = _ORIGINS.get(card.origin, card.origin)
            rows.append([card.name, standing, origin, card.created, chief])
            item = QTreeWidgetItem(self.table, rows[-1])
            item.setSizeHint(0, QSize(0, self.fontMetrics().height() + _ROW_PADDING_PX))
            if card is self._cards[0] or (chosen and card.name == chosen.name):
                self.table.setCurrentItem(item)
        # The last column takes the room that is left.
        for column, texts in enumerate([*zip(*rows, strict=True)][:-1]):
            widest = max(map(self.fontMetrics().horizontalAdvance, texts))
            self.table.setColumnWidth(column, widest + _COLUMN_GAP_PX)
        self._show_card()

    def _show_card(self) -> None:
        self.details.clear()
        if card := self.card:
            cursor, bold = QTextCursor(self.details.document()), QTextCharFormat()
            bold.setFontWeight(QFont.Weight.DemiBold)
            paragraph = QTextBlockFormat()
            paragraph.setBottomMargin(_ROW_PADDING_PX)
            cursor.setBlockFormat(paragraph)
            for number, (heading, text) in enumerate(_card_lines(card)):
                cursor.insertText("\n" * bool(number) + heading, bold)
                cursor.insertText(text, QTextCharFormat())
            self.details.moveCursor(QTextCursor.MoveOperation.Start)
            self.details.setCurrentCharFormat(QTextCharFormat())  # or later messages come in bold
        self._enable()

    def _enable(self) -> None:
        card = self.card
        other = card is not None and card.name != self._app.workspace.models.default
        self.buttons["Make Default"].setEnabled(other and card is not None and card.task == "beats")
        self.buttons["Delete…"].setEnabled(other)
        self.buttons["Export…"].setEnabled(self.card is not None)
        self.buttons["Train Clinic Model"].setEnabled(not self._app.activities.find(_TRAINING))

    def _do(self, work: Callable[[], object], done: str) -> None:
        try:
            outcome = work()
        except EcgViewerError as error:
            self.notices.post(Notice(str(error), "error", topic=_TOPIC))
        else:
            self.notices.post(Notice(done, topic=_TOPIC))
            self._reload(outcome if isinstance(outcome, ModelCard) else None)

    def _make_default(self) -> None:
        if card := self.card:
            self._do(
                lambda: self._app.workspace.models.set_default(card.name),
                f"{card.name} will label new recordings.",
            )

    def _export(self) -> None:
        if card := self.card:
            suggestion = Path(
                self._app.preferences.output_folder or Path.home(), card.name + MODEL_SUFFIX
            )
            if path := choose_new_file(self, "Export Model", suggestion, "ecgviewer model"):
                self._do(
                    lambda: self._app.workspace.models.export(card.name, path),
                    f"Exported to {path}",
                )

    def _import(self) -> None:
        file_types = f"ecgviewer model (*{MODEL_SUFFIX});;All files (*)"
        if path := choose_file(self, "Import Model", self._app.preferences.open_folder, file_types):
            self._do(lambda: self._app.workspace.models.add(path), f"{path.name} is imported.")

    def _restore(self) -> None:
        self._do(self._app.workspace.models.restore_shipped, "All shipped models are listed.")

    def _train(self) -> None:
        from ecgviewer.workspace.clinic_model.launcher import (
            start_clinic_training,
        )  # not needed for the first trace

        app, tell = self._app, self._app.clinic_trained.emit

        def start() -> None:
            task = start_clinic_training(app.workspace)
            app.activities.start(Activity(task, _TRAINING, lambda result: tell(result.text), tell))

        self._do(start, "Training on your reviews. You can go on working meanwhile.")

    def _withdraw_notice(self) -> None:
        self.notices.withdraw(_TOPIC)

    def _training_ended(self, outcome: str) -> None:
        self._withdraw_notice()
        self._reload()
        self.details.setPlainText(outcome)


def _card_lines(card: ModelCard) -> Iterator[tuple[str, str]]:
    """Each line's heading, which may be empty, and the rest."""
    yield card.name, f": {card.description}" if card.description else ""
    if card.task != "beats":
        yield "", "It does not label beats."
    if card.min_leads > 1:
        yield "", f"Needs {card.min_leads} leads."
    if not card.figures:
        yield "", "It carries no measured figures."
    for name, value in card.figures.items():
        yield name, f": {value}"
    if card.training_data:
        yield "Trained on", f": {card.training_data}"
        yield "", "Help › About › Credits names the makers of each public database."
