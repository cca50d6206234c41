"""Two directions, several users or several radio technologies in one table."""

import re
from collections.abc import Sequence

import numpy as np

from scenarios.errors import Fault, listing, quote, unknown
from scenarios.fields import Direction
from scenarios.readers.cells import is_value
from scenarios.readers.columns import Column, example
from scenarios.readers.datafile import Reading
from scenarios.readers.meaning.advice import where_example
from scenarios.readers.selection import Labels, Mask
from scenarios.readers.table import Floats, Table

_PLAIN_MARKS = dict.fromkeys(["dl", "downlink", "downstream", "download"], Direction.DOWNLINK)
_PLAIN_MARKS |= dict.fromkeys(["ul", "uplink", "upstream", "upload"], Direction.UPLINK)
_PLAIN_MARKS |= dict.fromkeys(["pdsch", "pdcch", "pbch"], Direction.DOWNLINK)
_PLAIN_MARKS |= dict.fromkeys(["pusch", "pucch", "prach", "srs"], Direction.UPLINK)
_PLAIN_MARKS |= dict.fromkeys(["gnb->ue", "enb->ue", "bs->ue"], Direction.DOWNLINK)
_PLAIN_MARKS |= dict.fromkeys(["ue->gnb", "ue->enb", "ue->bs"], Direction.UPLINK)
# These mean a direction only in a column that is named for it: a port's state is up or down too.
_MARKS = _PLAIN_MARKS | dict.fromkeys(["d", "down", "in"], Direction.DOWNLINK)
_MARKS |= dict.fromkeys(["u", "up", "out"], Direction.UPLINK)
_DIRECTION_NAMES = "^(link|traffic|tx)?(dir|direction)$|^(dlul|uldl)$"
_FLAG_NAMES = "^is(dl|ul|downlink|uplink)$"
_FLAGS = dict.fromkeys(["1", "true", "yes"], True) | dict.fromkeys(["0", "false", "no"], False)
_USER_NAMES = (
    "^((c?rnti|imsi|imei|iccid|supi|msisdn)(hex|dec)?|nodeid|(ran|amf|du|cu|gnb)+ue(f1ap|ngap)?(id|index)"
    "|(ue|user|device|terminal|phone|subscriber|modem|cpe|handset)s?(id|index|idx|name|no|ip|addr|address)?)$"
)
_CELL_NAMES = r"^(nr|serving|phys?|physical)?(cell|pci|beam|ssb|carrier|componentcarrier|cc)(id|index|name)?$"
_TECHNOLOGY = re.compile(r"([2-5]G|NR|LTE|HS[DU]?PA|UMTS|WCDMA|GSM|EDGE)([-+ _/(].*|5G|NR)?", re.IGNORECASE)
_MOST_LABELS = 10
_MOST_RETURNS = 2
"""One device gets a new RNTI when it reconnects, and now and then an old one again."""
_MOST_SHARED_TIMES = 0.25
"""A log in whole seconds has two cells in one second at a handover, but not in this part of its rows."""


def marked_direction(column: Column, mark: str) -> str:
    if mark.lower() in _FLAGS and column.spells(_FLAG_NAMES):
        is_up = _FLAGS[mark.lower()] == column.spells("^isu")
        return Direction.UPLINK if is_up else Direction.DOWNLINK
    return _MARKS.get(mark.lower().rstrip("."), "")


def named_direction(column: Column) -> Direction | None:
    if column.says("ul", "upload", "upstream") or column.spells("^ul|uplink|pusch|pucch"):
        return Direction.UPLINK
    if column.says("dl", "download", "downstream") or column.spells("^dl|downlink|pdsch"):
        return Direction.DOWNLINK
    # Last, since UP is also the user plane.
    return Direction.DOWNLINK if column.says("down") else Direction.UPLINK if column.says("up") else None


def direction_column(table: Table, columns: Sequence[Column]) -> Column | None:
    """The first that is named as one, or else that holds nothing but marks such as DL and UL."""
    named = (column for column in columns if column.spells(f"{_DIRECTION_NAMES}|{_FLAG_NAMES}"))
    marked = (c for c in columns if table.marks(c) and all(m.lower() in _PLAIN_MARKS for m in table.marks(c)))
    return next(named, None) or next(marked, None)


def rows_of_direction(table: Table, column: Column, labels: Labels, direction: Direction) -> Mask:
    """All rows, if `where` has chosen by this column or it holds something else, such as a heading."""
    marks = labels.common()
    if column in table.selectors or not any(marked_direction(column, mark) for mark in marks):
        if len(marks) == 2 and np.count_nonzero(np.diff(labels.codes)) > _MOST_RETURNS:
            advice = f"choose the {direction} with `where`, as in {where_example(table, {column: marks[0]})}"
            raise Fault(f"mixes two directions ({quote(column.label)} has {listing(marks)}); {advice}")
        return np.ones(len(labels.codes), dtype=bool)
    keep = labels.where(lambda mark: marked_direction(column, mark) == direction)
    if not keep.any():
        advice = f"to use them all the same, set `where`, as in {where_example(table, {column: marks[0]})}"
        raise Fault(f"has no {direction} rows: {quote(column.label)} has only {listing(marks)}; {advice}")
    table.reading.columns["direction"] = column.label
    table.reading.skipped(int((~keep).sum()), f"rows that are not {direction}")
    return keep


