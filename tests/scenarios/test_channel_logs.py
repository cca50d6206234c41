import pytest

METRICS = "time,dl_mcs,ul_sinr,ul_n_samples,Neighbour CQI,SS-SINR,dlCqi\n"
METRICS += "0,5,20,4,1,8,7\n1,6,0,0,1,9,8\n2,7,0,3,1,9,9\n"
MIXED = "time,NetworkMode,CQI\n0,5G,9\n1,LTE,4\n2,NR-NSA,10\n3,HSPA+,-\n4,LTE,5\n"


def test_cqi_comes_before_sinr_before_mcs_and_the_choice_is_told(read):
    log, source = read.channel(METRICS)
    assert (log.quantity, log.values.tolist(), log.duration) == ("cqi", [7, 8, 9], 3)
    assert "used dlCqi, not SS-SINR, dl_mcs, ul_sinr" in " ".join(source.notes)


@pytest.mark.parametrize("columns", ["ss-sinr", ["time", "SS-SINR"], {"snr": 6}])
def test_columns_overrides_the_choice(read, columns):
    log, _ = read.channel(METRICS, columns=columns)
    assert (log.quantity, log.values.tolist()) == ("snr", [8, 9, 9])


def test_an_uplink_takes_uplink_columns_and_skips_only_idle_zeros(read):
    source = read.uplink(METRICS)
    assert (source.columns["sinr"], source.rows_used, source.rows_skipped) == ("ul_sinr", 2, 1)


def test_an_empty_column_gives_way_to_the_next(read):
    assert read.channel("time,CQI,SNR\n0,-,3\n1,-,4\n")[0].quantity == "snr"


def test_missing_marks_and_sentinels_are_skipped_and_the_last_repeat_wins(read):
    log, source = read.channel("time,CQI\n0,5\n0,6\n1,-\n2,2147483647\n3,n/a\n4,0\n5,7\n6,\n7,8\n")
    assert (log.times.tolist(), log.values.tolist()) == ([0, 5, 7], [6, 7, 8])
    assert (source.rows_used, source.rows_skipped) == (3, 6)


@pytest.mark.parametrize(("technology", "values"), [(None, [9, 10]), ("4G", [4, 5]), ("all", [9, 4, 10, 5])])
def test_rows_of_other_technologies_are_left_out(read, technology, values):
    assert read.channel(MIXED, technology=technology)[0].values.tolist() == values


def test_a_long_gap_is_closed_up_unless_max_gap_allows_it(read):
    text = "time,SNR\n0,1\n1,2\n2,3\n600,4\n601,5\n"
    assert read.channel(text)[0].times.tolist() == [0, 1, 2, 3, 4]
    assert read.channel(text, max_gap="1 h")[0].times.tolist() == [0, 1, 2, 600, 601]


def test_where_picks_one_user(read, refusal):
    text = "time,rnti,cqi\n0,70,3\n0,71,12\n1,70,4\n1,71,13\n"
    assert "`where`" in refusal(read.channel, text).message
    assert read.channel(text, where={"RNTI": 70})[0].values.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,RSRP\n0,-90\n1,-91\n", "among time, RSRP; set `columns`"),
        ("time,CQI\n0,99\n1,99\n", "no value from 1 to 15"),
        ("time,CQI\n0,9\n250,9\n", "set `time_unit`"),
        ("time,CQI\n0,9\n", "two times or more"),
    ],
)
def test_a_useless_log_is_refused_with_its_cause(read, refusal, text, cause):
    assert cause in refusal(read.channel, text).message


def test_a_column_of_technologies_is_known_by_its_values_too(read):
    assert read.channel(MIXED.replace("NetworkMode", "Netz"))[0].values.tolist() == [9, 10]
