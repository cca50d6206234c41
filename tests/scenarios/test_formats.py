"""Workbooks, JSON and srsRAN's console, each beside the same rows as CSV."""

import gzip
import io
import json
import zipfile
from datetime import datetime, time, timedelta

import pandas as pd
import pytest

from scenarios.readers.formats import grid, json_table
from scenarios.readers.formats import workbook as xlsx

START = datetime(2024, 3, 5, 23, 59, 58)
EPOCH = 1_709_632_800
CQI = [9, 12, 7, 10]
CLEAN = "time,cqi\n" + "".join(f"{second},{cqi}\n" for second, cqi in enumerate(CQI))
RECORDS = [{"timestamp": EPOCH + second, "cqi": cqi} for second, cqi in enumerate(CQI)]
LOG = [["Time", "CQI"], *([START + timedelta(seconds=second), cqi] for second, cqi in enumerate(CQI))]


def lines(records, **options):
    return "".join(json.dumps(record, **options) + "\n" for record in records)


def srsran(record, *others):
    users = [
        {"ue_container": {"rnti": 17921 + n, "cqi": cqi}} for n, cqi in enumerate([record["cqi"], *others])
    ]
    return {
        "timestamp": record["timestamp"],
        "events": [{"rnti": 1, "slot": 2}, {"rnti": 2}],
        "ue_list": users,
    }


FRAME = pd.DataFrame(RECORDS)
JSON = {
    "array": json.dumps(RECORDS, indent=2),
    "wrapped": json.dumps({"device": "modem", "version": 2, "data": {"samples": RECORDS}}),
    "lines": lines(RECORDS),
    "indented in a row": lines(RECORDS, indent=1),
    "UTF-16": lines(RECORDS).encode("utf-16"),
    "gzip": gzip.compress(lines(RECORDS).encode()),
    "edited": "// a drive\n" + json.dumps(RECORDS, indent=1).replace("}\n]", "}, // last\n]"),
    "copied from a page": f"```json\n{lines(RECORDS)}```\n",
    "nested": lines({"meta": {"ts": r["timestamp"]}, "nr": {"dl": {"cqi": str(r["cqi"])}}} for r in RECORDS),
    "with neighbours": lines(
        r | {"neighbours": [{"cqi": 1, "rat": "LTE"}, {"cqi": 2, "rat": "LTE"}]} for r in RECORDS
    ),
    "with other events": lines([{"event": "attach"}, *RECORDS, {"timestamp": EPOCH + 9, "cqi": None}]),
    "srsRAN": lines(map(srsran, RECORDS)),
    "keyed by time": json.dumps({str(r["timestamp"]): {"cqi": r["cqi"]} for r in RECORDS}),
    "lists": json.dumps(FRAME.to_dict("list")),
    **{f"pandas {orient}": FRAME.to_json(orient=orient) for orient in ("columns", "split", "index", "table")},
}


@pytest.mark.parametrize("form", JSON)
def test_json_reads_like_csv(read, form):
    assert read.channel(JSON[form])[0] == read.channel(CLEAN)[0]


def test_a_nested_field_is_named_by_its_path_or_its_end(read, advised):
    text = lines(srsran(record, 3) for record in RECORDS)
    assert advised(read.channel, text)[0].values.tolist() == CQI
    log, source = read.channel(text, columns={"cqi": "cqi"}, where={"ue_container.rnti": 17922})
    assert (set(log.values), source.columns["cqi"]) == ({3}, "ue_list.ue_container.cqi")


def test_a_record_counts_once_however_many_items_its_lists_have(read):
    packets = [
        {"time": n / 2, "size": 100, "hops": [{"ttl": 3}, {"ttl": 2}], "flags": [1, 0]} for n in range(4)
    ]
    assert read.trace(lines(packets))[1].rows_used == 4


def test_iperfs_json_gives_its_rate(read):
    intervals = [
        {"sum": {"start": n, "end": n + 1, "bytes": 125_000, "bits_per_second": 1e6}} for n in range(5)
    ]
    report = {"start": {"timestamp": {"timesecs": EPOCH}, "test_start": {"bytes": 0}}, "intervals": intervals}
    recording, source = read.trace(json.dumps(report))
    assert (source.mean_rate, recording.bits.max() <= 1400 * 8) == (1e6, True)


