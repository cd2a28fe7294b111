import pytest

from ecgviewer.cli import display_check
from ecgviewer.cli.display_check import has_display, missing_qt_libraries


@pytest.fixture(autouse=True)
def bare_linux(monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)


def test_there_is_a_display_only_if_one_is_named(monkeypatch):
    assert not has_display()
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert has_display()


@pytest.mark.parametrize("answers", [True, False])
def test_an_x_display_must_answer(monkeypatch, answers):
    monkeypatch.setenv("DISPLAY", ":7")
    monkeypatch.setattr(display_check, "_x_server_answers", lambda: answers)
    assert has_display() is answers


def test_a_wayland_display_must_exist(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    assert not has_display()
    (tmp_path / "wayland-0").touch()
    assert has_display()


@pytest.mark.parametrize(
    ("manager", "command"),
    [
        ("apt-get", "sudo apt-get install libegl1 libxcb-cursor0"),
        ("pacman", "sudo pacman -S libglvnd xcb-util-cursor"),
        ("dnf", "sudo dnf install 'libEGL.so.1()(64bit)' 'libxcb-cursor.so.0()(64bit)'"),
    ],
)
def test_missing_libraries_are_named_with_their_command(monkeypatch, manager, command):
    absent = {"libEGL.so.1", "libxcb-cursor.so.0"}
    monkeypatch.setattr(display_check, "_loads", lambda name: name not in absent)
    monkeypatch.setattr("shutil.which", lambda name: name == manager)
    assert missing_qt_libraries().endswith(command)


def test_drawing_off_screen_needs_no_x11_libraries(monkeypatch):
    monkeypatch.setattr(display_check, "_loads", lambda name: "xcb" not in name)
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert not missing_qt_libraries()
