"""Values that are not what their role suggests are read rightly, or refused with a key that works."""

import numpy as np
import pytest

from scenarios.readers import rate_trace

HOUR = 3600
DAY = [3, 2, 1, 1, 1, 2, 4, 6, 8, 7, 7, 8, 9, 8, 7, 7, 8, 9, 10, 12, 20, 11, 7, 5]
SENT = [125_000 * share for share in (1, 2, 1, 0, 1, 1, 3, 1, 0, 1, 1, 0)]  # 1 Mbit/s in steps of 1 s
TOTALS = np.cumsum([0, *SENT])


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=False))


def hourly(profile):
    return [round(20 * profile.at(hour * HOUR), 6) for hour in range(24)]


def notes(result):
    return "\n".join(result[1].notes)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("rx_bytes", TOTALS),
        ("ifHCOutOctets", TOTALS + 10**15),
        ("ifInOctets", (TOTALS + 2**32 - 600_000) % 2**32),
        ("node_network_receive_bytes_total", TOTALS + 7),
        ("Cumulative (kB)", TOTALS / 1000),
        ("Bytes", TOTALS + 10**8),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_counter_gives_its_differences(read, name, values, order):
    recording, source = read.trace(table(f"time (s),{name}", range(13)[::order], values[::order]))
    assert (source.mean_rate, recording.mean_rate, source.peak_rate) == pytest.approx((1e6, 1e6, 3e6))
    assert recording.bits.max() <= 1400 * 8


def test_a_counter_that_restarts_keeps_the_rate_around_it(read):
    totals = [*range(10**6, 2 * 10**6, 125_000), *range(40_000, 10**6, 125_000)]
    result = read.trace(table("time (s),tx_bytes", range(99), totals))
    assert (result[1].mean_rate, "restarts in 1 steps" in notes(result)) == (pytest.approx(1e6), True)


@pytest.mark.parametrize("failed", [[5], [5, 6], [3, 9]])
def test_a_poll_that_failed_is_no_restart(read, failed):
    totals = 10**9 + 125_000 * np.arange(30)
    totals[failed] = 0
    _, source = read.trace(table("time (s),rx_bytes", range(30), totals))
    assert (source.mean_rate, source.peak_rate) == pytest.approx((1e6, 1e6))


@pytest.mark.parametrize(
    "header", ["up_kbps,down_kbps", "Min rate (kbit/s),Mean rate (kbit/s)", "peak_kbps,mean_kbps"]
)
def test_of_several_rates_a_flow_takes_the_mean_of_its_direction(read, header):
    _, source = read.trace(table(f"time (s),{header}", range(8), [7] * 8, [1000] * 8))
    assert source.mean_rate == pytest.approx(1e6)


def test_a_mean_sinr_comes_before_the_best_of_each_step(read):
    assert set(read.channel(table("time,Max SINR,Avg SINR", range(4), [30] * 4, [12] * 4))[0].values) == {12}


def test_a_column_that_only_rises_is_refused_unless_its_name_settles_it(read, refusal, advised):
    text = table("time (s),Bytes", range(13), TOTALS)
    assert advised(read.trace, text)[1].mean_rate == pytest.approx(1e6)
    assert read.trace(text, counter=False)[0].bits.max() == 8 * TOTALS[-1]
    totals = table("hour,Traffic (GB)", range(25), np.cumsum([0, *DAY]))
    assert hourly(advised(read.load, totals)[0]) == DAY
    assert "only rises" in notes(read.load(table("hour,load", range(24), range(1, 25))))
    assert "never rises" in refusal(read.load, "hour,load\n0,3\n12,2\n", counter=True).message


@pytest.mark.parametrize(
    ("name", "totals"),
    [
        ("Data used (MB)", 100 + np.arange(13) / 8),
        ("rx_bytes", [*range(0, 1_500_000, 125_000), 1_374_000]),
        ("rx_bytes", np.arange(13) * 1_500_000_000 % 2**32),
    ],
    ids=["megabytes", "one slip", "many wraps"],
)
def test_what_may_be_a_counter_is_never_read_as_sizes(read, refusal, name, totals):
    assert "`counter: true`" in refusal(read.trace, table(f"time (s),{name}", range(13), totals)).message


def test_a_column_of_units_holds_for_each_row(read):
    values, units = (
        [100 * load if load < 10 else load / 10 for load in DAY],
        ["kbit/s" if load < 10 else "Mbit/s" for load in DAY],
    )
    profile, source = read.load(table("hour,value,unit", range(24), values, units))
    assert (hourly(profile), source.peak_rate) == (DAY, 2e6)


