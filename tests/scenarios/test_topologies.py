import json
import math

import networkx as nx
import pytest

# Along the equator or a meridian, a degree is 1/360 of the Earth's circumference.
DEGREE = 2 * math.pi * 6371 / 360 * 5e-6
GML = """graph [
  node [ id 0 label "K&#246;ln" Longitude 0 Latitude 0 ]
  node [ id 1 label "B" Longitude 1.0 Latitude 0 ]
  node [ id 2 label "C" Longitude 1 Latitude 2 graphics [ x 5 ] ]
  edge [ source 0 target 1 LinkSpeedRaw 2500000000.0 ]
  edge [ source 2 target 1 ]
]"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="x" for="node" attr.name="lon"/><key id="l" for="node" attr.name="label"/>
  <key id="y" for="node" attr.name="lat"><default>0</default></key>
  <key id="s" for="edge" attr.name="LinkLabel"/>
  <graph edgedefault="directed">
    <node id="0"><data key="l">K\xf6ln</data><data key="x">0</data></node>
    <node id="B"><data key="x">1</data></node>
    <node id="C"><data key="x">1</data><data key="y">2</data></node>
    <edge source="0" target="B"><data key="s">2.5 Gbps</data></edge>
    <edge source="C" target="B"/><edge source="B" target="C"/>
  </graph>
</graphml>"""
SNDLIB_XML = """<network xmlns="http://sndlib.zib.de/network"><networkStructure>
  <nodes coordinatesType="geographical">
    <node id="K\xf6ln"><coordinates><x>0</x><y>0</y></coordinates></node>
    <node id="B"><coordinates><x>1</x><y>0</y></coordinates></node>
    <node id="C"><coordinates><x>1</x><y>2</y></coordinates></node>
  </nodes>
  <links>
    <link id="1"><source>K\xf6ln</source><target>B</target>
      <preInstalledModule><capacity>2500.0</capacity></preInstalledModule></link>
    <link id="2"><source>C</source><target>B</target></link>
  </links>
</networkStructure></network>"""
SNDLIB_TEXT = """?SNDlib native format; type: network; version: 1.0
META (
  unit = KBITPERSEC
)
NODES (
  K\xf6ln ( 0.00 0.00 )  # a comment
  B (1.00 0.00)
  C ( 1.00 2.00 )
)
LINKS (
  L1 ( K\xf6ln B ) 2500000.00 0.00 0.00 0.00 ( )
  L2 ( C B ) 0.00 0.00 0.00 0.00 ( 40000.00 1.00 )
)"""
FORMATS = {"GML": GML, "GraphML": GRAPHML, "SNDlib XML": SNDLIB_XML, "SNDlib text": SNDLIB_TEXT}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_links(read, form, encoding):
    links, source = read.topology(FORMATS[form].replace("\n", "\r\n").encode(encoding), capacity="1 Gbit/s")
    assert source.format == form
    assert {name: link.capacity for name, link in links.items()} == {"K\xf6ln--B": 2.5e9, "C--B": 1e9}
    assert [link.delay for link in links.values()] == pytest.approx([DEGREE, 2 * DEGREE])


@pytest.mark.parametrize("form", FORMATS)
def test_a_cut_file_and_a_missing_capacity_are_refused(read, refusal, form):
    assert "truncated" in refusal(read.topology, FORMATS[form][:-2], capacity="1 Gbit/s").message
    assert "such as C--B; set `capacity`" in refusal(read.topology, FORMATS[form]).message


def test_repeated_labels_and_parallel_links_are_numbered(read):
    more = "edge [ source 1 target 0 ] edge [ source 1 target 1 ] ]"
    links, source = read.topology(
        GML.replace('"C"', '"B"')[:-1] + more, capacity="1 Gbit/s", domain="carrier"
    )
    assert list(links) == ["K\xf6ln--B", "B#2--B", "K\xf6ln--B#2"]
    assert (source.rows_skipped, {link.domain for link in links.values()}) == (1, {"carrier"})


def test_a_link_with_no_coordinates_takes_delay_or_else_the_median(read, refusal):
    text = GML.replace("Latitude 2", "")
    links, source = read.topology(text, capacity="1 Gbit/s")
    assert (links["C--B"].delay, "set `delay`" in source.notes[-1]) == (pytest.approx(DEGREE), True)
    assert read.topology(text, capacity="1 Gbit/s", delay="3 ms")[0]["C--B"].delay == 0.003
    pixels = SNDLIB_XML.replace("geographical", "pixel")
    assert "set `delay`" in refusal(read.topology, pixels, capacity="1 Gbit/s").message


