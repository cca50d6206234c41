"""JSON text to plain data: one value, or many in a row as in JSON lines."""

import json
import re
from collections.abc import Iterator
from typing import Any

from scenarios.document import MOST_DEPTH
from scenarios.errors import Fault

_COMMENTS = r"(?:\s*(?://|#|```)[^\n]*\n)*+"
_OPENING = re.compile(rf'{_COMMENTS}\s*(\{{\s*["}}/]|\[\s*[\[{{"/]|\[\s*-?[\d.eE+-]+\s*,)')
_BETWEEN = re.compile(r"(?:[\s,\x1e\ufeff]+|(?://|#)[^\n]*)*+")
_LENIENT = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)|,(?=\s*+[\]}])')


def is_json(text: str) -> bool:
    return _OPENING.match(text.lstrip("\ufeff")) is not None


def json_values(text: str, decoder: json.JSONDecoder) -> Iterator[Any]:
    """Comments and trailing commas, which people leave in files that they edit, are passed over."""
    at, mended = 0, 0
    while (at := _BETWEEN.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            if mended == 2:  # the second pass finds a comma that a comment hid
                cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
                cause = f"is not valid JSON: {error.msg}{'; is it truncated?' * cut}"
                raise Fault(cause, line=error.lineno) from None
            text, mended = text[:at] + _LENIENT.sub(_kept, text[at:]), mended + 1
        except RecursionError:
            raise too_deep() from None
        else:
            yield value


def too_deep() -> Fault:
    return Fault(f"is nested deeper than the limit of {MOST_DEPTH} levels")


def _kept(match: re.Match[str]) -> str:
    return match[1] or "\n" * match[0].count("\n")


AS_WRITTEN = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda name: None, strict=False)
"""Leaves numbers as their text, so that they keep every digit."""
