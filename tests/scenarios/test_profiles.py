import json

import pytest

from scenarios import import_profiles, read_document

RELEASE_18 = {
    "serviceProfileId": "robots",
    "plmnInfoList": [{"plmnId": {"mcc": "001", "mnc": "01"}, "snssai": {"sst": 2, "sd": "010203"}}],
    "dLLatency": 10,
    "uLLatency": 8,
    "dLReliability": 99.9,
    "dLThptPerSlice": {"guaThpt": 8000, "maxThpt": 20000},
    "uLThptPerUE": {"guaThpt": 100},
    "dLMaxPktSize": {"maxsize": 500},
    "uLMaxPktSize": {"maxsize": 125},
    "maxNumberofUEs": 40,
    "activityFactor": 50,
    "survivalTime": 4,
}


@pytest.fixture
def imported(saved, edited):
    def imported(document):
        text, notes = import_profiles(saved(document if isinstance(document, str) else json.dumps(document)))
        return edited(read_document(text)).slices, "\n".join(notes)

    return imported


def rates(slice_):
    packets = [flow for flow in slice_.flows if not flow.has_frames]
    return {flow.direction: flow.traffic.rate * flow.traffic.size.mean for flow in packets}


def targets(slice_, *keys):
    return [tuple(getattr(flow.sla or slice_.sla, key) for key in keys) for flow in slice_.flows]


def test_a_release_18_profile_becomes_a_slice_and_what_is_lost_is_told(imported):
    (robots,), notes = imported({"NetworkSlice": [{"attributes": {"serviceProfileList": [RELEASE_18]}}]})
    assert (robots.name, robots.sst, robots.sd) == ("robots", 2, "010203")
    assert (robots.sla.delay, robots.sla.percentile) == (0.008, 99.9)
    assert rates(robots) == {"downlink": 8e6, "uplink": 100e3 * 40 * 0.5}
    assert [flow.traffic.size.mean for flow in robots.flows] == [4000, 1000]
    assert "took the least" in notes
    assert "dLThptPerSlice.maxThpt, survivalTime" in notes


def test_each_direction_keeps_its_own_targets(imported):
    (robots,), _ = imported(RELEASE_18 | {"uLReliability": 99.99, "jitter": 3})
    assert targets(robots, "delay", "percentile", "jitter", "gbr") == [
        (0.010, 99.9, 0.003, 8e6),
        (0.008, 99.99, 0.003, 100e3 * 40 * 0.5),
    ]


@pytest.mark.parametrize(
    "document",
    [
        {"dLLatency": 10, "uLLatency": 30},
        {"latency": {"dl": 10, "ul": 30}},
        {"latencyUL": 30, "maxDownlinkLatencyMs": 10},
        {"downlink": {"latency": "10 ms"}, "uplink": {"latency": "30 ms"}},
    ],
)
def test_a_direction_with_a_target_gets_traffic(imported, document):
    (slice_,), _ = imported(document)
    assert [(flow.direction, flow.sla.delay) for flow in slice_.flows] == [
        ("downlink", 0.01),
        ("uplink", 0.03),
    ]


@pytest.mark.parametrize("key", ["rtt", "roundTripTime", "Max round-trip latency (ms)", "RTT_ms"])
@pytest.mark.parametrize("rates", [{}, {"dLThptPerSlice": 900}, {"uLThptPerSlice": 9, "expDataRateDL": 1}])
def test_a_round_trip_is_no_one_way_delay_and_brings_a_reply(imported, key, rates):
    (slice_,), notes = imported({key: 20, "reliability": 99.9} | rates)
    (asking,) = (flow for flow in slice_.flows if flow.reply)
    sla = asking.sla or slice_.sla
    assert (sla.round_trip, sla.delay, sla.percentile, "warning" in notes) == (0.02, None, 99.9, False)


