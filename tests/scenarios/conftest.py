import copy
import io
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
import xlsxwriter

import scenarios

STARTER = scenarios.read_document(scenarios.starter())


def changed(changes):
    """The starter scenario's data, with values set at paths such as "slices.0.sla"."""
    document = copy.deepcopy(STARTER)
    for path, value in changes.items():
        *parents, last = (int(step) if step.isdigit() else step for step in path.split("."))
        section = document
        for step in parents:
            section = section[step]
        section[last] = value
    return document


@pytest.fixture(scope="session")
def edited():
    return lambda changes: scenarios.parse(changed(changes), files=Path)


@pytest.fixture(scope="session")
def refusal():
    """The one problem for which a call is refused."""

    def refusal(call, *arguments, **options):
        with pytest.raises(scenarios.ScenarioError) as caught:
            call(*arguments, **options)
        (problem,) = caught.value.problems
        return problem

    return refusal


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data"

    def saved(content):
        if isinstance(content, Path):
            return content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


@pytest.fixture(scope="session")
def read(edited, saved):
    """For each kind of file: from its content or path, and keys, to the data and the source record."""

    def reader(path, pick, **fixed):
        def read(content, **keys):
            scenario = edited({path: {"file": str(saved(content)), **fixed, **keys}})
            return pick(scenario), scenario.sources[0]

        return read

    return SimpleNamespace(
        trace=reader(
            "slices.0.flows.0.traffic", lambda s: s.slices[0].flows[0].traffic.recording, model="trace"
        ),
        channel=reader("cells.0.channel", lambda s: s.cells[0].channel.log),
        uplink=lambda path: edited({"cells.0.uplink": {"channel": {"file": str(saved(path))}}}).sources[0],
        load=reader("slices.0.flows.0.load", lambda s: s.slices[0].flows[0].profile),
        topology=reader("topology", lambda s: {link.name: link for link in s.topology.links}, price=1),
    )


@pytest.fixture(scope="session")
def advised(refusal):
    """Reads a file that is refused, with the keys that the refusal gives as its examples."""

    def advised(reader, content, **keys):
        message = refusal(reader, content, **keys).message
        examples = (
            re.findall(r"`(\w+)`, as in (\{.*?\}|'.*?')", message)
            or re.findall(r"`(\w+): (.*?)`", message)[:1]
        )
        assert examples, message
        return reader(content, **keys | scenarios.read_document("\n".join(map(": ".join, examples))))

    return advised


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook with these sheets of rows. XlsxWriter writes it, and openpyxl will read it."""

    def workbook(edit=None, **sheets):
        stream = io.BytesIO()
        with xlsxwriter.Workbook(
            stream, {"in_memory": True, "default_date_format": "dd/mm/yyyy hh:mm"}
        ) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            if edit:
                edit(book, sheet)
        return stream.getvalue()

    return workbook
