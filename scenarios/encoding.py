"""Bytes to text, whichever way an editor or a spreadsheet saved them."""

import codecs
import re

from scenarios.errors import Fault

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949"]
# A few accents fit many code pages equally. Only whole words in another script tell them apart.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|(?:[\x80-\xff]\S){4}")
_CODE_FENCE = re.compile(r"(\s*)```\w*")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def marked_encoding(head: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes that UTF-16 puts beside ASCII."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    sample = head[:1024]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def find_encoding(head: bytes) -> str:
    """Unicode if the bytes are, or nearly are; else the likeliest Windows code page."""
    if marked := marked_encoding(head):
        return marked
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
    stray, beyond_ascii = len(_STRAY_BYTE.findall(text)), len(text) - len(text.encode("ascii", "ignore"))
    if stray == 0 or 3 * stray < beyond_ascii:
        return "utf-8"
    if not _OTHER_SCRIPT.search(head):
        return _WESTERN
    from charset_normalizer import from_bytes

    foreign = [line for line in head.splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(foreign[:200]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN


def decode(data: bytes, notes: list[str] | None = None) -> str:
    """The text of a file, with plain line ends.

    A code page is a guess. Beyond Western accents, one is made only if there are `notes` to say so in.
    """
    encoding = find_encoding(data)
    if not encoding.startswith("utf"):
        if notes is not None:
            notes.append(f"not Unicode; read as {encoding}")
        elif foreign := _OTHER_SCRIPT.search(data):
            line = data.count(b"\n", 0, foreign.start()) + 1
            raise Fault("has text in a code page that cannot be told for sure; save it as UTF-8", line=line)
    text = data.decode(encoding, "surrogateescape" if encoding.startswith("utf-8") else "replace")
    text = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode(_WESTERN, "replace"), text)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    if opening := _CODE_FENCE.match(text):  # copied from a page; the lines keep their numbers
        return opening[1] + text[opening.end() :].rstrip().removesuffix("```")
    return text
