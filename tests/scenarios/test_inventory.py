"""Cells and links in a table, beside the same ones written out."""

import csv
import io
import json

import pytest

import scenarios

CAMPUS = scenarios.read_document(scenarios.builtin_text("campus"))
SITES = [
    ["Campus sites, March 2024"],
    [],
    [
        "Cell name",
        "Address",
        "Equipment",
        "Bandwidth (MHz)",
        "SCS [kHz]",
        "Layers",
        "Price (EUR)",
        "SNR (dB)",
    ],
    ["hall", "1, Mill Road", "midband", 100, 30, 2, 100, 26],
    ["yard", "2, Mill Road", "midband", 100, 30, 2, 100, 23],
    ["Total", None, None, 200, None, None, 200],
    [],
    ["Source: survey"],
]
DEFAULTS = {"channel": {"fading": "2 dB", "coherence": "50 ms"}}
LINKS = [
    ["name", "From", "To", "capacity_gbps", "length", "price"],
    ["backbone", "server-room", "switch", 10, "2 km", 0.02],
    ["drop-hall", "switch", "hall", 1, "300 m", 0.03],
    ["drop-yard", "switch", "yard", 1, "900 m", 0.03],
]


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


@pytest.fixture
def campus(saved):
    def campus(content, **tables):
        path = saved(content)
        named = {key: {"file": "sites", **keys} for key, keys in tables.items()}
        return scenarios.parse(CAMPUS | named, files=lambda name: path)

    return campus


def values(resources):
    return [resource.model_dump() for resource in resources]


def test_a_workbook_gives_the_resources_of_the_yaml(campus, workbook):
    scenario = campus(workbook(Links=LINKS, Sites=SITES), cells={"defaults": DEFAULTS}, links={})
    assert values(scenario.resources) == values(scenarios.load("campus").resources)
    links, cells = scenario.sources
    assert (links.sheet, cells.sheet, cells.summary) == ("Links", "Sites", "2 cells: hall, yard")
    assert (cells.units["bandwidth"], cells.notes[-1]) == ("MHz", "not used: Address")


@pytest.mark.parametrize(
    "text",
    [
        as_csv(LINKS),
        as_csv(LINKS, "\t").encode("utf-16"),
        "sep=;\n" + as_csv(LINKS, ";").replace("0.0", "0,0"),
        as_csv(LINKS).upper().replace("SERVER-ROOM", "server-room").partition("\n")[0]
        + "\n"
        + as_csv(LINKS[1:]),
        as_csv([LINKS[0], ["", "", "", "", "km"], *LINKS[1:]]),
        *(
            as_csv(
                [
                    ["name", "between", *LINKS[0][3:]],
                    *([n, form.format(a, b), *rest] for n, a, b, *rest in LINKS[1:]),
                ]
            )
            for form in ("{}, {}", "[{}, {}]", "{} - {}", "{}--{}", "{} -> {}", "{} {}")
        ),
        as_csv([["name", "between.0", "between[1]", *LINKS[0][3:]], *LINKS[1:]]),
    ],
)
def test_a_table_as_planners_save_it_gives_the_same_links(campus, text):
    assert values(campus(text, links={}).links) == values(scenarios.load("campus").links)


def test_every_key_can_be_a_column(campus):
    own = {
        "name": "hall",
        "channel": "{snr: 20 dB}",
        "Uplink layers": 2,
        "grant_delay (ms)": 3,
        "equipment.scheduler": "fair",
        "equipment.downlink.processing": "2 ms",
        "Whole PRBs": "TRUE",
        "special_slot": "6:4:4",
        "congestion (%)": 10,
        "limits.0.slice": "office",
        "limits.0.max": "40 %",
    }
    rows = [list(own), list(own.values()), ["yard", "{snr: 9 dB}"]]
    defaults = {"bandwidth": "100 MHz", "scs": "30 kHz", "price": 1, "equipment": "oai"}
    hall, yard = campus(as_csv(rows), cells={"defaults": defaults}).cells
    assert (hall.channel.snr, hall.uplink.layers, hall.uplink.grant_delay) == (20, 2, 0.003)
    assert (hall.equipment.base, hall.equipment.downlink.processing, hall.equipment.whole_prbs) == (
        "oai",
        0.002,
        True,
    )
    assert (hall.special_slot, hall.congestion, hall.limits[0].max) == ((6, 4, 4), 0.1, 0.4)
    assert (yard.equipment.base, yard.uplink.layers, yard.limits) == ("oai", 1, ())


def test_a_row_wins_over_a_default_that_it_excludes(edited, tmp_path):
    (log := tmp_path / "log.csv").write_text("time,cqi\n0,9\n1,9\n")
    (links := tmp_path / "links.csv").write_text("from,to,delay\ndatacentre,site,3 ms\nsite,007,\n")
    (cells := tmp_path / "cells.csv").write_text(f"name,tdd,channel.file\nsite,fdd,{log}\n007,,\n")
    radio = {"bandwidth": "20 MHz", "scs": "30 kHz", "price": 1, "special_slot": [6, 4, 4]}
    scenario = edited(
        {
            "links": {"file": str(links), "defaults": {"capacity": "1 Gbit/s", "price": 1, "length": "2 km"}},
            "cells": {"file": str(cells), "defaults": radio | {"channel": {"snr": "9 dB", "fading": "1 dB"}}},
        }
    )
    assert {link.name: link.delay for link in scenario.links} == {
        "datacentre--site": 0.003,
        "site--007": 1e-5,
    }
    assert [(cell.name, cell.channel.snr) for cell in scenario.cells] == [("site", None), ("007", 9)]


