"""Write a set of stored files with the qoslice on PYTHONPATH: `python tests/released/record_files.py FOLDER`.

FOLDER/scenario holds the inputs. What this release finds in its own files goes to FOLDER/found.
"""

import re
import shutil
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import stored

import qoslice
from qoslice.live import split

FAKE_RUN = "fake-run-of-the-released-files"


def record_scenario(folder):
    stored.write(folder / "found/scenario.json", stored.scenario_content(folder / "scenario/every-key.yaml"))


def record_plan_and_exports(folder):
    site = folder / "scenario/site.yaml"
    plan = qoslice.run(site)
    (folder / "plan.json").write_text(plan.to_json() + "\n")
    for format in qoslice.Format:
        export = qoslice.export(site, plan, format)
        export.write(folder / "export" / format)
        (folder / f"export/{format}.json").write_text(export.to_json() + "\n")


def record_sweep(folder):
    qoslice.sweep(folder / "scenario/line.yaml", stored.VARY, out=folder / "sweep", workers=1)
    # The page holds megabytes of plotly, and nothing reads it back.
    (folder / "sweep/sweep.html").unlink()
    stored.write(folder / "found/sweep.json", {"qoslice": version("qoslice")})


def record_database(folder):
    inputs = {path.name: path.read_bytes() for path in (folder / "scenario").iterdir()}
    # The repository ignores *.db.
    with stored.serving(folder / "database/runs.sqlite") as client:

        def submit(route, **request):
            return client.post(f"/v1/{route}", **request).raise_for_status().json()["id"]

        client.put("/v1/files/packets.csv", content=inputs["packets.csv"]).raise_for_status()
        client.put("/v1/scenarios/stored-site", content=inputs["site.yaml"]).raise_for_status()
        line = inputs["line.yaml"].decode()
        cancelled = submit("comparisons", json={"scenario": "tandem", "seeds": 10})
        client.post(f"/v1/runs/{cancelled}/cancel").raise_for_status()
        run = submit("runs", **stored.IDEMPOTENT)
        comparison = submit("comparisons", json={"scenario": {"text": line}, "seed": 3})
        for each in (run, comparison):
            stored.wait_until(lambda each=each: client.get(f"/v1/runs/{each}").json()["finished"])
        # The run keeps the file that it was submitted with.
        client.put("/v1/files/packets.csv", content=inputs["packets.csv"] + b"0.04,100\n").raise_for_status()

        routes = ["runs", "files", "scenarios/stored-site", "allocations/ran?scenario=stored-site"]
        routes += [
            f"runs/{each}{part}" for each in (cancelled, run, comparison) for part in ("", "/scenario")
        ]
        routes += [f"runs/{run}/{part}" for part in ("plan", "slas", "history", "allocations/transport")]
        routes += [f"runs/{comparison}/allocations/core?method=static"]
        answers = {route: client.get(f"/v1/{route}").raise_for_status().json() for route in routes}
    (folder / "database/runs.sqlite.files/lock").unlink()
    stored.write(folder / "found/database.json", {"run": run, "answers": answers})


def record_live(folder):
    found = {}
    for mode in stored.LIVE_MODES:
        kept, interval = folder / "live" / mode, "1 min" if mode == "follow" else None
        split(folder / "scenario/line.yaml", kept, seed=5, interval=interval)
        _fake_secrets(kept)
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(kept, scratch, dirs_exist_ok=True)
            with stored.LiveRun(Path(scratch)) as run:
                run.start(*run.files)
                run.step_until(5)
                keys = run.answer_keys()
            with stored.LiveRun(Path(scratch)) as run:
                for domain in run.domains:
                    shutil.copy(run.state_path(domain), kept)
                run.start(*run.domains)
                found[mode] = {
                    "keys": keys,
                    "allocations": {name: run.allocations(name) for name in run.domains},
                }
    stored.write(folder / "found/live.json", found)


def _fake_secrets(folder):
    run, fakes = stored.read(folder / "network.json")["run"], {}
    for path in sorted(folder.iterdir()):
        text = path.read_text().replace(run, FAKE_RUN)
        for secret in re.findall(r"\b[0-9a-f]{64}\b", text):
            text = text.replace(secret, fakes.setdefault(secret, f"fake-secret-for-tests-{len(fakes)}"))
        path.write_text(text)


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    (folder / "found").mkdir()
    for record in (record_scenario, record_plan_and_exports, record_sweep, record_database, record_live):
        record(folder)
