from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from ecgviewer.ui.widgets.menu_entries import KeyedMenu


def test_the_key_that_an_entry_shows_chooses_it_and_a_first_letter_does_not():
    menu, chosen = KeyedMenu(), []
    for text in ("Sinus rhythm\tN", "SVT\tS", "Mobitz II\t2", "Unreadable"):
        menu.addAction(text).triggered.connect(lambda _, text=text: chosen.append(text))
    for key in "us2":
        menu.popup(QPoint())
        QTest.keyClicks(menu, key)
    assert chosen == ["SVT\tS", "Mobitz II\t2"]
    assert not menu.isVisible()
