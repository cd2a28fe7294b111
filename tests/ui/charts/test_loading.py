import subprocess
import sys

_SCRIPT = """
import gc, sys, threading, time
from PySide6.QtCore import QObject
from ecgviewer.ui.app import start_application
from ecgviewer.ui.charts.loading import load_pyqtgraph

in_thread = []
def note_import(event, arguments):
    if event == "import" and threading.current_thread() is not threading.main_thread():
        in_thread.append(arguments[0])

application = start_application()
sys.addaudithook(note_import)
for _ in load_pyqtgraph():
    time.sleep(0.001)
assert "pyqtgraph.functions" in in_thread and hasattr(sys.modules["pyqtgraph"], "ViewBox")
of_qt = [name for name in in_thread if name.startswith("PySide6.Qt") and name in sys.modules]
assert not of_qt, of_qt
made = [each for each in gc.get_objects() if isinstance(each, QObject) and each is not application]
assert not made, made
assert gc.isenabled()
"""


def test_the_thread_that_imports_pyqtgraph_loads_no_part_of_qt_and_makes_no_qt_object():
    done = subprocess.run([sys.executable, "-c", _SCRIPT], capture_output=True, timeout=150)
    assert done.returncode == 0, done.stderr.decode()