def test_a_prometheus_range_is_a_load(read):
    values = [[EPOCH - 36_000 + 21_600 * n, str(load)] for n, load in enumerate([1, 2, 4, 3])]
    answer = {"status": "success", "data": {"result": [{"metric": {"job": "upf"}, "values": values}]}}
    assert read.load(json.dumps(answer))[0].values.tolist() == [0.25, 0.5, 1, 0.75]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines(RECORDS)[:-6], "line 4: is not valid JSON: Expecting ':' delimiter; is it truncated?"),
        (lines([*RECORDS, {"timestamp": EPOCH + 5, "cqi": "1O"}]), "record 5: '1O' in 'cqi' is not a number"),
        ('{"a": "b"}', "no records with numbers"),
        pytest.param('{"a":' * 30 + "1" + "}" * 30, "deeper than the limit of 20", id="deep"),
        pytest.param("[" * 30 + "1" + "]" * 30, "deeper than the limit of 20", id="deep lists"),
        pytest.param("[" * 100_000, "deeper than the limit of 20", id="very deep"),
        pytest.param(lines({f"key{n}": 1} for n in range(2001)), "limit of 2000 columns", id="wide"),
    ],
)
def test_bad_json_is_refused_with_its_cause(read, refusal, text, cause):
    assert cause in refusal(read.channel, text).message


def test_a_sheet_with_a_title_and_dates_reads_like_csv(read, workbook):
    titled = [
        ["Drive test 2024"],
        ["Exported", START],
        [],
        *([None, *row] for row in LOG),
        [],
        ["Average", None, 9.5],
    ]
    log, source = read.channel(workbook(Notes=[["Read me"]], Drive=titled))
    assert (log, source.format, source.sheet) == (read.channel(CLEAN)[0], "xlsx", "Drive")


def test_one_of_several_sheets_is_chosen_by_name_or_number(read, refusal, advised, workbook):
    book = workbook(North=LOG, South=[LOG[0], *([moment, 3] for moment, _ in LOG[1:])])
    assert advised(read.channel, book)[0].values.tolist() == CQI
    assert (
        set(read.channel(book, sheet="south")[0].values) == set(read.channel(book, sheet=2)[0].values) == {3}
    )
    assert "did you mean 'South'" in refusal(read.channel, book, sheet="Sout").message
    assert "no workbook" in refusal(read.channel, CLEAN, sheet="South").message


@pytest.mark.parametrize("spelling", ["hh:mm", "[h]:mm"])
def test_times_of_day_and_percentages_are_read_as_the_sheet_shows_them(read, workbook, spelling):
    def edit(book, sheet):
        for row, load in enumerate([0.125, 0.25, 0.5, 0.375, 0.125], 1):
            sheet.write(row, 0, (row - 1) / 4, book.add_format({"num_format": spelling}))
            sheet.write(row, 1, load, book.add_format({"num_format": "0%"}))

    profile, _ = read.load(workbook(edit, Day=[["Time", "PRB use"]]))
    assert ((profile.times / 3600).tolist(), profile.values.tolist()) == (
        [0, 6, 12, 18],
        [0.25, 0.5, 1, 0.75],
    )


def test_a_date_in_merged_cells_holds_for_all_their_rows(read, workbook):
    def edit(book, sheet):
        for first, day in ((1, 5), (3, 6)):
            sheet.merge_range(first, 0, first + 1, 0, "")
            sheet.write_datetime(first, 0, datetime(2024, 3, day))

    rows = [["Date", "Time", "Load"], *([None, f"{time(hour):%H:%M}", 1.125] for hour in (0, 12, 0, 12))]
    assert (read.load(workbook(edit, Days=rows))[0].times / 3600).tolist() == [0, 12, 24, 36]


def test_a_bad_cell_is_named_by_sheet_row_and_column(read, refusal, workbook):
    book = workbook(Drive=[["Title"], [], *LOG, [START, "1O"]])
    assert "sheet 'Drive', row 8, column B: '1O'" in refusal(read.channel, book).message


def with_part(book, name, content):
    stream = io.BytesIO(book)
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


