"""Using the window as a person does: keys go to whatever has the keyboard, shortcuts included."""

import time
from contextlib import contextmanager

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage, QKeyEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QLineEdit, QMenu

LEFT = Qt.MouseButton.LeftButton
NO_MODIFIER = Qt.KeyboardModifier.NoModifier
#: Long enough for a worker on a busy machine; a passing test never waits it out.
PATIENCE_S = 150


def turn(milliseconds=0):
    """Let the event loop run. Unlike `QTest.qWait`, this lets Python's threads run too."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition, patience_s=PATIENCE_S):
    started = time.monotonic()
    while not condition():
        waited_s = time.monotonic() - started
        assert waited_s < patience_s, "waited in vain"
        turn(3 if waited_s < 1 else 30)


def settle(context):
    """Wait until jobs, findings and views have caught up."""
    for _ in range(2):
        turn()
        wait_until(lambda: not context.busy)


def opened(window):
    """The page, once the recording that is being opened is on screen and analysed."""
    wait_until(lambda: not window.app.activities.running)
    assert window.page, window.notices.shown
    wait_until(lambda: window.page.tabs.ready)
    settle(window.page.context)
    return window.page


def activate(widget):
    widget.show()
    widget.activateWindow()
    wait_until(widget.isActiveWindow, 10)


def press(*keys):
    """Press keys such as "V", "Ctrl+Z" or "Right" in the active window."""
    for key in keys:
        wait_until(QApplication.activeWindow, 10)
        QTest.keySequence(QApplication.activeWindow().windowHandle(), QKeySequence(key))
        turn()


def type_text(text):
    """Type into the field that has the keyboard, in any script."""
    for character in text:
        if character.isascii():
            QTest.keyClick(QApplication.activeWindow().windowHandle(), character)
        else:
            event = QKeyEvent(QEvent.Type.KeyPress, 0, NO_MODIFIER, character)
            QApplication.sendEvent(QApplication.focusWidget(), event)


def click(widget, at=None, modifiers=NO_MODIFIER, button=LEFT):
    assert widget.isVisible()
    at = widget.rect().center() if at is None else _point(at)
    QTest.mouseClick(widget, button, modifiers, at)
    turn()


def drag(widget, *points, button=LEFT):
    """Press at the first point, move through the others, and let go."""
    QTest.mousePress(widget, button, NO_MODIFIER, _point(points[0]))
    for point in points[1:]:
        QTest.mouseMove(widget, _point(point))
    QTest.mouseRelease(widget, button, NO_MODIFIER, _point(points[-1]))
    turn()


def hover(widget, at):
    """Move the pointer there, with no button down."""
    window = widget.window()
    QTest.mouseMove(window.windowHandle(), widget.mapTo(window, _point(at)))
    turn()


def wheel(widget, at, up=0, left=0, modifiers=NO_MODIFIER):
    """One wheel event. A mouse's notch is 120; a trackpad sends many smaller steps."""
    window = widget.window()
    at = QPointF(widget.mapTo(window, _point(at)))
    QTest.wheelEvent(window.windowHandle(), at, QPoint(left, up), QPoint(), modifiers)
    turn()


def drop(widget, *paths):
    """Drop files from a file manager."""
    content = QMimeData()
    content.setUrls([QUrl.fromLocalFile(path) for path in paths])
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(QPointF(9, 99), Qt.DropAction.CopyAction, content, LEFT, NO_MODIFIER)
        QApplication.sendEvent(widget, event)
    turn()


def button(parent, text):
    """The visible button whose text begins with `text`."""
    found = [
        candidate
        for candidate in parent.findChildren(QAbstractButton)
        if candidate.isVisible() and candidate.text().replace("&", "").startswith(text)
    ]
    assert found, f"there is no button {text!r}"
    return found[0]


def choose(window, *path):
    """Click through the menus, naming each entry by the beginning of its text."""
    menu = window.menuBar()
    for text in path:
        action = next(a for a in menu.actions() if a.text().replace("&", "").startswith(text))
        assert action.isEnabled(), f"{text!r} is disabled"
        QTest.mouseClick(menu, LEFT, NO_MODIFIER, menu.actionGeometry(action).center())
        if text is not path[-1]:
            menu = QMenu.menuInAction(action)
            wait_until(menu.isVisible, 10)
    turn()


def shown_text(parent):
    """The text of every visible label."""
    return "\n".join(label.text() for label in parent.findChildren(QLabel) if label.isVisible())


def pixels(widget):
    """What is painted."""
    return rgb(widget.grab().toImage())


def near(picture, colour, tolerance=0):
    """Where a picture has about this colour."""
    return abs(picture - colour.getRgb()[:3]).max(axis=-1) <= tolerance


def rgb(image):
    """Shape (height, width, 3)."""
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    array = np.array(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)
    return array[..., :3].astype(int)


@contextmanager
def answering(*answers):
    """Inside the block, each modal dialog that opens is handed to the next of `answers`."""
    waiting, failures, handled = list(answers), [], []
    window = QApplication.activeWindow()

    def answer(dialog, respond):
        try:
            activate(dialog)
            respond(dialog)
        except BaseException as failure:
            failures.append(failure)
            dialog.reject()

    def look():
        dialog = QApplication.activeModalWidget()
        if dialog and waiting and dialog not in handled:
            handled.append(dialog)
            respond = waiting.pop(0)
            # A timer does not fire while its own slot runs, and an answer may open a dialog.
            QTimer.singleShot(0, lambda: answer(dialog, respond))

    timer = QTimer(interval=5)
    timer.timeout.connect(look)
    timer.start()
    try:
        yield
    finally:
        timer.stop()
    if failures:
        raise failures[0]
    assert not waiting, "a dialog did not open"
    if window:
        activate(window)


def entering(text):
    """An answer that types over the dialog's first field, also in a file dialog, and accepts."""

    def answer(dialog):
        field = dialog.findChild(QLineEdit, "fileNameEdit") or dialog.focusWidget()
        field.setFocus()
        field.setText(str(text))
        QTest.keyClick(field, Qt.Key.Key_Return)

    return answer


def clicking(text):
    """An answer that clicks a button."""
    return lambda dialog: click(button(dialog, text))


def _point(point):
    return (QPointF(*point) if isinstance(point, tuple | list) else QPointF(point)).toPoint()


def on_strip(strip, sample, y=None):
    """The point of the strip at a sample: in the middle of the paper, unless `y` is given."""
    measures = strip.measures
    return measures.x_of(sample), measures.paper.center().y() if y is None else y


def visible_beats(context):
    return context.beats.sample[context.beats.between(*context.viewport.range)].tolist()