def test_columns_and_where_choose_from_a_wider_list(campus):
    rows = [
        ["Ref", "Status", *LINKS[0][1:]],
        *([row[0], "live", *row[1:]] for row in LINKS[1:]),
        ["x", "planned"],
    ]
    scenario = campus(as_csv(rows), links={"columns": {"name": "Ref"}, "where": {"status": "Live"}})
    assert (values(scenario.links), scenario.sources[0].rows_skipped) == (
        values(scenarios.load("campus").links),
        1,
    )


def changed(row, column, value):
    rows = [list(each) for each in SITES]
    rows[row - 1]["ABCDEFGH".index(column)] = value
    return rows


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (changed(5, "D", 33), "sheet 'Sites', row 5, column D (Bandwidth (MHz)) = '33 MHz': at 30 kHz"),
        (changed(5, "H", "good"), "sheet 'Sites', row 5, column H (SNR (dB)) = 'good': expected a level"),
        (
            changed(4, "C", "midbnd"),
            "row 4, column C (Equipment) = 'midbnd': unknown equipment; did you mean",
        ),
        (changed(5, "A", "hall"), "row 5, column A (Cell name) = 'hall': another resource has this name"),
        (changed(4, "G", None), "row 4, column G (Price (EUR)): is empty, and `defaults` has no `price`"),
        (changed(4, "F", "#REF!"), "row 4, column F (Layers): holds the spreadsheet error #REF!"),
        (changed(3, "G", "Remark"), "sheet 'Sites' has no column for `price`"),
        (changed(3, "F", "Layer"), "as in {layers: Layer} to use it"),
        (changed(3, "B", "layers"), "'layers' and 'Layers' are one key"),
        (changed(3, "E", "SCS"), "or the unit in the header, as in 'SCS ("),
        (SITES[:3], "holds no cells"),
        (SITES[3:], "has no header with keys such as"),
    ],
)
def test_a_mistake_is_named_by_sheet_row_and_column(campus, workbook, rows, message):
    with pytest.raises(scenarios.ScenarioError) as caught:
        campus(workbook(Sites=rows), cells={})
    assert message in caught.value.problems[0].message
    assert caught.value.problems[0].key == "cells.file"


def test_a_bad_default_is_told_once_where_it_was_written(campus, refusal):
    problem = refusal(campus, as_csv(SITES), cells={"defaults": {"harq_delay": 4}})
    assert (problem.key, problem.value) == ("cells.defaults.harq_delay", "4")
    assert "did you mean 'sheet'" in refusal(campus, as_csv(SITES), cells={"shet": "a"}).message


def test_a_formula_gives_its_result_and_is_refused_without_one(campus, refusal, workbook):
    def formula(result):
        return workbook(lambda book, sheet: sheet.write_formula("F4", "=1+2", None, result), Sites=SITES)

    assert campus(formula(3), cells={}).cells[0].layers == 3
    assert (
        "row 4, column F (Layers): holds a formula with no result"
        in refusal(campus, formula(""), cells={}).message
    )


def test_a_node_that_was_typed_in_two_ways_is_named(campus):
    with pytest.raises(scenarios.ScenarioError, match="are 'Switch' and 'switch' meant to be one node"):
        campus(as_csv(LINKS).replace("switch", "Switch", 1), links={})


@pytest.mark.parametrize(
    ("ends", "doubt"),
    [
        (["Switch", "hall"], "are 'switch' and 'Switch' meant"),
        (["hall", "switch"], "between hall and switch"),
    ],
)
def test_a_slip_that_leaves_a_valid_network_gets_a_note(campus, ends, doubt):
    def notes(rows):
        return " ".join(campus(as_csv(rows), links={}).sources[0].notes)

    assert (doubt in notes([*LINKS, ["spare", *ends, 1, "1 km", 0.03]]), notes(LINKS)) == (True, "")


def test_a_round_trip_is_not_taken_for_a_links_delay(campus):
    rows = [[*row, cell] for row, cell in zip(LINKS, ["Latency (RTT)", *["9 ms"] * 3], strict=True)]
    assert campus(as_csv(rows), links={}).links[0].delay == pytest.approx(2 * 5e-6)


def test_the_advised_unit_of_a_spacing_is_kilohertz(campus):
    with pytest.raises(scenarios.ScenarioError, match=r"as in 'SCS \(kHz\)'"):
        campus(as_csv(SITES).replace("SCS [kHz]", "SCS"), cells={})


def test_more_rows_than_a_scenario_may_have_are_refused(campus, refusal, workbook, monkeypatch):
    assert "limit of 5,000 cells" in refusal(campus, "name\n" + "a\n" * 5001, cells={}).message
    monkeypatch.setattr("scenarios.readers.inventory.rows.MOST_TABLE_ROWS", 3)
    for content in (as_csv(LINKS), workbook(Links=LINKS)):
        assert "limit of 3 rows" in refusal(campus, content, links={}).message


def test_the_schema_allows_a_table_in_place_of_a_list():
    assert "ResourceFile" in json.dumps(scenarios.json_schema()["properties"]["cells"])


def test_a_circuit_list_in_a_carriers_words(campus, refusal):
    header = ["Circuit ID", "Site A", "Site Z", "Speed", "One-way delay (ms)", "price"]
    rows = [
        [name, one, other, f"{capacity}G", 1, price] for name, one, other, capacity, _, price in LINKS[1:]
    ]
    links = campus(as_csv([header, ["", "", "", "", "ms", ""], *rows]), links={}).links
    assert [(link.capacity, link.delay) for link in links] == [(10e9, 1e-3), (1e9, 1e-3), (1e9, 1e-3)]
    header[2] = "Far end"
    assert (
        "no column for `to` (not used: Far end)" in refusal(campus, as_csv([header, *rows]), links={}).message
    )
