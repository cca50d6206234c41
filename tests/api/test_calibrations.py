import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import qoslice

EXAMPLE = Path(__file__).parents[2] / "examples" / "calibration"
SCENARIO = {"text": (EXAMPLE / "measurement.yaml").read_text()}


@pytest.mark.study
def test_a_fit_equals_the_commands_while_the_server_goes_on_answering(server):
    server.put("/v1/files/ping.log", content=(EXAMPLE / "ping.log").read_bytes())
    with ThreadPoolExecutor() as threads:
        request = {"scenario": SCENARIO, "round_trip": "ping.log", "seed": 2}
        fitting = threads.submit(server.post, "/v1/calibrations", json=request)
        checks = 0
        while not fitting.done():
            checks += server.post("/v1/checks", content=f"# {checks}\n{SCENARIO['text']}").is_success
    assert checks > 3
    answer = fitting.result().json()
    own = qoslice.calibrate(EXAMPLE / "measurement.yaml", round_trip=EXAMPLE / "ping.log", seed=2)
    assert (answer["calibration"], answer["file"]) == (json.loads(own.to_json()), own.to_yaml())


def test_a_fit_gives_a_file_that_a_scenario_can_name(server):
    delays = "\n".join(f"{20 + 7 * n % 20 / 10}" for n in range(100))
    server.put("/v1/files/down.csv", content=f"delay_ms\n{delays}\n")
    text = SCENARIO["text"].replace("    sla:", "    bler: 0.0001\n    sla:")
    answer = server.post("/v1/calibrations", json={"scenario": {"text": text}, "downlink": "down.csv"}).json()
    assert answer["calibration"]["series"][0]["after"]["p50"] == pytest.approx(0.021, rel=0.05)
    server.put("/v1/files/gnb.yaml", content=answer["file"])
    assert server.post("/v1/checks", content=(EXAMPLE / "site.yaml").read_text()).is_success
    for name in ("down.csv", "gnb.yaml"):
        server.delete(f"/v1/files/{name}")


@pytest.mark.parametrize(
    ("keys", "status", "cause"),
    [
        ({}, 422, "with `downlink`, `uplink` or `round_trip`"),
        ({"round_trip": str(EXAMPLE / "ping.log")}, 422, "has been uploaded"),
        ({"round_trip": "sizes.csv"}, 422, "sizes.csv: holds no delays"),
        ({"round_trip": "sizes.csv", "plan": "none"}, 404, "none"),
        ({"round_trip": "sizes.csv", "out": "gnb.yaml"}, 422, "out"),
    ],
)
def test_a_refusal_names_uploads_and_keys_and_no_file_of_the_server_is_read(server, keys, status, cause):
    server.put("/v1/files/sizes.csv", content="name,size\na,100\nb,300\nc,200\n")
    answer = server.post("/v1/calibrations", json={"scenario": SCENARIO, **keys})
    server.delete("/v1/files/sizes.csv")
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text
    assert str(server.folder) not in answer.text
