import json
import re
import shutil
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

MARKUP = "<img src=x onerror=alert(1)>"
PATIENCE = 240_000

expect.set_options(timeout=PATIENCE / 2)


@pytest.fixture(scope="module")
def tab(need):
    """One for all tests, because a new one costs Chromium seconds. With the faults that it has shown."""
    need(shutil.which("chromium"), "needs Chromium")
    faults = []

    def answer(dialog):
        if dialog.type == "alert":
            faults.append("an alert")
        dialog.accept("saved from the page")

    with sync_playwright() as playwright:
        # Without a graphics card, Chromium would emulate one.
        options = ["--disable-gpu", "--disable-software-rasterizer"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=options)
        page = browser.new_page(reduced_motion="reduce")
        page.set_default_timeout(PATIENCE)
        page.on("dialog", answer)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
        yield page, faults


@pytest.fixture
def page(tab):
    """Fails its test on an alert, a script's error, a broken policy or a request to another host."""
    page, faults = tab
    faults.clear()
    page.set_viewport_size({"width": 1280, "height": 800})
    yield page
    assert not faults


def visit(page, server, address=""):
    """As for the first time."""
    page.goto(f"{server.url}/healthz")
    page.evaluate("localStorage.clear(); sessionStorage.clear()")
    page.goto(f"{server.url}/{address}")


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def downloaded(page, button):
    with page.expect_download() as download:
        click(page, button)
    return download.value.path()


def fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    return page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_scenario_is_mended_run_read_and_downloaded_and_its_names_stay_text(page, server, tandem_text):
    visit(page, server)
    page.select_option("#scenario", "tandem")
    expect(page.locator("#text")).to_have_value(tandem_text)

    text = tandem_text.replace("name: tandem", f"name: {MARKUP}").replace("name: data", f"name: {MARKUP}")
    text = text.replace("price: 0.2", f"price: 0.2, domain: '{MARKUP}'")
    page.fill("#text", text.replace("delay: 5 ms", "delay: 5"))
    expect(page.locator("#lines .wrong")).to_have_text("sla: {delay: 5, percentile: 99}")
    click(page, "Run")
    line = text[: text.index("delay: 5")].count("\n") + 1
    expect(page.get_by_role("alert")).to_contain_text(f"line {line}")
    page.reload()
    expect(page.locator("#verdict")).to_contain_text("needs a unit")  # The draft has outlived the page.

    page.fill("#text", text)
    expect(page.locator("#verdict")).to_contain_text("Valid")
    expect(page.locator("#lines .wrong")).to_have_count(0)
    click(page, "Run")
    expect(page.locator(".heading .badge")).to_have_text(["met", "draft"])
    expect(page.locator("#view h1")).to_have_text(MARKUP)
    page.get_by_role("tab", name=MARKUP).click()
    plan = server.run(page.url.rpartition("/")[2])["plan"]
    [row] = [row for row in plan["allocations"] if row["domain"] == MARKUP]
    cells = page.get_by_role("tabpanel").locator("td")
    expect(cells).to_contain_text(["line", MARKUP, f"{row['amount'] / 1e6:.4g} Mbit/s"])
    expect(page.locator("[data-chart=estimates] .legendtext").last).to_be_visible()
    expect(page.locator("[data-chart=sla-convergence] .legendtext")).to_have_text(MARKUP)
    expect(page.locator(".frame img")).to_have_count(0)

    assert json.loads(downloaded(page, "Plan (JSON)").read_text()) == plan
    assert "Plotly" in downloaded(page, "Report (HTML)").read_text()
    with zipfile.ZipFile(downloaded(page, "Export")) as archive:
        assert MARKUP in archive.read("slice-allocations.csv").decode()
    assert fits_a_phone(page)
    id = page.url.rpartition("/")[2]
    page.goto(f"{server.url}/v1/runs/{id}/report")
    expect(page.locator("[data-chart=convergence] .scatterlayer path")).to_be_attached()


def field(page, key):
    return page.locator(f'[id="field-{key}"]')


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).press("Enter")


