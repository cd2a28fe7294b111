"""Giving the whole application the light or the dark theme."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from ecgviewer.ui.look.theme import DARK, LIGHT, Theme, current_theme, mixed

THEME_CHOICES = {"system": "As the &System", "light": "&Light", "dark": "&Dark"}

_STYLE_SHEET = """
QToolTip {{ color: {text}; background: {surface}; border: 1px solid {border}; padding: 3px; }}
QToolBar {{ border: none; padding: 2px; spacing: 2px; background: {window}; }}
QToolBar::separator {{ width: 1px; margin: 4px 6px; background: {border}; }}
QToolButton {{ border: 1px solid transparent; border-radius: 5px; padding: 1px 5px; }}
QToolButton[compact="true"] {{ padding: 1px 0; }}
QToolButton[key="true"] {{ border-color: {border}; padding: 1px 0; font-weight: 600; }}
QToolButton[floating="true"] {{ background: {surface}; border-color: {border}; padding: 0 2px; }}
QToolBar QPushButton {{ padding: 3px 11px; }}
QToolButton[role="stage"] {{ border-color: {border}; padding: 0 10px; font-weight: 600; }}
QToolButton:hover {{ background: {hover}; }}
QToolButton:checked, QToolButton:pressed {{ background: {tint}; border-color: {accent}; }}
QToolButton:focus {{ border-color: {accent}; }}
QToolButton::menu-indicator {{ image: none; }}
QPushButton {{
    background: {surface}; border: 1px solid {border}; border-radius: 5px; padding: 4px 11px;
}}
QPushButton:hover {{ background: {hover}; }}
QPushButton:focus, QPushButton:default {{ border-color: {accent}; }}
QPushButton:pressed, QPushButton:checked {{ background: {tint}; border-color: {accent}; }}
QPushButton[role="primary"] {{ background: {accent}; border-color: {accent}; color: {on_accent}; }}
QPushButton[role="primary"]:hover, QPushButton[role="primary"]:focus {{ border-color: {text}; }}
QPushButton:disabled {{ background: {window}; border-color: {border}; color: {disabled}; }}
QLabel[role="title"] {{ font-size: {title_pt}pt; font-weight: 600; }}
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="muted"] {{ color: {muted}; }}
QLabel[role="hint"] {{ color: {accent}; font-weight: 600; }}
QLabel[role="urgent"] {{ color: {urgent}; font-weight: 600; }}
QLabel[role="readout"] {{ background: {surface}; border: 1px solid {muted}; padding: 1px 2px; }}
QTabWidget::pane {{ border: none; border-top: 1px solid {border}; }}
QTabBar {{ qproperty-drawBase: 0; }}
QTabBar::tab {{ padding: 4px 14px; color: {muted}; border-bottom: 2px solid transparent; }}
QTabBar::tab:hover {{ color: {text}; }}
QTabBar::tab:selected {{ color: {text}; border-bottom-color: {muted}; }}
QTabBar[keyboard="true"]::tab:selected {{ color: {accent}; border-bottom-color: {accent}; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QDialogButtonBox QPushButton {{ min-width: 56px; }}
QScrollBar {{ background: transparent; border: none; }}
QScrollBar:vertical {{ width: 11px; }}
QScrollBar:horizontal {{ height: 11px; }}
QScrollBar::handle {{ background: {border}; border-radius: 3px; margin: 2px; }}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::handle:horizontal {{ min-width: 24px; }}
QScrollBar::handle:hover {{ background: {disabled}; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QSplitter::handle {{ background: {border}; }}
QHeaderView::section {{
    background: {surface}; color: {muted}; padding: 4px 6px;
    border: none; border-bottom: 1px solid {border};
}}
QLineEdit {{ background: {surface}; border: 1px solid {border}; border-radius: 4px; padding: 2px; }}
QLineEdit:focus {{ border-color: {accent}; }}
QAbstractItemView QLineEdit, QAbstractSpinBox QLineEdit {{ border: none; padding: 0; }}
QCheckBox::indicator:unchecked, QListView::indicator:unchecked {{
    background: {surface}; border: 1px solid {muted}; border-radius: 2px;
}}
QAbstractItemView, QPlainTextEdit, QTextEdit {{ border: 1px solid {border}; }}
QAbstractItemView:focus, QPlainTextEdit:focus, QTextEdit:focus {{ border-color: {accent}; }}
QTableView[tiles="true"] {{ border: none; background: {window}; }}
QProgressBar {{ background: {border}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {accent}; border-radius: 3px; }}
QFrame[notice] QPushButton {{ padding: 2px 10px; }}
QFrame[notice="info"] {{ background: {tint}; }}
QFrame[notice="warning"] {{ background: {warning_tint}; }}
QFrame[notice="error"] {{ background: {urgent_tint}; }}
QFrame[notice="urgent"] {{ background: {alarm}; }}
QFrame[notice="urgent"] QLabel {{ color: {on_alarm}; font-weight: 600; }}
"""


def apply_theme(choice: str) -> None:
    """`choice` is a key of `THEME_CHOICES`."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme = DARK if choice == "dark" or (choice == "system" and system_is_dark) else LIGHT
    colours = {role: value for role, value in vars(theme).items() if isinstance(value, QColor)}
    colours |= {
        "hover": mixed(theme.window, theme.text, 0.07),
        "tint": mixed(theme.surface, theme.accent, 0.14),
        "warning_tint": mixed(theme.surface, theme.doubt, 0.18),
        "urgent_tint": mixed(theme.surface, theme.urgent, 0.2),
        "disabled": _disabled(theme),
        "alarm": LIGHT.urgent,
        "on_alarm": LIGHT.surface,
    }
    sheet = _STYLE_SHEET.format(
        title_pt=round(application.font().pointSizeF() * 1.5),
        **{role: colour.name() for role, colour in colours.items()},
    )
    if sheet != application.styleSheet():
        if not application.styleSheet():
            application.setStyle("Fusion")  # the one style that obeys the palette everywhere
        current_theme.cache_clear()
        application.setPalette(_palette(theme))
        application.setStyleSheet(sheet)


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(theme.window, theme.window)
    for roles, colour in (
        ((role.Base, role.Button, role.ToolTipBase), theme.surface),
        ((role.AlternateBase,), mixed(theme.surface, theme.window, 0.6)),
        ((role.Text, role.WindowText, role.ButtonText, role.ToolTipText), theme.text),
        ((role.Highlight, role.Accent, role.Link), theme.accent),
        ((role.HighlightedText,), theme.on_accent),
        ((role.PlaceholderText,), theme.muted),
        ((role.Mid,), theme.border),
    ):
        for one in roles:
            palette.setColor(one, colour)
    for one in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, _disabled(theme))
    return palette


def _disabled(theme: Theme) -> QColor:
    return mixed(theme.window, theme.text, 0.4)