def test_day_numbers_are_told_from_seconds_since_midnight(read):
    days = [f"{45366 + second / 86400:.9f}" for second in (36000, 36001, 36003)]
    assert read.channel(table("time,cqi", days, [7] * 3))[0].times.tolist() == [0, 1, 3]
    assert read.channel(table("time,cqi", [45366.25, 45366.5, 45367], [7] * 3))[0].times.tolist() == [
        0,
        0.25,
        0.75,
    ]


def test_counters_of_both_sides_or_of_several_ports_need_a_choice(read, advised):
    both = table("time (s),rx_bytes,tx_bytes", range(13), TOTALS, TOTALS // 10)
    assert advised(read.trace, both)[1].mean_rate == pytest.approx(1e6)
    ports = table(
        "time (s),port,rx_bytes", np.repeat(range(13), 2), ["a", "b"] * 13, np.c_[TOTALS, TOTALS * 9].flat
    )
    assert advised(read.trace, ports)[1].mean_rate == pytest.approx(1e6)


@pytest.mark.parametrize(
    ("header", "values", "keys"),
    [
        ("Time (s),Throughput (Mbit/s)", [sent * 8 / 1e6 for sent in SENT], {}),
        ("Time (s),rate_kbps", [sent * 8 / 1e3 for sent in SENT], {}),
        ("Time (s),Bytes/s", SENT, {}),
        ("Time (s),bits_per_second", [sent * 8 for sent in SENT], {}),
        (
            "Time (s),N3",
            [f"{sent / 125} kb/s" if sent < 2e5 else f"{sent / 125e3} Mb/s" for sent in SENT],
            {},
        ),
        ("Time (s),DL_bitrate", [sent / 125 for sent in SENT], {"rate_unit": "kbit/s"}),
        ("Time (s),Volume (kB)", [sent / 1e3 for sent in SENT], {}),
        ("Time (s),rx_bytes", SENT, {}),
        ("Interval (s),Bytes", SENT, {}),
        ("Time (s),x", SENT, {"columns": {"volume": "x"}, "size_unit": "B"}),
    ],
)
def test_rates_and_volumes_become_packets_within_their_steps(read, header, values, keys):
    recording, source = read.trace(table(header, range(12), values), **keys)
    assert (source.mean_rate, source.duration, source.rows_used) == pytest.approx((1e6, 12, 12))
    assert np.histogram(recording.times, 12, (0, 12), weights=recording.bits / 8)[0] == pytest.approx(
        SENT, abs=9000
    )


@pytest.mark.parametrize("name", ["Bytes Received/sec", "InOctetsPerSec", "bytes_out_per_second"])
def test_bytes_in_a_second_are_a_rate_at_any_step(read, name):
    assert read.trace(table(f"time (s),{name}", range(0, 120, 10), SENT))[1].mean_rate == pytest.approx(1e6)


def test_a_rate_with_no_unit_is_refused(read, refusal):
    assert "`rate_unit`" in refusal(read.trace, table("Time (s),DL_bitrate", range(12), SENT)).message


def test_a_long_record_of_rates_keeps_them_in_shorter_steps(read, monkeypatch):
    monkeypatch.setattr(rate_trace, "_USUAL_PACKETS", 5000)
    recording, source = read.trace(table("hour,Gbit/s", range(24), DAY))
    assert (recording.mean_rate, source.duration) == pytest.approx((np.mean(DAY) * 1e9, 24 * HOUR))
    assert len(recording.times) < 5100


def test_gaps_under_the_name_of_a_time_are_refused(read, advised):
    text = table("Time (s),Length", [0.02, 0.01, 0.01, 0.06, 0.02] * 4, [100] * 20)
    assert advised(read.trace, text)[0].duration == pytest.approx(0.48)


def test_a_table_that_marks_directions_gives_the_flows_own(read):
    text = table("time (s),dir,size", range(6), ["DL", "UL"] * 3, [900, 50] * 3)
    assert set(read.trace(text)[0].bits / 8) == {900}
    assert set(read.trace(text, filter={"direction": "both"})[0].bits / 8) == {900, 50}


def test_mixed_units_in_cells_are_converted_and_foreign_ones_refused(read, refusal):
    recording, _ = read.trace("time,size\n500 ms,900 B\n1.5 s,1.2 kB\n")
    assert (recording.times.tolist(), (recording.bits / 8).tolist()) == ([0, 1], [900, 1200])
    assert "line 3: '5 ms'" in refusal(read.trace, "time,size\n0.5,900 B\n1.5,5 ms\n").message


def test_tshark_lists_a_tunnels_ports_and_addresses_in_one_cell(read):
    rows = [
        "0.0\t1.1.1.1,10.0.0.7\t2.2.2.2,9.9.9.9\t\t\t2152,443\t2152,5000\t100",
        "0.1\t1.1.1.1\t2.2.2.2\t80\t4430\t\t\t200",
    ]
    header = (
        "frame.time_relative\tip.src\tip.dst\ttcp.srcport\ttcp.dstport\tudp.srcport\tudp.dstport\tframe.len"
    )
    text = "\n".join([header, *rows, *(row.replace("0.", "1.", 1) for row in rows)])
    assert set(read.trace(text, filter={"port": 443})[0].bits / 8) == {100}


@pytest.mark.parametrize(
    ("name", "values", "keys"),
    [
        ("sinrLinear", [10, 100, 1000], {}),
        ("snr_lin", [10, 100, 1000], {}),
        ("SINR (ratio)", [10, 100, 1000], {}),
        ("SINR (0.1 dB)", [100, 200, 300], {}),
        ("SINR", ["10 dB", "20 dB", "30 dB"], {}),
        ("SINR", [10, 100, 1000], {"snr_unit": "linear"}),
        ("SINR", [100, 200, 300], {"snr_unit": "0.1 dB"}),
    ],
)
def test_an_sinr_is_brought_to_decibels(read, name, values, keys):
    assert read.channel(table(f"time,{name}", range(3), values), **keys)[0].values == pytest.approx(
        [10, 20, 30]
    )


def test_a_range_that_no_radio_has_is_refused_but_a_sentinel_is_skipped(read, refusal, advised):
    assert advised(read.channel, table("time,SINR", range(4), [10, 100, 1e3, 1e4]))[0].values[
        -1
    ] == pytest.approx(40)
    assert "no CQI" in refusal(read.channel, table("time,CQI", range(5), [9, 14, 22, 27, 30])).message
    result = read.channel(table("time,SINR", range(4), [10, 255, 255, 12]))
    assert (result[0].values.tolist(), "assumed dB (set `snr_unit" in notes(result)) == ([10, 12], True)


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("Dir", ["D", "U"]),
        ("Link", ["Downlink", "Uplink"]),
        ("Channel", ["PDSCH", "PUSCH"]),
        ("Channel", ["PDSCH", "PUCCH"]),
    ],
)
def test_a_log_of_both_directions_gives_each_its_rows(read, name, marks):
    text = table(f"time,{name},SINR (dB)", [0, 0, 1, 1, 2, 2], marks * 3, [4, 25] * 3)
    assert (read.channel(text)[1].summary, read.uplink(text).summary) == (
        "SINR 4 dB, mean 4 dB",
        "SINR 25 dB, mean 25 dB",
    )


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("direction", ["UL", "UL"]),
        ("direction", [0, 1]),
        ("IMSI", ["00101", "00102"]),
        ("rnti", ["4e01", "4e02"]),
        ("PCI", [7, 8]),
        ("Operator", ["A", "B"]),
    ],
)
def test_a_mixed_log_or_one_of_the_other_direction_is_refused_until_where_chooses(read, advised, name, marks):
    times = range(8) if marks[0] == marks[1] else np.repeat(range(4), 2)
    log, _ = advised(
        read.channel, table(f"time,{name},CQI", times, marks * 4, [5, 5 if marks[0] == marks[1] else 12] * 4)
    )
    assert set(log.values) == {5}


