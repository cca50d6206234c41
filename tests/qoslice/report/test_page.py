import html
import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import qoslice
from qoslice import Comparison, Plan, Status
from qoslice.records.plan import Stress
from qoslice.report import render_report
from qoslice.report.outputs import write_comparison, write_plan


def words(page):
    """What a reader sees without the charts."""
    body = page[page.index("<body>") : page.index("<script")]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_the_verdict_and_the_saving_come_first(tandem, priced):
    plans = [priced("distributed", 8), priced("centralized", 6.4), priced("static", 10)]
    header = words(render_report(tandem[0], plans)).partition("Is it met?")[0]
    assert "The SLA is met, for 20 % less than a fixed split" in header
    assert "Against the fixed split 20.0 % saved" in header
    assert "Against one central solver 25.0 % dearer" in header


def test_a_planners_questions_lead_and_the_search_comes_last(tandem):
    stress = Stress(change="traffic +5 %", worst=1.3, sla=0), Stress(change="cpu +10 %", worst=0.9, sla=0)
    page = render_report(
        tandem[0], [tandem[1].model_copy(update={"stress": stress, "warnings": ("<b>Mind",)})]
    )
    questions = ["Is it met?", "What does it cost?", "What do I set?", "How near is the edge?"]
    assert re.findall("<h2>(.*?)</h2>", page) == [*questions, "Details", "The search"]
    top, _, rest = words(page).partition("Is it met?")
    assert "With traffic +5 % 130 % of its target" in top
    assert "Warning. <b>Mind" in top
    assert "traffic +5 % 130 % over data at office" in rest
    assert "cpu +10 % 90 % within" in rest


@pytest.mark.parametrize(("ours", "theirs"), [("met", "violated"), ("unproven", "met"), ("violated", "met")])
def test_no_saving_is_claimed_unless_both_plans_are_met(tandem, priced, ours, theirs):
    text = words(render_report(tandem[0], [priced("distributed", 8, ours), priced("static", 10, theirs)]))
    assert "saved" not in text
    assert "less than a fixed split" not in text


def test_an_unproven_plan_says_so_and_why(tandem):
    scenario, plan = tandem
    slas = (plan.slas[0].model_copy(update={"status": Status.UNPROVEN}),)
    plan = plan.model_copy(update={"status": Status.UNPROVEN, "slas": slas, "reason": "too rare"})
    assert "The SLA could not be proved too rare" in words(render_report(scenario, [plan]))


def test_an_infeasible_plan_gives_its_reason_and_no_cost(tandem_with):
    scenario = tandem_with("1 Gbit/s", "4 Mbit/s")
    plan = qoslice.run(scenario)
    text = words(render_report(scenario, [plan]))
    assert f"This network cannot meet its SLAs {plan.reason}" in text
    assert "Cost" not in text


def test_a_method_that_failed_is_a_row_and_can_even_be_featured(tandem):
    scenario, plan = tandem
    failed = Plan(scenario="tandem", method="paper", seed=0, status="unproven", cost=None, reason="it broke")
    assert "paper: it broke" in words(render_report(scenario, [plan, failed]))
    assert "The method found no plan" in words(render_report(scenario, [failed, plan]))


def test_an_idle_flow_keeps_its_row(awkward):
    text = words(render_report(awkward[0], [awkward[1]]))
    assert "idle 2024-01-01 DL met p99 delay 20 ms - - no traffic" in text


def test_a_run_writes_its_plan_tables_and_report(tandem, tmp_path):
    write_plan(*tandem, tmp_path)
    names = {"plan.json", "allocations.csv", "slas.csv", "flows.csv", "report.html"}
    assert {path.name for path in tmp_path.iterdir()} == names


def test_a_comparison_writes_the_distributed_plan_beside_its_own_files(tandem, priced, tmp_path):
    plans = priced("distributed", 8), priced("static", 10)
    repeats = tuple(plan.model_copy(update={"seed": 1, "cost": plan.cost + 2}) for plan in plans)
    write_comparison(tandem[0], Comparison(plans=plans, repeats=repeats), tmp_path)
    assert Plan.model_validate_json((tmp_path / "plan.json").read_text()).method == "distributed"
    assert len(Comparison.model_validate_json((tmp_path / "comparison.json").read_text()).plans) == 2
    assert list(pd.read_csv(tmp_path / "comparison.csv").cost) == [8, 10, 10, 12]
    assert "static 2 of 2 11 1.414 10 12" in words((tmp_path / "report.html").read_text(encoding="utf-8"))


def test_what_is_no_plan_is_refused_and_the_old_report_stays(tmp_path):
    (path := tmp_path / "report.html").write_text("old")
    with pytest.raises(qoslice.InputError, match="a plan, a comparison or a list of plans"):
        qoslice.write_report("tandem", "plan.json", path)
    assert path.read_text() == "old"


@pytest.fixture(scope="module")
def browser(need):
    need(chromium := shutil.which("chromium") or shutil.which("chromium-browser"), "needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report with no network, and fails if it logs an error or asks for anything."""
    context, troubles, path = browser.new_context(offline=True), [], tmp_path / "report.html"

    def show(scenario, plans):
        qoslice.write_report(scenario, plans, path)
        page = context.new_page()
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("request", lambda request: request.url != path.as_uri() and troubles.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield show
    context.close()
    assert not troubles


@pytest.mark.slow
def test_every_chart_is_drawn_offline_and_fits_a_desktop_and_a_phone(show, tandem, priced):
    page = show(tandem[0], [tandem[1], priced("static", 6)])
    assert page.locator(".plot:has(.trace)").count() == 10
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        for plot in page.locator(".plot").all():
            # A card's width can have a fraction, which `clientWidth` rounds.
            fits = "plot => Math.abs(plot.querySelector('.main-svg').clientWidth - plot.clientWidth) <= 1"
            page.wait_for_function(fits, arg=plot.element_handle())
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_names_stay_text_in_the_page_its_charts_and_their_tooltips(show, awkward):
    page = show(*awkward)
    assert page.locator(".eyebrow strong").inner_text() == "</script><b>bold</b>"
    assert page.locator("img, .plot a").count() == 0
    network = page.locator("#network .plot").text_content()
    assert all(name in network for name in ("<i>upf</i>", "<a href=x>t</a>", "%{x}", "2024-01-01"))
    assert "a&amp;b to dc" in page.locator("#capacity .plot").text_content()
    page.evaluate(
        "Plotly.Fx.hover(document.querySelector('#tails .plot'), [{curveNumber: 0, pointNumber: 1}])"
    )
    assert "x<br>y at %{x} UL" in page.locator("#tails .hovertext").text_content()
