"""A scenario whose cells and links are in a workbook, wherever a scenario goes."""

import json

import openpyxl
import pytest

import qoslice
import scenarios
from qoslice.live import split
from qoslice.live.protocol.files import NetworkFile, read
from qoslice.records.method import Method
from qoslice.sweeps.grid import variants

CAMPUS = scenarios.read_document(scenarios.builtin_text("campus"))


def flat(entry):
    nested = {key: value for key, value in entry.items() if isinstance(value, dict)}
    own = {
        key: ", ".join(value) if isinstance(value, list) else value
        for key, value in entry.items()
        if key not in nested
    }
    return own | {
        f"{key}.{inner}": value for key, section in nested.items() for inner, value in section.items()
    }


@pytest.fixture(scope="module")
def campus(tmp_path_factory):
    folder, book = tmp_path_factory.mktemp("campus"), openpyxl.Workbook()
    for key in ("cells", "links"):
        sheet, rows = book.create_sheet(key), [flat(entry) for entry in CAMPUS[key]]
        for row in (list(rows[0]), *([row[name] for name in rows[0]] for row in rows)):
            sheet.append(row)
    book.save(folder / "sites.xlsx")
    tables = {"cells": {"file": "sites.xlsx"}, "links": {"file": "sites.xlsx"}}
    (folder / "campus.yaml").write_text(json.dumps(CAMPUS | tables))
    return folder / "campus.yaml"


def test_it_is_the_scenario_of_the_yaml(campus):
    assert dict(scenarios.load(campus)) == dict(scenarios.load("campus"))


@pytest.mark.study
def test_it_gives_the_plan_of_the_yaml(campus):
    from_table, from_yaml = qoslice.run(campus, quick=True), qoslice.run("campus", quick=True)
    assert (from_table.allocations, from_table.slas) == (from_yaml.allocations, from_yaml.slas)


def test_a_sweep_varies_a_row_or_a_default(campus):
    vary = {"cells.yard.channel.snr": ["10 dB", "12 dB"], "links.defaults.congestion": [0.5]}
    found = [variant.scenario for variant in variants(campus, vary, Method.DISTRIBUTED, 1)]
    assert [[cell.channel.snr for cell in each.cells] for each in found] == [[26, 10], [26, 12]]
    assert {link.congestion for each in found for link in each.links} == {0.5}


def test_a_split_gives_the_network_neither_the_workbook_nor_its_prices(campus, tmp_path):
    path = split(campus, tmp_path).network
    assert "price" not in path.read_text().replace(str(tmp_path), "")
    assert "sites.xlsx" not in path.read_text()
    assert [cell.name for cell in read(NetworkFile, path).load_scenario(path).cells] == ["hall", "yard"]