@pytest.mark.parametrize("name", ["ue_ip", "ran_ue_id", "subscriber"])
def test_users_that_report_in_no_fixed_order_need_a_choice(read, advised, name):
    users = [1, 1, 2, 1, 2, 2, 1, 1, 1, 2, 1, 2]
    log, _ = advised(read.channel, table(f"time,{name},CQI", range(12), users, [5 * user for user in users]))
    assert set(log.values) == {5}


def test_a_log_with_a_row_for_each_metric_is_advised_to_take_the_sinr(read, refusal):
    text = table("time,metric,value", np.repeat(range(4), 2), ["rsrq", "sinr"] * 4, [-11, 16] * 4)
    assert "{metric: sinr}" in refusal(read.channel, text, columns={"sinr": "value"}).message


def test_a_device_that_moves_or_reconnects_is_one_user(read):
    text = table(
        "time,rnti,pci,direction,CQI", range(8), [70] * 4 + [71] * 4, [1, 2] * 4, "NNNNNNSS", [9] * 8
    )
    assert read.channel(text)[1].rows_used == 8


@pytest.mark.parametrize(
    ("older", "newer"),
    [("LTE CQI", "NR_CQI"), ("CQI", "nrCqi"), ("4G CQI", "NR5G SINR"), ("CQI (LTE)", "CQI")],
)
def test_a_column_of_5g_comes_before_an_older_one(read, older, newer):
    assert read.channel(table(f"time,{older},{newer}", range(2), [14, 14], [6, 6]))[0].values.tolist() == [
        6,
        6,
    ]


