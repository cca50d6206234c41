import json

import pytest

from scenarios import read_document
from scenarios.editing import edited, inline
from scenarios.errors import Fault

TEXT = """\
# The office.
cells:
- &small
  name: a  # by the door
  channel: {snr: 18 dB, fading: 2 dB}
- <<: *small
  name: b
slices:
  - name: data
    sd: 000001
    buffer:
    sla: {delay: 5 ms}  # agreed in May
"""


@pytest.mark.parametrize(
    ("at", "value", "old", "new"),
    [
        (("slices", 0, "sla", "delay"), "8 ms", "5 ms", "8 ms"),
        (("slices", 0, "sla", "loss"), 0.01, "5 ms}", "5 ms, loss: 0.01}"),
        (("slices", 0, "sd"), None, "    sd: 000001\n", ""),
        (("slices", 0, "name"), None, "name: data\n    ", ""),
        (("slices", 0, "name"), "a: #b", "data", '"a: #b"'),
        (("slices", 0, "buffer"), "1 kB", "buffer:", "buffer: 1 kB"),
        (("slices", 0, "bler"), "1 %", "May\n", "May\n    bler: 1 %\n"),
        (("slices", 1), {"name": "web"}, "May\n", "May\n  - {name: web}\n"),
        (("margin", "snr"), "1 dB", "May\n", "May\nmargin: {snr: 1 dB}\n"),
        (
            ("cells", 1, "channel", "snr"),
            "9 dB",
            "name: b\n",
            "name: b\n  channel: {snr: 9 dB, fading: 2 dB}\n",
        ),
        (("cells", 1), None, "- <<: *small\n  name: b\n", ""),
        (("topology", "file"), None, "", ""),
    ],
    ids=str,
)
def test_an_edit_touches_nothing_else(at, value, old, new):
    assert edited(TEXT, at, value) == TEXT.replace(old, new, 1)


def test_an_edit_inside_an_anchor_leaves_its_aliases_as_they_were():
    cells = read_document(edited(TEXT, ("cells", 0, "channel", "fading"), None))["cells"]
    assert [cell["channel"] for cell in cells] == [{"snr": "18 dB"}, {"snr": "18 dB", "fading": "2 dB"}]


def test_json_comes_back_as_yaml_of_the_same_data():
    data = read_document(TEXT)
    data["slices"] *= 5
    assert read_document(edited(json.dumps(data), ("name",), "x")) == data | {"name": "x"}


@pytest.mark.parametrize(
    "value", ["true", "12", "1e3", "a, b", " x", "", "1,5 ms", "- a", "é\n\x85", "-6 dB", 1e-5]
)
def test_any_value_reads_back_as_it_was(value):
    assert read_document(f"key: {inline([value])}") == {"key": [value]}


def test_an_item_beyond_the_list_is_refused():
    with pytest.raises(Fault, match="no item 3"):
        edited(TEXT, ("cells", 3, "name"), "c")
