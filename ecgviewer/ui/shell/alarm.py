"""The bar that keeps an urgent finding in sight, whichever tab is open."""

from functools import partial

from ecgviewer.findings.episodes.episode import Episode, Verdict
from ecgviewer.findings.words.wording import describe
from ecgviewer.ui.state.review_context import ReviewContext
from ecgviewer.ui.widgets.notices import Notice, NoticeBar

_TOPIC = "urgent"


class AlarmBar(NoticeBar):
    """Shows the most serious urgent episode until the reviewer has confirmed or rejected it."""

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self._context = context
        #: The one in the bar.
        self._episode: Episode | None = None
        self._visits = 0
        self._just_judged = False
        context.findings_ready.connect(self._update)

    def show_episode(self) -> None:
        """Go to the episode in the bar; once all are judged, to each confirmed one in turn."""
        context, episode = self._context, self._episode
        if episode is None and context.findings:
            episodes = context.findings.summary.episodes
            if urgent := episodes.take(episodes.urgent):
                episode, self._visits = urgent[self._visits % len(urgent)], self._visits + 1
        if episode:
            context.selection.select_range(episode.start, episode.stop)
        else:
            context.said.emit("There is no urgent finding")

    def _update(self) -> None:
        context = self._context
        assert context.findings is not None
        episodes = context.findings.summary.episodes
        waiting = episodes.take(episodes.urgent & ~episodes.confirmed)
        self._episode = episode = waiting[0] if len(waiting) else None
        go_on, self._just_judged = self._just_judged, False
        if episode is None:
            self.withdraw(_TOPIC)
            return
        text = f"Urgent: {episode.title} at {context.clock(episode.start)}: {describe(episode)}."
        if len(waiting) > 1:
            text += f" {len(waiting):,} urgent findings to check."
        offers = (
            ("Show (F8)", self.show_episode),
            ("C&onfirm", self._confirm),
            ("&Reject", self._reject),
        )
        self.post(Notice(text, "urgent", offers, _TOPIC))
        if go_on:
            self.show_episode()

    def _confirm(self) -> None:
        self._judge("confirmed")

    def _reject(self) -> None:
        self._judge("rejected")

    def _judge(self, verdict: Verdict) -> None:
        """Judge the episode and go to the next; if it is not on the strip, only show it."""
        context, episode = self._context, self._episode
        if episode is None:
            return
        if episode.start < context.viewport.stop and episode.stop > context.viewport.start:
            judge = partial(context.study.rhythm.judge, episode, verdict)
            self._just_judged = context.editor.run(judge) is not None
        else:
            self.show_episode()
            context.said.emit("This is the episode. Press again to judge it")