def test_jitter_is_in_seconds_in_a_nest(imported):
    (slice_,), _ = imported({"slice_des_id": "a", "qos": [{"qi": 83, "jitter": 0.002}]})
    assert slice_.sla.jitter == 0.002
    assert "is it in microseconds" in imported({"latency": 10, "jitter": 500})[1]
    assert imported({"latency": 10, "jitter": "low"})[0][0].sla.jitter is None


def test_a_users_rate_is_a_throughput_and_a_maximum_is_no_promise(imported):
    (slice_,), _ = imported({"latency": 20, "expDataRateDL": 40, "uLThptPerUE": {"maxThpt": 500}})
    assert targets(slice_, "gbr", "throughput", "percentile") == [(None, None, 99)] * 2 + [(None, 40e6, 95)]
    assert slice_.flows[2].traffic.size.mean == 40e6 * 0.02
    (slice_,), _ = imported({"latency": 20, "gbrDl": "3 Mbps", "maxUplinkBitRate": "1 Mbps"})
    assert targets(slice_, "gbr") == [(3e6,), (None,)]


def test_release_16_names_are_read_from_yaml(imported):
    (old,), _ = imported("sST: uRLLC\nlatency: 5\nreliability: '99.99%'\nexpDataRateUL: 2\nmaxPktSize: 250")
    assert (old.sst, old.sla.delay, old.sla.percentile, rates(old)) == (2, 0.005, 99.99, {"uplink": 2e6})


def test_a_slice_profile_takes_its_end_to_end_latency(imported):
    profile = {"rANSliceSubnetProfile": {"dLLatency": 4}, "topSliceSubnetProfile": {"dLLatency": 9}}
    (slice_,), notes = imported(profile)
    assert slice_.sla.delay == 0.009
    assert "placeholder" in notes


def test_a_nest_with_a_5qi_keeps_it(imported):
    nest = {
        "Slice quality of service parameters": {"3GPP 5QI": 83},
        "Downlink throughput per network slice": {"Guaranteed downlink throughput quota": "28 Mbit/s"},
    }
    (slice_,), _ = imported(nest)
    assert (slice_.sla.five_qi, slice_.sla.delay, rates(slice_)) == (83, 0.01, {"downlink": 28e6})


@pytest.mark.parametrize(
    "nest",
    [
        {
            "Downlink maximum throughput per UE": 2000,
            "Maximum number of UEs": 5,
            "Slice quality of service": {"3GPP 5QI": 83, "Maximum Packet Loss Rate": "0.001 %"},
        },
        {
            "Downlink maximum throughput per UE: Maximum downlink throughput per UE value": 2000,
            "Maximum number of UEs: Maximum number of UEs": 5,
            "Slice quality of service: 3GPP 5QI": 83,
            "Slice quality of service: Packet Error Rate": 1e-5,
        },
        {
            "slice_descriptor": {
                "ue_DL_throughput": {"maximum": 2000},
                "number_of_terminals": 5,
                "qos": [{"qi": 83, "max_packet_loss_rate": 1e-5}],
            }
        },
    ],
    ids=["NG.116", "flat", "Katana"],
)
def test_each_spelling_of_a_nest_gives_the_same_slice(imported, nest):
    (slice_,), _ = imported(nest)
    assert (slice_.sla.five_qi, slice_.sla.loss) == (83, 1e-5)
    assert rates(slice_) == pytest.approx({"downlink": 5 * 2000e3})


def test_names_stay_text_and_become_unique(imported):
    slices, _ = imported([{"name": 'a": {x} #\n', "latency": 5}] * 2)
    assert [slice_.name for slice_ in slices] == ['a": {x} #', 'a": {x} #-2']


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"colour": 1}', "holds no slice profile"),
        ('{"latency": "low"}', "latency 'low': expected a time"),
        ('{"latency": 1, "latency": 2}', "given twice"),
        ('{"reliability": 100}', "cannot be planned for"),
        ('{"latency": 1', "not valid JSON"),
        pytest.param("[" * 100_000, "nested deeper", id="deep"),
    ],
)
def test_a_bad_profile_is_refused_with_its_cause(saved, refusal, text, cause):
    assert cause in refusal(import_profiles, saved(text)).message


