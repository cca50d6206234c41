"""`qoslice live`, as a user runs it."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

import qoslice
from qoslice.live import follow
from qoslice.live.launcher import processes


@contextmanager
def live(folder, *arguments):
    """The command and its children, once the first round is over. Its temporary files go to `folder`."""
    with subprocess.Popen(
        [sys.executable, "-m", "qoslice", "live", "tandem", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(folder)},
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as launcher:
        try:
            assert any("round 1," in line for line in launcher.stderr)
            children = psutil.Process(launcher.pid).children()
            assert len(children) == 3
            yield launcher, children
        finally:
            launcher.kill()


def running(processes):
    def runs(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if runs(process)]


def child(children, command):
    return next(each for each in children if command in each.cmdline())


def test_with_lost_messages_it_prints_the_in_process_plan_and_leaves_nothing(tmp_path):
    with live(tmp_path, "--drop", "0.3", "--seed", "3", "--json") as (launcher, children):
        plan = json.loads(launcher.stdout.read())
        assert launcher.wait() == 0
    assert not running(children)
    assert not list(tmp_path.iterdir())
    reference = qoslice.run("tandem", seed=3)
    assert plan["status"] == "met"
    assert plan["cost"] == pytest.approx(reference.cost, rel=0.02)
    assert plan["slas"][0]["marginal_cost"] == pytest.approx(reference.slas[0].marginal_cost, rel=0.1)


@pytest.mark.slow
def test_domains_that_share_a_process_give_the_plan_of_one_each(monkeypatch):
    monkeypatch.setattr(processes, "MOST_PROCESSES", 1)
    children = []
    plan = processes.launch("tandem", progress=lambda _: children.append(len(psutil.Process().children())))
    assert max(children) - len(psutil.Process().children()) == 2
    assert plan.cost == pytest.approx(qoslice.run("tandem").cost, rel=1e-6)


@pytest.mark.slow
def test_a_killed_agent_is_started_again_and_ctrl_c_leaves_nothing(tmp_path, until):
    with live(tmp_path, "--follow", "--interval", "1 s") as (launcher, children):
        child(children, "agent").kill()
        assert "killed by signal 9: starting it again" in next(s for s in launcher.stderr if "killed" in s)
        (new,) = until(lambda: set(psutil.Process(launcher.pid).children()) - set(children))
        launcher.send_signal(signal.SIGINT)
        assert launcher.wait() == 130
        assert launcher.stdout.read() == ""
        assert "Traceback" not in launcher.stderr.read()
    assert not running([new, *children])
    assert not list(tmp_path.iterdir())


@pytest.mark.study
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_children_end_and_remove_their_secrets_when_the_launcher_is_killed(tmp_path, until, ending):
    with live(tmp_path, "--follow", "--interval", "1 s") as (launcher, children):
        launcher.send_signal(ending)
        until(lambda: not running(children), 10)
    assert not list(tmp_path.glob("*/*.json"))


@pytest.mark.study
def test_a_network_that_dies_ends_the_run_with_an_error(tmp_path):
    with live(tmp_path, "--follow", "--interval", "1 s") as (launcher, children):
        child(children, "network").kill()
        assert launcher.wait() == 1
        assert "error: the network was killed by signal 9" in launcher.stderr.read()
    assert not running(children)
    assert not list(tmp_path.iterdir())


@pytest.mark.study
def test_following_prints_the_in_process_plan(tmp_path):
    with live(tmp_path, "--follow", "--rounds", "40", "--json") as (launcher, _):
        plan = json.loads(launcher.stdout.read())
    reference = follow("tandem", rounds=40)
    assert (plan["status"], plan["rounds"]) == (reference.status, 40)
    assert plan["cost"] == pytest.approx(reference.cost, rel=0.02)


@pytest.mark.study
def test_with_every_message_lost_it_gives_up_and_verifies_the_first_allocation(tmp_path):
    with live(tmp_path, "--drop", "1", "--json") as (launcher, _):
        plan = json.loads(launcher.stdout.read())
        assert "giving up on core, transport" in launcher.stderr.read()
        assert launcher.wait() == (0 if plan["status"] == "met" else 1)
    assert plan["rounds"] == 1
