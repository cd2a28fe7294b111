"""Make the README's animation and the user guide's pictures, by working the real window.

It needs the `test` group of packages, and for the report's picture, poppler's pdftoppm.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT))  # for the tests' clicks and keys

import numpy as np  # noqa: E402
from PIL import Image  # noqa: E402
from PySide6.QtCore import QRect, QSize, Qt  # noqa: E402
from PySide6.QtGui import QImage, QPainter  # noqa: E402

from ecgviewer.core.labels import Group, groups_of  # noqa: E402
from ecgviewer.evaluation.reviews.reviewer import SimulatedReviewer  # noqa: E402
from ecgviewer.report.pdf import write_report  # noqa: E402
from ecgviewer.ui.app import start_application  # noqa: E402
from ecgviewer.ui.look.drawing import scaled_font  # noqa: E402
from ecgviewer.ui.look.theme import current_theme  # noqa: E402
from ecgviewer.ui.shell.main_window import MainWindow  # noqa: E402
from ecgviewer.ui.shell.review_page import ReviewPage  # noqa: E402
from tests.support import window as user  # noqa: E402

SIZE_PX = QSize(1366, 768)
CAPTION_PX = 48
COLOURS = 96
#: Long enough for the window to take the beats on the strip as read.
READING_MS = 2100
KEYS = dict(zip(Group, "NSVFP", strict=True))

#: A picture, and for how many ms it is shown.
Frame = tuple[QImage, int]


def open_record(window: MainWindow, path: Path) -> ReviewPage:
    window.open_commands.open_path(path)
    page = user.opened(window)
    while page.notices.shown:
        page.notices.dismiss()
    return page


def picture(page: ReviewPage) -> QImage:
    for _ in range(2):
        user.turn(150)
        user.settle(page.context)
    return page.window().grab().toImage()


def captioned(image: QImage, text: str) -> QImage:
    whole, theme = QImage(image.size() + QSize(0, CAPTION_PX), image.format()), current_theme()
    whole.fill(theme.text)
    with QPainter(whole) as painter:
        painter.drawImage(0, CAPTION_PX, image)
        painter.setFont(scaled_font(painter.font(), 2, bold=True))
        painter.setPen(theme.surface)
        painter.drawText(QRect(0, 0, whole.width(), CAPTION_PX), Qt.AlignmentFlag.AlignCenter, text)
    return whole


def loop_frames(page: ReviewPage, corrections: int) -> Iterator[Frame]:
    """Correct the first mistakes that the reference labels reveal, and press Retrain."""
    context, reviewer = page.context, SimulatedReviewer(page.context.study)
    beats, truth, at_first = context.beats, reviewer.true_symbols(), reviewer.wrong_labels()
    # An escape beat is in group S, but S is the key of a premature one.
    has_key = ~np.isin(truth, ["", "e", "j", "n"])
    mistakes = np.flatnonzero((groups_of(truth) != beats.group) & has_key)[:corrections]
    user.press("Ctrl+5")
    page.strip.setFocus()
    for number, index in enumerate(mistakes, 1):
        sample, key = int(beats.sample[index]), KEYS[Group(groups_of(truth)[index])]
        context.selection.go_to_beat(sample)
        user.turn(READING_MS)
        user.click(page.strip, user.on_strip(page.strip, sample))
        text = f"Mistake {number}: this beat is {key}, not {beats.symbol[index]}. Press {key}"
        yield captioned(picture(page), text), 1800 if number == 1 else 900
        user.press(key)
        yield captioned(picture(page), text), 700
    left = reviewer.wrong_labels()
    yield captioned(picture(page), f"After {len(mistakes)} corrections, press Retrain"), 1800
    user.click(page.toolbar.retrain)
    user.settle(context)
    now = reviewer.wrong_labels()
    print(f"Wrong labels: {at_first} at first, {left} after the corrections, {now} after Retrain")
    if now >= left:
        sys.exit("Retrain mended nothing here, so there is no loop to show. Try another --record.")
    text = f"Wrong labels by the database's reference: {left:,} before Retrain, {now:,} after"
    yield captioned(picture(page), text), 5000


def with_palette(images: list[QImage]) -> list[Image.Image]:
    """All share one, so that a frame stores only what differs from the one before.

    The commonest colours stay exact. Pillow's own methods tint the paper and the window.
    """
    packed = np.stack([user.rgb(image) @ [1 << 16, 1 << 8, 1] for image in images])
    codes, places, counts = np.unique(packed, return_inverse=True, return_counts=True)
    colours, palette = codes[:, None] >> [16, 8, 0] & 255, []
    errors, nearest = np.full(len(codes), 3 * 255**2), np.zeros(len(codes), np.uint8)
    for number in range(COLOURS):
        palette.append(colours[(errors * counts).argmax()])
        distances = ((colours - palette[-1]) ** 2).sum(axis=1)
        nearest[distances < errors], errors = number, np.minimum(errors, distances)
    indexed = [Image.fromarray(frame) for frame in nearest[places].reshape(packed.shape)]
    for image in indexed:
        image.putpalette(np.ravel(palette).tolist())
    return indexed


def save(path: Path, frames: list[Frame]) -> None:
    first, *rest = with_palette([image for image, _ in frames])
    playing = {"save_all": True, "append_images": rest, "duration": [ms for _, ms in frames]}
    first.save(path, optimize=True, **(playing | {"loop": 0} if rest else {}))
    print(f"{path}: {path.stat().st_size // 1000} kB")


def make_animation(window: MainWindow, header: Path, corrections: int, out: Path) -> None:
    page = open_record(window, header)
    save(out / "loop.gif", list(loop_frames(page, corrections)))
    save(out / "changes.png", [(picture(page), 0)])


def make_guide(window: MainWindow, header: Path, out: Path) -> None:
    page = open_record(window, header)
    user.press("Ctrl+1")
    save(out / "review.png", [(picture(page), 0)])
    # The tabs follow the selection, and the first question may be a stray beat at the very end.
    beats = page.context.beats
    ventricular = beats.sample[beats.group == Group.V]
    page.context.selection.select(ventricular[len(ventricular) // 2 :][:1])
    user.press("F7")
    for title in ("Templates", "Episodes", "Page", "Intervals"):
        page.tabs.enter_titled(title)
        tabs = QRect(page.tabs.mapTo(window, page.tabs.rect().topLeft()), page.tabs.size())
        save(out / f"{title.lower()}.png", [(picture(page).copy(tabs), 0)])
    report = window.app.workspace.root / "report.pdf"
    write_report(page.context.study.snapshot(), report)
    subprocess.run(["pdftoppm", "-r", "80", "-png", "-singlefile", report, report], check=True)
    save(out / "report.png", [(QImage(f"{report}.png"), 0)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds mitdb and svdb")
    parser.add_argument(
        "--record", default="mitdb/223", help="of the animation: not a training one"
    )
    parser.add_argument("--guide-record", default="mitdb/201", help="of the guide's pictures")
    parser.add_argument("--corrections", type=int, default=5)
    parser.add_argument("--out", type=Path, default=CHECKOUT / "docs" / "images")
    arguments = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as home:
        os.environ["ECGVIEWER_HOME"] = home
        start_application()
        window = MainWindow(SIZE_PX)
        window.app.preferences.reviewer = "Reviewer"
        user.activate(window)
        try:
            data, out = arguments.data.absolute(), arguments.out
            make_animation(window, data / f"{arguments.record}.hea", arguments.corrections, out)
            make_guide(window, data / f"{arguments.guide_record}.hea", out)
        finally:
            window.close()


if __name__ == "__main__":
    main()