def characteristic(name, *values, key="serviceSpecCharacteristicValue"):
    return {"name": name, "valueType": "number", key: list(values)}


VERSION_4 = "characteristicValueSpecification"
SPECIFICATION = {
    "@type": "ServiceSpecification",
    "name": "robots",
    "serviceSpecCharacteristic": [
        characteristic(
            "Latency",
            {"value": 50, "unitOfMeasure": "ms"},
            {"value": 0.01, "unitOfMeasure": "Seconds", "isDefault": True},
        ),
        characteristic("Reliability", {"value": {"value": "99.9", "alias": ""}, "unitOfMeasure": "percent"}),
        characteristic("Slice type", {"value": {"value": "2", "alias": "URLLC"}, "unitOfMeasure": "N/A"}),
        characteristic("Downlink throughput per network slice"),
        characteristic(
            "Downlink throughput per network slice: Guaranteed downlink throughput quota",
            {"value": {"value": "50000"}, "unitOfMeasure": "kbps"},
        ),
    ],
}


@pytest.mark.parametrize(
    "document",
    [
        SPECIFICATION,
        [
            SPECIFICATION,
            {"name": "voicemail", "serviceSpecCharacteristic": [characteristic("Boxes", {"value": 3})]},
        ],
        {
            "specCharacteristic": [
                characteristic("dLLatency", {"valueFrom": 10, "valueTo": 30}, key=VERSION_4),
                characteristic("reliability", {"value": 0.999}, key=VERSION_4),
                characteristic("sST", {"value": "URLLC"}, key=VERSION_4),
                characteristic("downloadSpeed", {"value": 50, "unitOfMeasure": "Mbps"}, key=VERSION_4),
            ]
        },
        {"sst": 2, "latency_us": 10_000, "reliabilityPercent": 99.9, "dlThroughputMbps": 50},
        {"sst": 2, "Max latency [s]": 0.01, "Reliability (%)": 99.9, "Bandwidth (Gbit/s)": 0.05},
        {
            "sst": 2,
            "latency": 0.01,
            "latencyUnit": "s",
            "reliability": 99.9,
            "dLThptPerSlice": {"guaThpt": 50, "unit": "Mbps"},
        },
    ],
    ids=["TMF 633", "catalogue", "version 4", "suffixes", "brackets", "beside"],
)
def test_specifications_and_units_anywhere_give_the_same_slice(imported, document):
    (slice_,), notes = imported(document)
    assert (slice_.sst, slice_.sla.delay, slice_.sla.percentile) == (2, 0.01, 99.9)
    assert (rates(slice_), "warning" in notes) == (pytest.approx({"downlink": 50e6}), False)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"peakThroughputClass": 3}, "among peakThroughputClass"),
        ({"sst": 1, "throughput": 50}, "among throughput"),
        ({"latency": {"value": 3, "unit": "slots"}}, "'slots' is no unit of time"),
    ],
)
def test_a_profile_that_is_not_understood_is_refused(saved, refusal, document, cause):
    assert cause in refusal(import_profiles, saved(json.dumps(document))).message


def test_what_may_be_a_requirement_or_a_wrong_unit_gets_a_warning(imported):
    assert "warning: throughput may be" in imported({"latency": 5, "throughput": 50})[1]
    assert "warning: a latency of 20 s" in imported({"latency": 20_000})[1]


def test_an_attribute_that_does_not_apply_is_not_stated(imported):
    profile = {"latency": "N/A", "5qi": 83, "targetMinUpstreamRate": {"value": 2, "unit": "Mbps"}}
    (slice_,), _ = imported(profile)
    assert (slice_.sla.delay, slice_.sla.gbr, rates(slice_)) == (0.01, 2e6, pytest.approx({"uplink": 2e6}))