def test_technology_chooses_among_columns_too(read):
    assert read.channel("time,5G_CQI,4G_CQI\n0,6,14\n1,6,14\n", technology="LTE")[0].values.tolist() == [
        14,
        14,
    ]


def twelve(hour):
    return (hour - 1) % 12 + 1, "AM" if hour % 24 < 12 else "PM"


@pytest.mark.parametrize(
    "spell",
    [
        lambda h: f"{h:02}:00 \N{EN DASH} {(h + 1) % 24:02}:00",
        lambda h: f"{h}:00-{h}:59",
        lambda h: f"{h:02}:00:00-{h + 1:02}:00:00",
        lambda h: f"{h}-{h + 1}",
        lambda h: f"{h:02}-{(h + 1) % 24:02}",
        lambda h: f"{h}h-{h + 1}h",
        lambda h: "{} {} to {} {}".format(*twelve(h), *twelve(h + 1)),
        lambda h: "{}-{}{}".format(twelve(h)[0], *twelve(h + 1)),
        lambda h: "{} {}".format(*twelve(h)),
        lambda h: f"2024-03-05 {h:02}:00-{h + 1:02}:00",
        lambda h: f"2024-03-05 {h:02}:00 - 2024-03-05 {h:02}:59",
        lambda h: f"2024-03-05T{h:02}:00:00-05:00",
        lambda h: f"2024-03-05 {h:02}:00:00 +0530",
        lambda h: f"05.03.2024 {h:02}:00 GMT+9",
        lambda h: f"Tue Mar  5 {h:02}:00:00 JST 2024",
        lambda h: f"Mar  5 {h:02}:00:00",
        lambda h: f"05/Mar/2024:{h:02}:00:00 +0900",
    ],
)
def test_a_load_keeps_the_hours_that_its_file_shows(read, spell):
    profile, _ = read.load(table("Hour,Traffic (GB)", map(spell, range(24)), DAY))
    assert (profile.period, hourly(profile)) == (24 * HOUR, DAY)


def test_a_load_follows_the_clocks_when_they_go_back(read):
    stamps = [f"2024-10-27T{h:02}:00+02:00" for h in range(3)] + [
        f"2024-10-27T{h:02}:00+01:00" for h in range(2, 24)
    ]
    assert hourly(read.load(table("time,load", stamps, [*DAY[:3], *DAY[2:]]))[0]) == DAY


def test_volumes_of_uneven_intervals_are_divided_by_their_lengths(read):
    profile, source = read.load(
        "Hours,Traffic (GB)\n00:00-06:00,6\n06:00-18:00,24\n18:00-20:00,8\n20:00-24:00,4\n"
    )
    assert (profile.values.tolist(), source.peak_rate) == (
        [0.25, 0.5, 1, 0.25],
        pytest.approx(4 * 8e9 / HOUR),
    )


def test_a_load_takes_the_column_or_the_rows_of_its_direction(read):
    wide = table("hour,UL (Mbit/s),DL (Mbit/s)", range(24), DAY[::-1], DAY)
    long = table(
        "hour,direction,load", np.repeat(range(24), 2), ["UL", "DL"] * 24, np.c_[DAY[::-1], DAY].flat
    )
    assert hourly(read.load(wide)[0]) == hourly(read.load(long)[0]) == DAY


def test_the_advised_series_is_found_beyond_the_first_rows_and_by_several_labels(read, advised):
    rows = [
        (t, site, band, 1 + t % 7, t % 2) for site in ("A: 1", "B") for band in (7, 78) for t in range(288)
    ]
    text = table("minute,site,band,load,alarms", *zip(*((5 * t, *rest) for t, *rest in rows), strict=True))
    assert advised(read.load, text)[1].rows_used == 288


@pytest.mark.parametrize(
    "text",
    [
        "Time,CQI\n1/2/24 11:59:59 PM,7\n2/2/24 12:00:00 AM,7\n",
        "Time,CQI\n01.02.2024 23:59:59.0,7\n02.02.2024 00:00:00.0,7\n",
        "Date,Time,CQI\n01/02/2024,23:59:59,7\n02/02/2024,00:00:00,7\n",
    ],
)
def test_the_advised_time_format_fits_the_file(read, advised, text):
    assert advised(read.channel, text)[0].times.tolist() == [0, 1]