@pytest.mark.slow
def test_a_what_if_is_asked_read_published_and_rolled_back_by_keyboard(page, serve):
    server = serve(workers=1)
    first = server.finished(server.start("tandem", draft=True, quick=True, label=MARKUP))["id"]
    seen = []

    def publish(button, confirmation, label):
        press(page, button)
        press(page, confirmation)
        expect(page.locator("#force")).to_contain_text(label)
        seen.append(server.get("/v1/allocations/core").json()["run"])

    visit(page, server, f"#/runs/{first}")
    expect(page.locator("#force")).to_contain_text("Nothing is in force")
    publish("Publish", "Publish now", MARKUP)
    press(page, "What if", "link")
    field(page, "slices[0].sla.delay").fill("10")
    expect(page.locator('[data-key="slices[0].sla.delay"] .problem')).to_contain_text("needs a unit")
    field(page, "slices[0].sla.delay").fill("10 ms")
    page.keyboard.press("Control+Enter")
    expect(page.locator(".difference td").first).to_have_text("slices.data.sla.delay")
    second = server.run(page.url.rpartition("/")[2])
    assert (second["draft"], second["quick"], second["from"], second["in_force"]) == (
        True,
        True,
        first,
        False,
    )
    assert fits_a_phone(page)

    publish("Publish", "Publish now", "data.sla.delay: 10 ms")
    press(page, "History", "link")
    publish("Roll back to this", "Roll back now", MARKUP)
    assert seen == [first, second["id"], first]
    expect(page.locator("body > :not(header) img")).to_have_count(0)


def test_the_form_writes_each_form_of_a_key_into_the_text(page, server):
    def unfold(*keys):
        for key in keys:
            page.locator(f'[data-key="{key}"] > summary').click()

    def written(text):
        expect(page.locator("#lines")).to_contain_text(text)

    visit(page, server)
    unfold("cells", "cells[0]", "slices[0].flows", "slices[0].flows[0]", "slices[0].flows[0].traffic")
    field(page, "cells[0].equipment").select_option("midband")
    written("equipment: midband")
    page.get_by_label("Form of cells[0].equipment").select_option("by its keys")
    written("equipment: {base: midband}")
    page.get_by_label("Key to add to cells[0].equipment", exact=True).select_option("whole_prbs")
    page.locator('[data-key="cells[0].equipment"] > .entries > .adder button').click()
    field(page, "cells[0].equipment.whole_prbs").select_option("true")
    written("equipment: {base: midband, whole_prbs: true}")

    page.get_by_label("Form of slices[0].flows[0].traffic", exact=True).select_option("periodic")
    expect(page.locator('[data-key="slices[0].flows[0].traffic.interval"] .problem')).to_have_text(
        "is missing"
    )
    field(page, "slices[0].flows[0].traffic.interval").fill("2 ms")
    written("{model: periodic, size: 200 B, interval: 2 ms}")
    click(page, "Remove control")
    expect(page.locator("#verdict")).to_contain_text("2 slices")


@pytest.mark.study
def test_a_sweep_of_one_value_is_checked_planned_and_plotted(page, server, tandem_run):
    visit(page, server, f"#/runs/{tandem_run['id']}/sweep")
    page.get_by_label("Values").fill("20 ms, 10")
    click(page, "Run the sweep")
    expect(page.locator("#view .problem")).to_contain_text("10: needs a unit")
    page.get_by_label("Values").fill("20 ms, 10 ms")
    click(page, "Run the sweep")
    expect(page.locator("[data-chart=sweep] .point")).to_have_count(2)
    [trace] = page.evaluate("document.querySelector('[data-chart=sweep]').data")
    assert (trace["x"], trace["y"][0] > trace["y"][1]) == ([10, 20], True)
    assert fits_a_phone(page)


@pytest.mark.slow
def test_a_run_is_watched_cancelled_and_deleted(page, server):
    id = server.start_long()
    visit(page, server, f"#/runs/{id}")
    expect(page.locator("[data-chart=convergence] .scatterlayer path")).to_be_attached()
    expect(page.locator(".tiles")).to_contain_text(re.compile(r"Round\d+"))
    click(page, "Cancel")
    expect(page.locator("#runs [aria-current] .badge")).to_have_text("cancelled")
    click(page, "Delete")
    expect(page.locator("#compose")).to_be_visible()
    assert server.get(f"/v1/runs/{id}").status_code == 404


