"""The overview of the recording and the plots in the tabs, on pyqtgraph.

Importing pyqtgraph is slow, so `overview` and `lanes`, which the first frame needs, do without it.
"""

import os

# A user's own setting may name another Qt binding, and two in one process crash.
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
