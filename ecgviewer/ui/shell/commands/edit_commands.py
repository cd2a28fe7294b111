"""The Edit and Label menus."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QApplication, QLineEdit, QMenu, QWidget

from ecgviewer.core.labels import BEAT_NAMES, GROUP_SYMBOLS, short_name
from ecgviewer.core.notes import TimedNote
from ecgviewer.core.spans import WITHOUT_S, Span, SpanKind
from ecgviewer.findings.words.wording import in_a_sentence
from ecgviewer.study.edits.change import Change
from ecgviewer.ui.dialogs.form import ask
from ecgviewer.ui.look.theme import MARKS, SPAN_NAMES
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.menu_entries import add
from ecgviewer.ui.widgets.panel import LABEL_KEYS, NOT_A_BEAT_KEYS, Panel

_NUDGE_S = 0.01
_SPAN_KEYS = {SpanKind.UNREADABLE: "Ctrl+U", SpanKind.AF: "Ctrl+F"}


class EditCommands:
    def __init__(self, context: ReviewContext, page: QWidget) -> None:
        self._context = context
        self._page = page
        study = context.study
        self.edit_menu = menu = QMenu("&Edit", page)
        self.undo = add(menu, "&Undo", lambda: self._retrace(study.undo), "Ctrl+Z", icon="undo")
        redo_keys = ("Ctrl+Shift+Z", "Ctrl+Y")
        self.redo = add(menu, "&Redo", lambda: self._retrace(study.redo), redo_keys, icon="redo")
        menu.addSeparator()
        insert = add(menu, "&Insert Beat", self._insert, ("I", "Ins"))
        add(menu, "Move Beat &Earlier", lambda: self._nudge(-1), "Alt+Left")
        add(menu, "Move Beat &Later", lambda: self._nudge(1), "Alt+Right")
        add(menu, "Select &All on the Strip", self._select_view, "Ctrl+A", passive=True)
        menu.addSeparator()
        marks = menu.addMenu("&Mark Selected Time As")
        for kind in MARKS:
            name = SPAN_NAMES[kind]
            mark = add(marks, name, partial(self._mark, kind), _SPAN_KEYS.get(kind, ()))
            mark.setWhatsThis(f"Mark the selected time as {in_a_sentence(name)}")
        clear = add(menu, "&Clear Rhythm or Unreadable Mark", self._clear, "Ctrl+K")
        self.bookmark = add(menu, "&Bookmark This Strip…", self._bookmark, "B", icon="bookmark")
        self.bookmark.setIconText("Bookmark")

        self.label_menu = labels = QMenu("&Label", page)
        keys = {symbol: key for key, symbol in LABEL_KEYS.items()}
        by_symbol = {}
        for symbols in GROUP_SYMBOLS.values():
            for symbol in symbols:
                text, act = f"{symbol}   {BEAT_NAMES[symbol]}", partial(self._label, symbol)
                by_symbol[symbol] = add(labels, text, act, keys.get(symbol, ()))
            labels.addSeparator()
        confirm = add(labels, "&Confirm Label", self._confirm, ("Return", "Enter"), passive=True)
        delete = add(labels, "Not a Beat (&Delete)", lambda: self._label(None), NOT_A_BEAT_KEYS)

        #: For the mouse: the commonest commands by the sign on their buttons.
        self.buttons = {short_name(symbol): by_symbol[symbol] for symbol in "NSVF/Q"}
        self.buttons |= {"✓": confirm, "✕": delete}

        self.strip_menu = QMenu(page)
        self.strip_menu.addActions([by_symbol[symbol] for symbol in "NSVF/"])
        self.strip_menu.addMenu("All Labels").addActions(labels.actions()[:-3])
        self.strip_menu.addActions([confirm, delete, insert])
        self.strip_menu.addSeparator()
        self.strip_menu.addActions([marks.menuAction(), clear, self.bookmark])

        context.changed.connect(self._name_history)
        self._name_history()

    def _name_history(self) -> None:
        study = self._context.study
        for action, verb, title in (
            (self.undo, "Undo", study.undo_title),
            (self.redo, "Redo", study.redo_title),
        ):
            action.setEnabled(title is not None)
            action.setIconText(verb)
            action.setWhatsThis(verb)
            action.setText(f"&{verb}: {title}" if title else f"&{verb}")
            action.setToolTip(action.text()[1:])

    def _retrace(self, step: Callable[[], Change | None]) -> None:
        """Undo or redo, and show the beat if that is all that changed."""
        change = self._context.editor.run(step)
        if change and len(change.changed) == 1 and self._focused_panel() is None:
            self._bring_into_sight(int(change.changed[0]))

    def _focused_panel(self) -> Panel | None:
        widget: QWidget | None = QApplication.focusWidget() or self._page.window().focusWidget()
        while widget is not None and not isinstance(widget, Panel):
            widget = widget.parentWidget()
        return widget

    def _label(self, symbol: str | None) -> None:
        panel = self._focused_panel()
        if not (panel and panel.take_label(symbol)):
            self._show_lone_beat()
            self._context.editor.label_selection(symbol)

    def _confirm(self) -> None:
        self._show_lone_beat()
        self._context.editor.confirm_selection()

    def _show_lone_beat(self) -> None:
        if len(self._context.selection.samples) == 1:
            self._bring_into_sight(int(self._context.selection.samples[0]))

    def _bring_into_sight(self, sample: int) -> None:
        start, stop = self._context.viewport.range
        if not start <= sample < stop:
            self._context.selection.go_to_beat(sample)

    def _insert(self) -> None:
        """Insert a beat at the picked point, or else halfway from the current beat to the next."""
        context = self._context
        place = context.selection.place
        if place == context.selection.current and context.selection.point is None:
            later = context.beats.sample[context.beats.between(place + 1, context.viewport.stop)]
            place = (place + int(later[0] if len(later) else context.viewport.stop)) // 2
        elif place != context.selection.point:
            context.said.emit("Click where the beat is, or select the beat before it")
            return
        context.editor.insert_beat(place)

    def _nudge(self, direction: int) -> None:
        context = self._context
        if context.selection.current is not None:
            self._bring_into_sight(context.selection.current)
            step = direction * max(round(_NUDGE_S * context.recording.fs), 1)
            context.editor.move_beat(context.selection.current, context.selection.current + step)

    def _select_view(self) -> None:
        self._context.selection.select_range(*self._context.viewport.range, show=False)

    def _mark(self, kind: SpanKind) -> None:
        context = self._context
        if time_range := context.selection.range:
            context.edit_marks(lambda: context.study.rhythm.mark(kind, *time_range))
        else:
            context.said.emit("Select a range first: drag across the strip, or use Shift+arrows")

    def _clear(self) -> None:
        """Take the selected time out of a span, or without a selection clear the span here."""
        context = self._context
        start, stop = context.selection.range or (
            context.selection.place,
            context.selection.place + 1,
        )

        def overlap(span: Span) -> tuple[int, bool, bool]:
            """Of two that cover as much, the one that lies on top."""
            shared = min(span.stop, stop) - max(span.start, start)
            return shared, span.kind == SpanKind.UNREADABLE, span.kind not in WITHOUT_S

        span = max(context.study.snapshot().spans, key=overlap, default=None)
        if span is None or overlap(span)[0] <= 0:
            context.said.emit("There is no rhythm or unreadable mark here")
        else:
            time_range = context.selection.range or (span.start, span.stop)
            context.edit_marks(lambda: context.study.rhythm.clear(span.kind, *time_range))

    def _bookmark(self) -> None:
        context, sample, caption = self._context, self._context.selection.place, QLineEdit()
        explanation = f"The strip around {context.clock(sample)} will be printed in the report."
        text = ask(
            self._page,
            "Bookmark This Strip",
            explanation,
            [("&Caption", caption)],
            caption.text,
            "Bookmark",
        )
        if text is not None:
            notes = context.study.notes
            bookmarks = tuple(sorted((*notes.bookmarks, TimedNote(sample, text.strip()))))
            marked = replace(notes, bookmarks=bookmarks)
            context.editor.run(lambda: context.study.set_notes(marked, notes))
