// A finished run: its figures, each domain's allocations, its SLAs, downloads and charts.

import { chartCard, draw } from "./charts.js";
import { showDifference } from "./difference.js";
import { card, fill, h, reporting, table, tiles, warnings, wordedTable } from "./elements.js";
import { download, read } from "./server.js";
import { amount, number, percent } from "./wording.js";

const FORMATS = {
  csv: "CSV tables",
  srsran: "srsRAN cells",
  "3gpp": "3GPP NRM",
  ietf: "IETF network slices",
  tc: "Linux tc",
  kubernetes: "Kubernetes",
};

/** For a comparison, `method` says whose plan is shown in full. */
export async function showResults(place, run, signal, method) {
  const plans = run.comparison?.plans ?? [run.plan];
  const plan = plans.find((each) => each.method === method) ?? plans[0];
  const pathOf = (part) => `v1/runs/${run.id}/${part}?method=${plan.method}`;
  const charts = h("div.charts", h("p.note", "Drawing the charts…"));
  const isAllocated = plan.allocations.length > 0;
  const difference = h("section.card.difference", { hidden: "" });
  if (!place.querySelector(".tiles")) fill(place, h("p.note", "Reading the plan…"));
  const summary = await read(pathOf("summary"), { signal });
  const worded = (title) => summary.tables.find((table) => table.title === title);
  const sheet = (title, note) => worded(title)?.rows.length > 0 && card(title, note, wordedTable(worded(title)));
  fill(
    place,
    run.comparison && methodsCard(worded("Methods"), plan, (other) => showResults(place, run, signal, other)),
    plan.reason && h("p.notice", plan.reason),
    isAllocated && tiles(summary.highlights.map(({ name, value, note, unit }) => [name, value, note, unit])),
    warnings(summary.warnings),
    difference,
    sheet("If one thing is worse", "How near the edge is: short replays, each with one change to the scenario as written, before its margin. Of a rate, the figure is the target over the value."),
    isAllocated && [allocationsCard(run, plan), sheet("SLAs", "Measured on traffic that the search never saw. An SLA is met when its 95 % bound meets the target.")],
    sheet("Best effort", "What the other slices' reservations leave for a slice with no SLA. Nothing is promised."),
    downloadsCard(pathOf, plan),
    charts,
  );
  if (!run.comparison) {
    const compare = reporting(() => showDifference(difference, run, signal));
    addEventListener("published", compare, { signal });
    await compare();
  }
  const drawn = (await read(pathOf("charts"), { signal })).charts;
  const cards = drawn.map(chartCard);
  fill(charts, cards);
  for (const [index, { figure }] of drawn.entries()) await draw(cards[index], figure);
}

function methodsCard(methods, shown, show) {
  const button = (method) => h("button.quiet", { onclick: () => show(method), "aria-pressed": method === shown.method }, method);
  const rows = methods.rows.map(([method, ...figures]) => [button(method), ...figures]);
  return card("Methods", `Below is the plan by ${shown.method}. Pick another to see its own.`, wordedTable({ ...methods, rows }));
}

export function allocationTable(rows) {
  const gauge = (fraction) => h("span.gauge", h("i", { style: `width: ${100 * fraction}%` }));
  return table(
    ["Resource", "Slice", ">Amount", "Direction", ">In use", ">Cost"],
    rows.map((row) => [
      row.resource,
      row.slice,
      h("b", amount(row)),
      row.to ? `${row.direction}, to ${row.to}` : row.direction,
      [percent(row.utilization, 2), gauge(row.utilization ?? 0)],
      number(row.cost),
    ]),
  );
}

function allocationsCard(run, plan) {
  const domains = new Map();
  for (const row of plan.allocations) domains.set(row.domain, [...(domains.get(row.domain) ?? []), row]);
  const panel = h("div", { role: "tabpanel" });
  const tabs = [...domains].map(([domain, rows]) => {
    const cost = rows.reduce((sum, row) => sum + row.cost, 0);
    const query = run.comparison ? `?method=${plan.method}` : "";
    const route = `GET /v1/runs/${run.id}/allocations/${encodeURIComponent(domain)}${query}`;
    const onclick = ({ currentTarget }) => {
      for (const tab of tabs) {
        tab.setAttribute("aria-selected", tab === currentTarget);
        tab.tabIndex = tab === currentTarget ? 0 : -1;
      }
      fill(panel, allocationTable(rows), h("p.note", h("code", route)));
    };
    return h("button", { role: "tab", onclick }, domain, h("small", number(cost)));
  });
  function onkeydown({ key, target }) {
    const next = tabs[tabs.indexOf(target) + { ArrowLeft: -1, ArrowRight: 1 }[key]];
    next?.focus();
    next?.click();
  }
  tabs[0].click();
  const note = "What each domain sets aside for each slice. Beside a domain's name is its cost.";
  return card("Allocations", note, h("div.tabs", { role: "tablist", onkeydown }, tabs), panel);
}

function downloadsCard(pathOf, plan) {
  const format = h("select", { "aria-label": "Export format" });
  fill(format, Object.entries(FORMATS).map(([value, name]) => h("option", { value }, name)));
  const button = (label, onclick) => h("button", { onclick }, label);

  async function exportPlan() {
    const [path, name] = [pathOf(`exports/${format.value}/archive`), `${plan.scenario}-${format.value}.zip`];
    try {
      await download(path, name);
    } catch (error) {
      const [reason, hint] = error.message.split(". Add force=true");
      if (hint === undefined) throw error;
      if (confirm(`Refused: ${reason}.\n\nExport it all the same?`)) await download(`${path}&force=true`, name);
    }
  }

  return card(
    "Download",
    "The report works offline. An export rounds the amounts up to what its target takes, and checks them again.",
    h(
      "div.row",
      button("Plan (JSON)", () => download(pathOf("plan"), "plan.json")),
      button("Report (HTML)", () => download(pathOf("report"), "report.html")),
      h("span.gap"),
      plan.allocations.length > 0 && h("div.row", format, button("Export", exportPlan)),
    ),
  );
}
