"""Fuzz the readers: pip install atheris; python -m tests.formats.fuzz -max_total_time=120"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ecgviewer.formats"]):
    from tests.support.damaged_files import sound_files, try_to_read


def main():
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as corpus:
        sound = sound_files(Path(scratch))
        names = sorted(sound)
        # An input's first byte says which file the rest stands for.
        for number, name in enumerate(names):
            Path(corpus, name).write_bytes(bytes([number]) + sound[name])

        def try_input(content):
            if content:
                try_to_read(Path(scratch), sound, names[content[0] % len(names)], content[1:])

        atheris.Setup([*sys.argv, "-timeout=5", "-rss_limit_mb=1000", corpus], try_input)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