def test_a_links_own_length_and_speed_are_used(read, refusal):
    text = GML.replace("target 1 ]", "target 1 dist 300 bandwidth 40 ]")
    assert "`capacity_unit`" in refusal(read.topology, text).message
    link = read.topology(text, capacity_unit="Gbit/s")[0]["C--B"]
    assert (link.capacity, link.delay) == (4e10, pytest.approx(0.0015))


def test_a_written_link_takes_its_delay_from_the_topologys_coordinates(edited, saved):
    text = GML.replace("K&#246;ln", "datacentre").replace('"B"', '"site"')
    topology = {"file": str(saved(text)), "price": 1, "capacity": "1 Gbit/s"}
    assert edited({"topology": topology, "links.0.length": None}).links[0].delay == pytest.approx(DEGREE)


def test_xml_entities_and_unknown_ends_are_refused(read, refusal):
    assert (
        "entities" in refusal(read.topology, '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>').message
    )
    assert "'7', which is no node" in refusal(read.topology, GML.replace("source 2", "source 7")).message


def one_link(attributes):
    return f"graph [ node [ id 0 x 1 ] node [ id 1 ] edge [ source 0 target 1 {attributes} ] ]"


@pytest.mark.parametrize(
    "attributes",
    [
        "capacity_mbps 100 delay_ms 8",
        "bandwidthGbps 0.1 latencyUs 8000",
        "bw_bps 1e8 length_km 1600",
        "link_capacity_kbit_s 100000 propagation_delay_s 0.008",
        'capacity "100M" distance_m 1600000',
        'speed 100 speed_unit "Mbps" delay 8000 delay_units "us"',
        'rate "2x50M" length "1600 km"',
    ],
)
def test_a_unit_may_stand_in_the_name_the_value_or_beside_it(read, attributes):
    links, source = read.topology(one_link(f"{attributes} rtt 3 capacity_used 5"))
    assert (links["0--1"].capacity, links["0--1"].delay) == pytest.approx((1e8, 0.008))
    assert source.notes[-1] == "not used: rtt, capacity_used, x of nodes"


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ('capacity "100 Mbq" delay 1', "'100 Mbq' of 0--1 is no bit rate"),
        ('delay "8 km"', "'8 km' of 0--1 is no time"),
        ("length 250000", "as in length_m"),
    ],
)
def test_an_attribute_that_cannot_be_read_is_not_passed_over(read, refusal, attributes, cause):
    assert cause in refusal(read.topology, one_link(attributes), capacity="1 Gbit/s", delay="1 ms").message


def test_opposite_edges_keep_their_capacities_and_share_the_longer_delay(read):
    text = one_link('bw "1G" delay 1 ] edge [ source 1 target 0 bw "100M" delay 3').replace(
        "[", "[ directed 1", 1
    )
    (link,) = read.topology(text)[0].values()
    assert (link.capacity_to("1"), link.capacity_to("0"), link.delay) == (1e9, 1e8, 0.003)


def networkx_json(**options):
    graph = nx.Graph()
    graph.add_edge("a", "b", capacity_mbps=100, delay_ms=8.0)
    return nx.node_link_data(graph, **options)


ATTRIBUTES = {"capacity": {"value": 100, "unit": "Mbit/s"}, "Delay (ms)": 8}


@pytest.mark.parametrize(
    "document",
    [
        networkx_json(edges="links"),
        networkx_json(edges="edges"),
        {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1, **ATTRIBUTES}]},
        {
            "nodes": [{"id": 1, "label": "a"}, {"id": 0, "label": "b"}],
            "edges": [{"from": 1, "to": 0, **ATTRIBUTES}],
        },
        {"nodes": ["a", "b"], "links": [{"source": "a", "target": "b", "properties": ATTRIBUTES}]},
        nx.cytoscape_data(nx.node_link_graph(networkx_json(edges="links"), edges="links")),
    ],
    ids=["links", "edges", "D3", "vis", "NetJSON", "Cytoscape"],
)
def test_node_link_json_gives_its_links(read, document):
    links, source = read.topology(json.dumps(document))
    assert (source.format, links["a--b"].capacity, links["a--b"].delay) == ("node-link JSON", 1e8, 0.008)


def test_other_json_is_refused(read, refusal):
    assert "no list of `nodes`" in refusal(read.topology, '{"a": []}').message
    deep = '{"links": [], "nodes": [' + '{"a":' * 30 + "1" + "}" * 30 + "]}"
    assert "nested deeper" in refusal(read.topology, deep).message
