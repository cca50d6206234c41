"""GML, GraphML, node-link JSON and SNDlib, each read to the same lists of nodes and edges.

networkx is not used: it refuses parallel edges that are not declared, and loses the order and the
orientation of edges, which the names of links depend on.
"""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from scenarios.document import MOST_DEPTH
from scenarios.encoding import decode, marked_encoding
from scenarios.errors import Fault, quote
from scenarios.readers.formats.json_text import AS_WRITTEN, is_json, json_values, too_deep

Attributes = dict[str, str]
"""Keyed in lower case. A node has an `id`; an edge has a `source` and a `target`."""

_GML_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]]|[^\s\[\]"]+|"')
_SNDLIB_NODE = re.compile(r"(\S+)(?:\s*\(\s*(\S+)\s+([^\s)]+)\s*\))?")
_SNDLIB_LINK = re.compile(r"\S+\s*\(\s*(\S+)\s+([^\s)]+)\s*\)\s*([^\s(]*).*")


@dataclass(frozen=True)
class Graph:
    format: str
    nodes: list[Attributes]
    edges: list[Attributes]
    directed: bool = False
    capacity_unit: float | None = None


def parse_graph(data: bytes, notes: list[str]) -> Graph:
    text = _text(data, notes)
    if text.lstrip().startswith("<"):
        root = _xml(text)
        if root.tag == "graphml":
            return _graphml(root)
        if root.find("networkStructure") is not None:
            return _sndlib_xml(root)
    elif is_json(text):
        return _node_link(next(json_values(text, AS_WRITTEN), None))
    elif re.search(r"^[ \t]*NODES\s*\(", text, re.MULTILINE | re.IGNORECASE):
        return _sndlib_text(text)
    elif re.search(r"\bgraph\s*\[", text, re.IGNORECASE):
        return _gml(text)
    raise Fault("is not GML, GraphML, node-link JSON, or SNDlib XML or text")


def _text(data: bytes, notes: list[str]) -> str:
    """Editors save in a new encoding without changing an XML declaration, so that is trusted last."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data)
    if declared and not marked_encoding(data):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(UnicodeError, LookupError):
                return data.decode(encoding).rstrip("\x1a")
    return decode(data, notes)


def _xml(text: str) -> ElementTree.Element:
    if "<!ENTITY" in text:
        raise Fault("defines XML entities, which are not read")
    try:
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml\s[^>]*>", "", text))
    except (ElementTree.ParseError, UnicodeError) as error:
        raise Fault(f"is damaged or truncated XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _graphml(root: ElementTree.Element) -> Graph:
    keys = {key.get("id"): key for key in root.iter("key")}
    names = {id_: key.get("attr.name", id_ or "").lower() for id_, key in keys.items()}

    def read(tag: str) -> Iterator[Attributes]:
        shared = (id_ for id_, key in keys.items() if key.get("for", "all") in (tag, "all"))
        defaults = {names[id_]: text for id_ in shared if (text := keys[id_].findtext("default"))}
        for element in root.iter(tag):
            data = {names.get(item.get("key"), ""): item.text or "" for item in element.findall("data")}
            shown = element.findtext("data/*/NodeLabel")  # as yEd saves it
            drawn = {"label": shown} if shown else {}
            yield defaults | drawn | data | element.attrib

    directed = any(graph.get("edgedefault") == "directed" for graph in root.iter("graph"))
    return Graph("GraphML", list(read("node")), list(read("edge")), directed)


def _gml(text: str) -> Graph:
    records: dict[str, list[Attributes]] = {"graph": [], "node": [], "edge": []}
    open_lists: list[Attributes] = [{}]
    key = None
    for match in _GML_TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#"):
            continue
        if token == "]" and key is None and len(open_lists) > 1:
            open_lists.pop()
        elif token in ("]", '"') or (key is None and not token[0].isalpha() and token[0] != "_"):
            raise Fault(
                f"is not valid GML: unexpected {quote(token)}", line=text.count("\n", 0, match.start()) + 1
            )
        elif key is None:
            key = token.lower()
        elif token == "[":
            open_lists.append({})
            records.get(key, []).append(open_lists[-1])
            key = None
        else:
            open_lists[-1][key], key = html.unescape(token.strip('"')), None
    if len(open_lists) > 1:
        raise Fault("is truncated: a bracket is never closed")
    directed = any(graph.get("directed") == "1" for graph in records["graph"])
    return Graph("GML", records["node"], records["edge"], directed)


def _node_link(document: Any) -> Graph:
    """As networkx and D3 write it, or wrapped as Cytoscape and JSON Graph do."""
    top = {key.lower(): value for key, value in document.items()} if isinstance(document, dict) else {}
    wrapped = (value for value in top.values() if isinstance(value, dict) and "nodes" in value)
    graph = top if "nodes" in top else top | next(wrapped, {})
    nodes, edges = graph.get("nodes"), graph.get("links", graph.get("edges"))
    if isinstance(nodes, dict):
        nodes = [{"id": id_, "data": node} for id_, node in nodes.items()]
    if not isinstance(nodes, list) or not isinstance(edges, list):
        raise Fault("is JSON, but has no list of `nodes` beside one of `links` or `edges`")
    nodes = [_attributes(node if isinstance(node, dict) else {"id": node}, 2) for node in nodes]
    edges = [_attributes(edge if isinstance(edge, dict) else {}, 2) for edge in edges]
    for number, node in enumerate(nodes):
        node.setdefault("id", node.get("name") or node.get("label") or str(number))
    # D3, and networkx before version 2, give the ends as positions in the list of nodes.
    ids, by_position = {node["id"] for node in nodes}, {str(n): node["id"] for n, node in enumerate(nodes)}
    for edge in edges:
        for end, others in (("source", ("from", "src")), ("target", ("to", "dst", "destination"))):
            edge[end] = next((edge.pop(key) for key in (end, *others) if key in edge), "")
    if not any(id_.isdecimal() for id_ in ids):
        for edge in edges:
            edge |= {end: by_position.get(edge[end], edge[end]) for end in ("source", "target")}
    return Graph("node-link JSON", nodes, edges, str(graph.get("directed")).lower() in ("true", "1"))


def _attributes(record: dict[str, Any], depth: int) -> Attributes:
    """Those of an inner mapping such as `properties` count as the record's own."""
    if depth > MOST_DEPTH:
        raise too_deep()
    own: Attributes = {}
    inner: Attributes = {}
    for written, value in record.items():
        key = written.strip().lower()
        if not isinstance(value, dict):
            own[key] = value if isinstance(value, str) else ""
        elif "value" in (nested := _attributes(value, depth + 1)) and key not in ("data", "properties"):
            own[key] = f"{nested['value']} {nested.get('unit', nested.get('units', ''))}".strip()
        elif key in ("source", "target"):
            own[key] = nested.get("id") or nested.get("name", "")
        else:
            inner |= nested
    return inner | own


def _sndlib_xml(root: ElementTree.Element) -> Graph:
    on_map = all(nodes.get("coordinatesType") != "pixel" for nodes in root.iter("nodes"))
    places = {"longitude": "coordinates/x", "latitude": "coordinates/y"} if on_map else {}
    parts = {"source": "source", "target": "target", "capacity": "preInstalledModule/capacity"}
    nodes = [
        node.attrib | {key: node.findtext(path, "") for key, path in places.items()}
        for node in root.iterfind("networkStructure/nodes/node")
    ]
    links = root.iterfind("networkStructure/links/link")
    edges = [{key: link.findtext(path, "") for key, path in parts.items()} for link in links]
    return Graph("SNDlib XML", nodes, edges, capacity_unit=_sndlib_unit(root.findtext("meta/unit", "")))


def _sndlib_unit(text: str) -> float | None:
    match = re.search(r"\b([KMG]?)BITPERSEC\b", text)
    return {"": 1.0, "K": 1e3, "M": 1e6, "G": 1e9}[match[1]] if match else None


def _sndlib_text(text: str) -> Graph:
    nodes = _sndlib_section(text, "NODES", _SNDLIB_NODE, ("id", "longitude", "latitude"))
    links = _sndlib_section(text, "LINKS", _SNDLIB_LINK, ("source", "target", "capacity"))
    return Graph("SNDlib text", list(nodes), list(links), capacity_unit=_sndlib_unit(text))


def _sndlib_section(
    text: str, name: str, entry: re.Pattern[str], keys: tuple[str, ...]
) -> Iterator[Attributes]:
    lines = ((number, line.partition("#")[0].strip()) for number, line in enumerate(text.split("\n"), 1))
    if not any(re.fullmatch(rf"{name}\s*\(", line, re.IGNORECASE) for _, line in lines):
        raise Fault(f"has no {name} section; is it truncated?")
    for number, line in lines:
        if line == ")":
            return
        if match := entry.fullmatch(line[:1000]):
            yield dict(zip(keys, match.groups(""), strict=True))
        elif line:
            raise Fault(f"{quote(line)} is no entry of {name}", line=number)
    raise Fault(f"is truncated: the {name} section is never closed")
