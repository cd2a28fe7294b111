"""The bar that keeps an urgent finding in sight, whichever tab is open."""

from ecgviewer.findings.episodes import Episode
from ecgviewer.findings.wording import describe
from ecgviewer.ui.context import ReviewContext
from ecgviewer.ui.notices import Notice, NoticeBar

_TOPIC = "urgent"


class AlarmBar(NoticeBar):
    """Shows the most serious urgent episode. It goes only once the reviewer has rejected it."""

    def __init__(self, context: ReviewContext) -> None:
        super().__init__()
        self._context = context
        self._episode: Episode | None = None
        context.findings_ready.connect(self._update)

    def show_episode(self) -> None:
        if self._episode:
            self._context.select_range(self._episode.start, self._episode.stop)
        else:
            self._context.said.emit("There is no urgent finding")

    def _update(self) -> None:
        context = self._context
        assert context.findings is not None
        episodes = context.findings.summary.episodes
        urgent = episodes.take(episodes.urgent)
        waiting = urgent.take(~urgent.confirmed)
        self._episode = episode = (waiting or urgent)[0] if len(urgent) else None
        if episode is None:
            self.withdraw(_TOPIC)
            return
        text = f"{episode.title} at {context.clock(episode.start)}: {describe(episode)}."
        if len(waiting):
            text += f" {len(waiting):,} urgent findings to check." if len(waiting) > 1 else ""
        else:
            text += " Confirmed." if len(urgent) == 1 else f" All {len(urgent):,} are confirmed."
        offers = [("Show (F8)", self.show_episode)]
        if len(waiting):
            offers += [
                ("C&onfirm", lambda: self._judge("confirmed")),
                ("&Reject", lambda: self._judge("rejected")),
            ]
        if not self.shown or self.shown.text != f"Urgent: {text}":
            self.post(Notice(f"Urgent: {text}", "urgent", tuple(offers), _TOPIC))

    def _judge(self, verdict: str) -> None:
        """Nobody judges an episode unseen: the first press only shows it."""
        context, episode = self._context, self._episode
        if episode is None:
            return
        if episode.start < context.view[1] and episode.stop > context.view[0]:
            context.run_edit(lambda: context.study.rhythm.judge(episode, verdict))
        else:
            self.show_episode()
            context.said.emit("This is the episode. Press again to judge it")
