import json
import subprocess
import sys

import pytest

import qoslice
import scenarios
from qoslice.records.wording import duration
from qoslice.search import affordable


def never(progress):
    raise AssertionError("the run began")


@pytest.mark.parametrize("name", scenarios.builtin_names())
def test_quick_is_expected_to_take_less(name):
    check = qoslice.check(name)
    assert 0 < check.estimated_quick_seconds < check.estimated_seconds


def test_a_rarer_target_and_fewer_threads_are_expected_to_take_longer(one_cell, monkeypatch):
    def seconds(percentile, threads):
        monkeypatch.setenv("QOSLICE_THREADS", str(threads))
        return qoslice.check(one_cell({"slices.0.sla.percentile": percentile})).estimated_seconds

    assert seconds(95, 1) < seconds(99.99, 1) > seconds(99.99, 4)


def test_the_estimate_needs_no_simulator():
    probe = "import sys, qoslice; print(qoslice.check('metro').to_json()); assert 'numba' not in sys.modules"
    assert json.loads(subprocess.check_output([sys.executable, "-c", probe]))["estimated_seconds"] > 0


def test_a_run_that_would_not_fit_in_memory_is_refused_before_it_begins(tandem, monkeypatch):
    monkeypatch.setattr(affordable, "machine_memory", lambda: 1e8)
    message = r"this machine has 0\.1 GB\. Plan fewer slices or cells"
    with pytest.raises(qoslice.InputError, match=message):
        qoslice.run(tandem(), progress=never)
    assert "GB of memory" in qoslice.check(tandem()).warnings[0]


def test_a_run_that_fits_on_fewer_threads_is_told_how_many(monkeypatch):
    monkeypatch.setenv("QOSLICE_THREADS", "3")
    room = qoslice.check("metro").estimated_bytes + 1e6
    monkeypatch.setenv("QOSLICE_THREADS", "16")
    monkeypatch.setattr(affordable, "machine_memory", lambda: room)
    with pytest.raises(qoslice.InputError, match="Set QOSLICE_THREADS=3"):
        qoslice.run("metro", progress=never)


def test_a_run_past_the_time_limit_is_refused_with_what_to_change(monkeypatch):
    monkeypatch.setattr(affordable, "LONG_SECONDS", 1)
    monkeypatch.setattr(affordable, "MOST_SECONDS", 2)
    with pytest.raises(qoslice.InputError, match=r"the limit is 2 s: --quick would take .* --scheduler"):
        qoslice.run("metro", progress=never)


def test_the_time_left_is_told_until_the_proof_holds(tandem):
    heard = []
    assert qoslice.run(tandem(), quick=True, progress=heard.append).status == "met"
    assert all(each.seconds_left > 0 for each in heard[:-1])
    assert heard[-1].seconds_left == 0


@pytest.mark.parametrize(
    ("seconds", "words"), [(0.2, "1 s"), (89, "89 s"), (600, "10 min"), (7200, "2 h"), (259_200, "3 days")]
)
def test_a_wait_is_worded_roughly(seconds, words):
    assert duration(seconds) == words


def test_a_long_sample_of_a_proof_tells_its_time_left_and_changes_nothing(tandem, monkeypatch):
    plain = qoslice.run(tandem(), quick=True)
    monkeypatch.setattr("netsim.simulation._REPORT_PACKETS", 1)
    heard = []
    assert qoslice.run(tandem(), quick=True, progress=heard.append).to_json() == plain.to_json()
    first = next(each for each in heard if each.stage == "verify")
    assert (first.step, first.attempt, first.worst) == ("verifying", 1, None)
    assert first.seconds_left > 0
    assert [each.round for each in heard if each.stage == "search"] == list(range(1, plain.rounds + 1))


def test_the_replays_that_follow_a_proof_tell_their_time_left_too(tandem, monkeypatch):
    monkeypatch.setattr("netsim.simulation._REPORT_PACKETS", 1)
    monkeypatch.setattr("netsim.simulation._TASK_PACKETS", 1)
    heard = []
    qoslice.run(tandem(), quick=True, progress=heard.append)
    proved = max(number for number, each in enumerate(heard) if each.worst is not None)
    assert {(each.stage, each.seconds_left > 0) for each in heard[proved + 1 :]} == {("verify", True)}