def test_workbooks_and_json_past_a_limit_are_refused(read, refusal, workbook, monkeypatch):
    book = workbook(Drive=LOG)
    assert "no whole xlsx workbook" in refusal(read.channel, book[:-40]).message
    assert "entities" in refusal(read.channel, with_part(book, "xl/a.xml", '<!ENTITY a "b">')).message
    monkeypatch.setattr(xlsx, "MOST_UNPACKED_BYTES", 10**6)
    assert (
        "unpacks to more than the limit of 1 MB"
        in refusal(read.channel, with_part(book, "a", bytes(10**6))).message
    )
    monkeypatch.setattr(grid, "MOST_CELLS", 7)
    for content in (book, JSON["lines"]):
        assert "limit of 7 cells" in refusal(read.channel, content).message
    monkeypatch.setattr(json_table, "MOST_TEXT_BYTES", 50)
    assert "larger than the limit" in refusal(read.channel, JSON["lines"]).message


CONSOLE_HEAD = """
          |--------------------DL---------------------|-------------UL-------------
 pci rnti | cqi  ri  mcs  brate   ok  nok  (%)  dl_bs | pusch  rsrp  mcs  brate   ok
"""
CONSOLE_ROW = "   1 {} | {:>3}   1   27   1.2M  471    0   0%    359 | {:>5}   ovl   28    28k  443\n"


def test_srsrans_console_gives_each_direction_among_its_other_messages(read, advised, edited, saved):
    rows = [CONSOLE_ROW.format(4601, cqi, cqi + 10.5) for cqi in CQI]
    text = "==== gNB started ===\nType <t> to view trace\n" + CONSOLE_HEAD + "".join(rows[:2])
    text += "Late: 2; Underflow: 0; Overflow: 0;\n" + CONSOLE_HEAD + "".join(rows[2:]) + "Stopping ..\n"
    assert advised(read.channel, text)[0] == read.channel(CLEAN)[0]
    uplink = (
        edited({"cells.0.uplink": {"channel": {"file": str(saved(text)), "step": "1 s"}}}).cells[0].uplink
    )
    assert uplink.channel.log.values.tolist() == [cqi + 10.5 for cqi in CQI]


def test_one_user_of_a_console_is_a_step_apart(read, advised):
    text = CONSOLE_HEAD + "".join(
        CONSOLE_ROW.format(4601, cqi, 9) + CONSOLE_ROW.format("4a02", "n/a", 9) for cqi in CQI
    )
    assert advised(read.channel, text, step="1 s")[0] == read.channel(CLEAN)[0]


def iperf(*streams, seconds=4):
    spans = [*((n, n + 1) for n in range(seconds)), (0, seconds)]
    rows = (
        f"[{stream:>3}]  {start:5.2f}-{end:.2f}   sec  1.25 MBytes  {rate}/sec    0\n"
        for start, end in spans
        for stream, rate in streams
    )
    return "Connecting to host a\n[ ID] Interval      Transfer     Bitrate    Retr\n" + "".join(rows)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        (iperf((5, "1.50 Mbits")), 1.5e6),
        (iperf((5, "500 Kbits"), (7, "500 Kbits"), ("SUM", "1.00 Mbits")), 1e6),
        (iperf((5, "100 KBytes")), 100 * 1024 * 8),
    ],
    ids=["one stream", "parallel", "bytes"],
)
def test_what_iperf_prints_gives_its_rate(read, text, rate):
    source = read.trace(text)[1]
    assert (source.duration, source.mean_rate) == (4, pytest.approx(rate))


def test_iperf_needs_one_test_with_intervals(read, refusal):
    assert "a second test" in refusal(read.trace, 2 * iperf((5, "1.50 Mbits"))).message
    assert "`-i 1`" in refusal(read.trace, iperf((5, "1.50 Mbits"), seconds=1)).message


def test_tsharks_io_statistics_are_volumes(read):
    rows = "".join(f"| {n} <> {end} | 100 | 125000 |\n" for n, end in enumerate([1, 2, 3, 4, "Dur"]))
    source = read.trace(f"=====\n| Interval | Frames | Bytes |\n|-----|\n{rows}=====\n")[1]
    assert (source.duration, source.mean_rate) == (5, 1e6)