def test_a_file_is_uploaded_and_a_scenario_is_opened_stored_and_compared(page, server, tandem_text):
    text = re.sub(r"\{model: .*", "{model: trace, file: page.csv}", tandem_text.replace(": 0 ms", ": 9 ms"))
    visit(page, server)
    expect(page.locator("#verdict")).to_contain_text("Valid")
    page.set_input_files(
        "#open", {"name": "a.yaml", "mimeType": "text/plain", "buffer": text.encode("utf-16")}
    )
    expect(page.locator("#verdict")).to_contain_text("has been uploaded")
    trace = b"time,size\n0,100\n0.01,200\n0.03,300\n"
    page.set_input_files("#upload", {"name": "page.csv", "mimeType": "text/csv", "buffer": trace})
    expect(page.locator("#verdict")).to_contain_text("no plan can meet it")
    click(page, "Save as")
    expect(page.locator("#scenario")).to_have_value("saved from the page")
    assert fits_a_phone(page)

    click(page, "Compare all methods")
    expect(page.locator("#view h1")).to_have_text("saved from the page")
    expect(page.locator("#view td .badge")).to_have_text(["infeasible"] * 5)
    click(page, "static-best")
    expect(page.locator("#view")).to_contain_text("the plan by static-best")
    click(page, "Edit and run again")
    expect(page.locator("#text")).to_be_visible()
    expect(page.locator("#text")).to_have_value(text)


@pytest.mark.slow
def test_a_token_is_asked_for_and_a_domains_shows_only_its_allocations(page, locked, tokens):
    def sign_in(token, domain=""):
        page.fill("#token", token)
        page.fill("#domain", domain)
        with page.expect_event("load"):
            click(page, "Sign in")

    visit(page, locked)
    sign_in("a-wrong-token")
    expect(page.locator("#sign-in")).to_contain_text("not known")
    sign_in(tokens["core"], "core")
    expect(page.locator("#view td").first).to_have_text("upf")
    expect(page.locator("#history")).to_be_hidden()
    with page.expect_event("load"):
        click(page, "Sign out")
    sign_in(tokens["admin"])
    expect(page.locator("#runs a").first).to_contain_text("tandem")
    assert fits_a_phone(page)


@pytest.mark.study
def test_a_ping_log_is_fitted_drawn_and_used_in_a_scenario(page, serve):
    server, example = serve(workers=1), Path(__file__).parents[2] / "examples" / "calibration"
    visit(page, server)
    expect(page.locator("#verdict")).to_contain_text("Valid")
    page.fill("#text", (example / "site.yaml").read_text().replace("{file: gnb.yaml}", "ideal"))
    page.get_by_role("link", name="Calibrate").click()
    log = {"name": f"{MARKUP}.log", "mimeType": "text/plain", "buffer": b"no,delays\n1,7\n2,3\n3,9\n"}
    page.get_by_label("Round trips").set_input_files(log)
    click(page, "Fit")
    expect(page.locator(".calibrate .problem")).to_contain_text(f"{MARKUP}.log")

    page.get_by_label("Round trips").set_input_files(log | {"buffer": (example / "ping.log").read_bytes()})
    click(page, "Fit")
    expect(page.locator(".headline")).to_contain_text("A good fit")
    expect(page.locator("[data-chart=tails-round_trip] .legendtext")).to_have_text(
        ["Before", "Measured", "After"]
    )
    expect(page.locator(".frame img")).to_have_count(0)
    assert "round_trip: true" in downloaded(page, "Download").read_text()
    assert fits_a_phone(page)

    click(page, "Use in the scenario")
    expect(page.locator("#text")).to_have_value(re.compile(r"equipment:\s+\{?file: gnb.yaml"))
    expect(page.locator("#verdict")).to_contain_text("Valid")
    expect(page.locator("#files")).to_contain_text("gnb.yaml")
