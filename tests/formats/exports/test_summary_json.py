import json
import math

from ecgviewer.formats.exports.summary_json import write_summary


def test_the_file_is_strict_json_in_any_script(tmp_path):
    path = tmp_path / "a.json"
    write_summary(path, {"by": ("Иванова",), "rate": {"min": math.nan}, "s": [0.1 + 0.2, math.inf]})
    assert json.loads(path.read_text("ascii")) == {
        "by": ["Иванова"],
        "rate": {"min": None},
        "s": [0.3, None],
    }
