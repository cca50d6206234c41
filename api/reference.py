"""The OpenAPI document as one page, which needs no script."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import jinja2
from markupsafe import Markup, escape

_Schema = Mapping[str, Any]


def render_reference(document: Mapping[str, Any]) -> str:
    groups: dict[str, list[dict[str, Any]]] = {}
    for path, operations in document["paths"].items():
        for verb, operation in operations.items():
            groups.setdefault(operation["tags"][0], []).append({"verb": verb, "path": path, **operation})
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("api"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"type": _type, "prose": _prose}
    types = document["components"]["schemas"]
    return environment.get_template("reference.html").render(
        info=document["info"], groups=groups, types=types
    )


def _prose(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _type(schema: _Schema) -> Markup:
    """In words, with a link to each named type."""
    return Markup(" or ").join(_forms(schema))


def _forms(schema: _Schema) -> Iterator[str]:
    if reference := schema.get("$ref"):
        yield Markup('<a href="#{0}">{0}</a>').format(reference.rpartition("/")[2])
    elif forms := schema.get("anyOf") or schema.get("oneOf"):
        yield from map(_type, forms)
    elif "enum" in schema or "const" in schema:
        yield from (
            Markup("<code>{}</code>").format(each) for each in schema.get("enum") or [schema["const"]]
        )
    elif isinstance(items := schema.get("items"), Mapping):
        yield Markup("list of ") + _type(items)
    elif isinstance(values := schema.get("additionalProperties"), Mapping):
        yield Markup("map of ") + _type(values)
    else:
        yield str(schema.get("format") or schema.get("type", "anything"))
