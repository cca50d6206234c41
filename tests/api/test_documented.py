"""The service against what is written of it: the curl lines in the docs, and the OpenAPI document."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def curl_script(page, fits):
    """Every line of the blocks that use curl, but for one that starts the server."""
    blocks = re.findall(r"^```\w*\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    blocks = [block for block in blocks if "curl " in block and (fits or "/v1/calibrations" not in block)]
    lines = [line for block in blocks for line in block.splitlines()]
    return "\n".join(line for line in lines if "qoslice serve" not in line)


@pytest.mark.parametrize("fits", [False, pytest.param(True, marks=pytest.mark.study)])
def test_the_curl_lines_of_the_readme_and_the_manual_work_as_printed(serve, need, tmp_path, fits):
    need(shutil.which("curl") and shutil.which("jq"), "needs curl and jq")
    server = serve(workers=1)
    # curl's own settings turn port 8000 into the test's, and a refusal into a failure.
    (tmp_path / ".curlrc").write_text(f'connect-to = ":8000:127.0.0.1:{server.port}"\nnoproxy = "*"\nfail\n')
    shutil.copytree(ROOT / "examples" / "calibration", tmp_path, dirs_exist_ok=True)
    for page in ("README.md", "docs/rest.md"):
        ended = subprocess.run(
            ["bash", "-euxo", "pipefail", "-c", curl_script(page, fits)],
            cwd=tmp_path,
            env=os.environ | {"CURL_HOME": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        assert ended.returncode == 0, ended.stderr
        assert '"amount"' in ended.stdout, f"no curl line of {page} printed an allocation"
        for run in server.get("/v1/runs").json()["runs"]:  # so that the next page finds only its own
            server.delete(f"/v1/runs/{run['id']}")


def test_the_manual_names_every_route(server):
    manual = (ROOT / "docs/rest.md").read_text()
    for path in server.get("/openapi.json").json()["paths"]:
        assert f" {path}`" in manual or f"`/{path.rpartition('/')[2]}`" in manual, path


def test_a_wrong_method_is_told_all_the_documented_ones(server):
    for template, operations in server.get("/openapi.json").json()["paths"].items():
        answer = server.patch(re.sub(r"\{\w+\}", "x", template))
        assert answer.status_code == 405
        allowed = {*operations, *["head"] * ("get" in operations)}
        assert set(answer.headers["Allow"].lower().split(", ")) == allowed, template


@pytest.mark.parametrize(
    ("effort", "real_run_for"),
    [
        (["--phases=examples,fuzzing", "--max-examples=8"], "(?!report|exports)"),
        pytest.param(["--max-examples=60"], "", marks=pytest.mark.study),
    ],
    ids=["brief", "thorough"],
)
@pytest.mark.slow
def test_schemathesis_finds_no_error_and_no_departure_from_the_schema(
    locked, hopeless, tmp_path, effort, real_run_for
):
    # schemathesis reuses the ids that it sees, and would delete the run that other tests read.
    spare = locked.start(hopeless)
    # A schema cannot say which texts are scenarios, so a request that fits it may still be refused.
    (tmp_path / "schemathesis.toml").write_text(f"""
        [[operations]]
        include-name-regex = '^(POST /v1/(runs|comparisons|checks|edits|calibrations)|PUT /v1/scenarios/.*)$'
        checks.positive_data_acceptance.expected-statuses = ["2xx", 404, 409, 422, 429]

        [[operations]]
        include-name-regex = '^GET /v1/runs/.id.($|/{real_run_for})'
        parameters = {{"path.id" = "{locked.run_id}", "path.other" = "{locked.run_id}"}}

        [[operations]]
        include-name = "DELETE /v1/runs/{{id}}"
        parameters = {{"path.id" = "{spare}"}}
    """)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{locked.url}/openapi.json", *effort]
    options = ["--checks=all", "--seed=1", "--generation-database=none", "--request-timeout=240"]
    options += [
        "--suppress-health-check=all",
        "--header",
        f"Authorization: {locked.headers['Authorization']}",
    ]
    ended = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
    for run in locked.get("/v1/runs?limit=200").json()["runs"]:
        locked.post(f"/v1/runs/{run['id']}/cancel")
    print(ended.stdout)
    assert ended.returncode == 0, ended.stderr
    assert locked.run(locked.run_id)["state"] == "done"