def packets_of_direction(column: Column, labels: Labels, direction: Direction, reading: Reading) -> Mask:
    """Unlike a channel, traffic that was recorded in one direction may well be replayed in the other."""
    other_way = labels.where(lambda mark: marked_direction(column, mark) not in ("", direction))
    if other_way.all():
        reading.notes.append(f"every row is marked for the other direction, not the {direction}")
        return other_way
    if len(marks := labels.common()) > 1 and not any(marked_direction(column, mark) for mark in marks):
        reading.notes.append(
            f"the directions {listing(marks)} are replayed as one flow (set `where` to choose)"
        )
    what = f"rows that are not {direction} (set `filter: {{direction: both}}` to keep them)"
    reading.skipped(int(other_way.sum()), what)
    return ~other_way


def columns_of_direction(columns: Sequence[Column], direction: Direction) -> list[Column]:
    """Those named for this direction, or failing any, those not named for the other."""
    own = [column for column in columns if named_direction(column) == direction]
    return own or [column for column in columns if not named_direction(column)] or list(columns)


def is_extreme(column: Column) -> bool:
    """Whether it holds the least or the most of each step, beside which a file usually has the mean."""
    words = Column(0, re.sub(r"(/|per[ _]?)min", "", column.own.name, flags=re.IGNORECASE))
    return words.says("min", "minimum", "max", "maximum", "peak", "best", "worst")


def refuse_both_sides(columns: Sequence[Column], role: str, direction: Direction) -> None:
    """Whether rx is the downlink depends on who counted, which a file does not say."""
    received = [c for c in columns if c.says("rx", "in", "recv", "received") or c.spells("^if(hc)?in|^rx")]
    sent = [c for c in columns if c.says("tx", "out", "sent", "transmitted") or c.spells("^if(hc)?out|^tx")]
    if received and sent:
        at_device = (received if direction == Direction.DOWNLINK else sent)[0]
        raise Fault(
            f"has both {received[0].label} and {sent[0].label}; say which is the {direction} with `columns`, "
            f"as in {example({role: at_device.reference})} if they were counted at the device"
        )


def source_columns(table: Table, columns: Sequence[Column]) -> list[Column]:
    """Those that may say whose measurement a row is: users first, then cells, then any few labels."""
    named = [c for names in (_USER_NAMES, _CELL_NAMES) for c in columns if c.spells(names)]
    labels = (
        c
        for c in columns
        if 1 < len(table.marks(c)) <= _MOST_LABELS and not any(map(is_value, table.marks(c)))
    )
    return list(dict.fromkeys([*named, *labels]))


def refuse_several_sources(table: Table, column: Column, labels: Labels, times: Floats) -> None:
    """Users or cells that follow one another may be one device on the move. Side by side they are not."""
    order = np.argsort(times, kind="stable")
    order = order[labels.where(bool)[order]]
    marks = Labels(labels.values, labels.codes[order]).common()
    if len(marks) < 2:
        return
    changes = np.diff(labels.codes[order]) != 0
    is_user = column.spells(_USER_NAMES)
    returns = changes.sum() - (len(marks) - 1)
    at_once = (changes & (np.diff(times[order]) == 0)).mean()
    if at_once > _MOST_SHARED_TIMES or (is_user and returns > _MOST_RETURNS):
        best = max(marks, key=lambda mark: bool(re.search("si?nr|cqi|mcs", mark.lower())))
        advice = f"choose one with `where`, as in {where_example(table, {column: best})}"
        found = f"{quote(column.label)} has {listing(marks)}"
        raise Fault(f"mixes several {'users' if is_user else 'series'} ({found}); {advice}")
    if is_user:
        note = f"rows of several {column.label} follow one another, and are read as one user"
        table.reading.notes.append(f"{note} (set `where` to choose)")


def generation(name: str) -> str:
    if re.search(r"5G|(?<![A-Z])NR|^N?SA$|EN-?DC", name.upper()):
        return "5G"
    return "LTE" if re.search("LTE|4G", name.upper()) else name.upper()


def named_generation(column: Column) -> str | None:
    """The technology that a column's name gives, as in `5G_CQI` or `LTE SINR`."""
    if column.says("nr", "ss") or column.spells(r"(?<!\d)5g(?!hz)|^nr|pscell"):
        return "5G"
    if column.says("lte", "eutra", "eutran") or column.spells(r"(?<!\d)4g(?!hz)|^lte"):
        return "LTE"
    return "3G" if column.says("umts", "wcdma", "hspa") or column.spells(r"(?<!\d)3g(?!hz|pp)") else None


def is_technology(column: Column) -> bool:
    return column.spells("^((network|net|radio|access)(mode|tech|technology|type)|rat(type)?|tech(nology)?)$")


def technology_column(table: Table, columns: Sequence[Column]) -> Column | None:
    """The first that is named as one, or else that holds the names of radio technologies."""
    marked = (c for c in columns if table.marks(c) and all(map(_TECHNOLOGY.fullmatch, table.marks(c))))
    return next(filter(is_technology, columns), None) or next(marked, None)


def rows_of_technology(labels: Labels, wanted: str | None, reading: Reading) -> Mask:
    """By default the 5G rows, or failing those the LTE rows, whose CQI means much the same."""
    present = dict.fromkeys(map(generation, labels.common()))
    choice = generation(wanted or next((name for name in ("5G", "LTE") if name in present), "all"))
    if choice != "ALL" and choice not in present:
        raise Fault(unknown("technology", choice, [*present, "all"]), "technology")
    keep = labels.where(lambda name: choice in ("ALL", generation(name)))
    reading.skipped(int((~keep).sum()), f"rows that are not {choice} (set `technology` to choose)")
    if wanted is None and choice != "5G":
        reading.notes.append(f"no row is marked 5G; the log has {listing(present) or 'no marks'}")
    return keep