def test_a_time_format_serves_a_load_and_passes_midnight(read, refusal):
    text = table("Time,load", [f"day 1 at {hour} o'clock" for hour in range(24)], DAY)
    assert "`time_format`" in refusal(read.load, text).message
    assert hourly(read.load(text, time_format="day %d at %H o'clock")[0]) == DAY
    assert read.channel("Time,CQI\n235959,7\n000001,8\n", time_format="%H%M%S")[0].values.tolist() == [7, 8]


def test_a_table_with_no_times_takes_a_step_that_missing_values_keep(read, advised):
    assert advised(read.channel, "rsrp,cqi\n-90,9\n-91,\nrsrp,cqi\n-90,11\n")[0].times.tolist() == [0, 2]
    assert read.trace("size\n100\n300\n200\n", step="20 ms")[1].mean_rate == pytest.approx(80e3)
    assert read.load("load\n1\nN/A\n4\n2\n", step="6 h")[0].at(12 * HOUR) == 1


@pytest.mark.parametrize(
    ("name", "bits"),
    [
        ("rxkB/s", 8e3),
        ("uplinkBps", 8),
        ("DLMbps", 1e6),
        ("DataVolumeMBytes", 8e6),
        ("volume_gigabits", 1e9),
        ("sizekB", 8e3),
        ("num_bytes", 8),
        ("downlink_bytes", 8),
    ],
)
def test_a_multiple_in_a_name_is_told_from_the_word_before_it(read, name, bits):
    assert read.trace(table(f"time (s),{name}", range(8), [1, 3] * 4))[1].mean_rate == pytest.approx(2 * bits)


def test_series_that_take_turns_at_times_of_their_own_need_a_choice(read, advised):
    times = [10 * (row // 2) + row % 2 for row in range(24)]
    totals = [10**7 + (500 if row % 2 else 1_250_000) * (row // 2) for row in range(24)]
    ports = table("time (s),port,ifHCInOctets", times, ["a", "b"] * 12, totals)
    assert advised(read.trace, ports)[1].mean_rate == pytest.approx(1e6)
    plain = ports.replace("ifHCInOctets", "bytes")
    assert advised(read.trace, plain)[1].mean_rate == pytest.approx(1e6)
    receivers = table("time (s),rx_id,sinr_db", times, [4, 5] * 12, [20, 3, 21, 4] * 6)
    assert set(advised(read.channel, receivers)[0].values) == {20, 21}
    sectors = table("time (s),sector,load", times, [1, 2] * 12, [20, 3, 10, 4] * 6)
    assert set(advised(read.load, sectors)[0].values) == {1, 0.5}


def test_what_takes_turns_within_one_series_is_no_mixture(read):
    steady = table("time (s),worker_id,sinr_db", range(24), [1, 2] * 12, range(24))
    bands = table(
        "time (s),rat,band,sinr_db", range(24), ["NR", "LTE"] * 12, ["n78", "B3"] * 12, [20, 3] * 12
    )
    flows = table("time (s),app,bytes", range(24), ["voice", "video"] * 12, [100, 9000] * 12)
    assert [read.channel(log)[1].rows_used for log in (steady, bands)] == [24, 12]
    assert read.trace(flows)[1].rows_used == 24


@pytest.mark.parametrize(
    ("name", "down", "up"), [("is_uplink", 0, 1), ("isDL", True, False), ("link", "gNB->UE", "UE->gNB")]
)
def test_a_flag_or_an_arrow_marks_the_direction(read, name, down, up):
    log = table(f"time (s),{name},sinr_db", range(6), [up, down, down] * 2, [3, 20, 20] * 2)
    assert set(read.channel(log)[0].values) == {20}


@pytest.mark.parametrize(
    ("name", "spelling", "first"),
    [("Time", "{:02}00", 0), ("Time", "20240315{:02}00", 0), ("Hour ending", "{}", 1)],
)
def test_hours_with_no_colon_or_by_their_end_keep_the_peak(read, name, spelling, first):
    hours = [spelling.format(first + hour) for hour in range(24)]
    assert hourly(read.load(table(f"{name},load", hours, DAY))[0]) == DAY


def test_a_rise_too_short_to_judge_gets_a_note(read):
    totals = table("time (s),bytes", range(5), TOTALS[:5])
    assert "set `counter: true`" in " ".join(read.trace(totals)[1].notes)
