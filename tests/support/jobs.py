"""Jobs that go wrong, for the worker's tests."""

import os
import time


def forever(folder, progress):
    progress(0.5)
    time.sleep(600)


def fail(folder, progress, text):
    raise KeyError(text)


def crash(folder, progress):
    os.abort()
