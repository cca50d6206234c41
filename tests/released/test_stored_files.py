import contextlib
import csv
import json
import shutil
from importlib.metadata import version

import pytest
import stored
from surface import losses

import qoslice


@pytest.fixture
def copy(release, tmp_path):
    """Opening a file may migrate it, so each test gets its own."""
    return lambda name: shutil.copytree(release / name, tmp_path / name)


def assert_kept(before, now):
    assert list(losses(before, now)) == []


def test_a_scenario_keeps_the_meaning_of_every_key(release):
    found = stored.scenario_content(release / "scenario/every-key.yaml")
    assert_kept(stored.read(release / "found/scenario.json"), found)


def test_a_plan_opens_whole(release):
    path = release / "plan.json"
    assert_kept(stored.read(path), json.loads(qoslice.Plan.model_validate_json(path.read_text()).to_json()))


def test_a_plan_is_measured_again_with_its_own_allocations(release):
    def amounts(plan):
        return [{key: row[key] for key in row.keys() - {"utilization"}} for row in plan["allocations"]]

    again = qoslice.simulate(release / "scenario/site.yaml", release / "plan.json", duration=1)
    assert_kept(amounts(stored.read(release / "plan.json")), amounts(json.loads(again.to_json())))


def test_a_run_database_serves_all_that_it_held(release, copy):
    found = stored.read(release / "found/database.json")
    with stored.serving(copy("database") / "runs.sqlite") as client:
        assert_kept(
            found["answers"], {route: client.get(f"/v1/{route}").json() for route in found["answers"]}
        )
        assert client.post("/v1/runs", **stored.IDEMPOTENT).json()["id"] == found["run"]
        # The page needs the run's own copy of its data file, and the diagnostics.
        assert client.get(f"/v1/runs/{found['run']}/charts").status_code == 200


def test_a_sweep_opens_whole(release):
    path = release / "sweep/sweep.json"
    sweep = qoslice.Sweep.model_validate_json(path.read_text())
    assert_kept(stored.read(path), json.loads(sweep.to_json()))
    for name, table in (("sweep.csv", sweep.table), ("sweep-slas.csv", sweep.sla_table)):
        header, *rows = csv.reader((release / "sweep" / name).read_text("utf-8-sig").splitlines())
        assert set(header) <= set(table.columns)
        assert len(rows) == len(table)


def test_a_sweep_resumes_from_its_stored_points(release, copy):
    folder, before = copy("sweep"), stored.read(release / "sweep/sweep.json")
    is_same_version = version("qoslice") == stored.read(release / "found/sweep.json")["qoslice"]
    reports = []

    def stop_before_any_work(progress):
        reports.append(progress)
        if progress.done < progress.total:
            raise InterruptedError

    with contextlib.suppress(InterruptedError):
        qoslice.sweep(release / "scenario/line.yaml", stored.VARY, out=folder, progress=stop_before_any_work)
    # Another version may plan differently, so it leaves the stored points alone and plans them again.
    assert (reports[0].resumed, reports[0].outdated) == ((2, 0) if is_same_version else (0, 2))
    assert_kept(before["points"], stored.read(folder / "sweep.json")["points"])
    for point in (release / "sweep/points").iterdir():
        assert (folder / "points" / point.name).read_bytes() == point.read_bytes()


@pytest.mark.parametrize("format", ["srsran", "3gpp", "ietf", "tc", "kubernetes", "csv"])
def test_an_export_opens_whole_and_a_later_one_knows_its_files(release, copy, format):
    folder, path = copy(f"export/{format}"), release / f"export/{format}.json"
    export = qoslice.Export.model_validate_json(path.read_text())
    assert_kept(stored.read(path), json.loads(export.to_json()))

    assert export.write(folder) == ()
    for file in (release / "export" / format).iterdir():
        assert (folder / file.name).read_bytes() == file.read_bytes()
    stale = export.model_copy(update={"files": {}}).write(folder)
    assert set(stale) == (set(export.files) if format in ("srsran", "tc", "kubernetes") else set())


# A run that follows the load stores every key that a search does.
@pytest.mark.parametrize("mode", ["follow", pytest.param("search", marks=pytest.mark.study)])
def test_live_files_open_whole_and_agents_go_on_from_their_saved_state(release, copy, mode):
    found = stored.read(release / "found/live.json")[mode]
    with stored.LiveRun(copy(f"live/{mode}")) as run:
        saved = {domain: run.state(domain) for domain in run.domains}
        run.start(*run.domains)
        assert_kept(found["allocations"], {domain: run.allocations(domain) for domain in run.domains})
        # An agent saves what it has loaded before it serves.
        assert_kept(saved, {domain: run.state(domain) for domain in run.domains})

        run.start("network")
        run.step_until(max(state["steps"] for state in saved.values()) + 3)
        keys = run.answer_keys()
    assert {route: set(before) - set(keys[route]) for route, before in found["keys"].items()} == {
        route: set() for route in found["keys"]
    }


def test_agents_still_use_every_key_of_a_saved_memory(release, copy):
    """An agent carries a key that it does not know, and starts the renamed one afresh, without a word."""
    folder = copy("live/follow")
    for state in folder.glob("*.state"):
        state.unlink()
    with stored.LiveRun(folder) as run:
        run.start(*run.files)
        run.step_until(3)
        used = {key for domain in run.domains for key in run.state_between_rounds(domain)["memory"]}
    saved = {key for state in release.glob("live/*/*.state") for key in stored.read(state)["memory"]}
    assert saved - used == set()
