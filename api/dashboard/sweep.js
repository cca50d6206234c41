// A sweep of one value. Each point is a quick draft from the run, labelled "key = value".

import { chartCard, draw } from "./charts.js";
import { badge, card, fill, h, table } from "./elements.js";
import { refreshHistory } from "./history.js";
import { runLink } from "./publishing.js";
import { leaves, valueOf } from "./schema.js";
import { edit, read } from "./server.js";
import { number, runName } from "./wording.js";

const MOST_POINTS = 12;
const REFRESH_EVERY = 1500;
const NAMES = /(^|\.)(version|name|description|node|domain|sd|file|between\.\d+|at\.\d+)$/;
const QUANTITY = /^(-?[\d.]+(?:e[+-]?\d+)?)\s*([^\d]*)$/;

const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // Plotly reads tags.

export async function showSweep(view, id, signal) {
  const [run, { text }] = await Promise.all([read(`v1/runs/${id}`, { signal }), read(`v1/runs/${id}/scenario`, { signal })]);
  const [{ data }, template] = await Promise.all([edit(text), read("assets/convergence.json", { signal })]);
  if (signal.aborted) return;
  const keys = leaves(data).filter(({ key }) => !NAMES.test(key));
  const plots = h("div.stack");
  const lead = h("p.lead", "Each value is planned as a quick draft from ", runLink(id, runName(run)), ". Nothing is published.");
  fill(view, h("div.stack", h("div", h("h1", `Sweep ${run.scenario}`), lead), sweepForm(run, text, keys), plots));
  for (let shown; !signal.aborted; await new Promise((resume) => setTimeout(resume, REFRESH_EVERY))) {
    const page = await read(`v1/runs?from=${id}&limit=200`, { signal }).catch(() => null);
    if (!page || JSON.stringify(page) === shown) continue;
    shown = JSON.stringify(page);
    await showPoints(plots, keys, page.runs, template.figure);
  }
}

function sweepForm(run, text, keys) {
  const key = h("select", { onchange: suggest }, keys.map((each) => h("option", each.key)));
  const values = h("input", { required: "", autocapitalize: "off" });
  const problem = h("p.problem", { role: "alert" });
  key.selectedIndex = Math.max(0, keys.findIndex((each) => each.key.includes(".sla.")));
  suggest();

  function suggest() {
    const { value } = keys[key.selectedIndex];
    const [, size, unit] = QUANTITY.exec(value) ?? [];
    const around = unit ? [0.75, 1, 1.5, 2].map((factor) => `${+(size * factor).toPrecision(3)} ${unit}`) : [value];
    values.value = [...new Set(around)].join(", ");
  }

  /** Every value is checked before any is planned. */
  async function start() {
    const { at, key: name } = keys[key.selectedIndex];
    const listed = [...new Set(values.value.split(",").map((each) => each.trim()).filter(Boolean))];
    if (listed.length > MOST_POINTS) throw new Error(`Give at most ${MOST_POINTS} values. The command qoslice sweep takes more.`);
    const points = [];
    for (const value of listed) {
      const scenario = { text: (await edit(text, [{ at, value: valueOf(value, true) }])).text };
      await read(`v1/checks?from=${run.id}`, { method: "POST", body: scenario.text }).catch(({ problems, message }) => {
        throw new Error(`${value}: ${problems?.[0]?.message ?? message}`);
      });
      points.push({ scenario, label: `${name} = ${value}`.slice(0, 200) });
    }
    const options = { from: run.id, method: run.method ?? "distributed", seed: run.seed, draft: true, quick: true };
    for (const point of points) await read("v1/runs", { method: "POST", json: { ...point, ...options } });
    await refreshHistory();
  }

  async function onsubmit(event) {
    event.preventDefault();
    fill(problem);
    await start().catch((error) => fill(problem, error.message));
  }
  return h("form.card.launch", { onsubmit }, h("label.grows", "Key", key), h("label.grows", "Values, with commas", values), h("button.primary", "Run the sweep"), problem);
}

async function showPoints(place, keys, runs, template) {
  const sweeps = new Map();
  for (const run of runs) {
    const key = keys.find(({ key }) => run.label?.startsWith(`${key} = `))?.key;
    if (!key) continue;
    const [points, value] = [sweeps.get(key) ?? new Map(), run.label.slice(`${key} = `.length)];
    if (!points.has(value)) sweeps.set(key, points.set(value, run));
  }
  const parts = [...sweeps].map(([key, points]) => sweepParts(key, [...points].reverse(), template));
  fill(place, parts.map(({ plot, list }) => h("div.charts", plot, list)));
  for (const { plot, figure } of parts) await draw(plot, figure);
}

/** Values with one unit share a numeric axis. Any others stand in the order given. */
function sweepParts(key, points, { data, layout }) {
  const units = new Set(points.map(([value]) => QUANTITY.exec(value)?.[2]));
  const isNumeric = units.size === 1 && !units.has(undefined);
  if (isNumeric) points.sort(([one], [other]) => parseFloat(one) - parseFloat(other));
  const x = points.map(([value], index) => (isNumeric ? parseFloat(value) : index));
  const ticktext = points.map(([value]) => asText(value));
  const trace = { ...data[0], mode: "lines+markers", marker: { size: 9 }, x, y: points.map(([, run]) => (run.status === "met" ? run.cost : null)) };
  const room = 0.08 * (x.at(-1) - x[0]) || 1;
  const xaxis = { ...layout.xaxis, title: { ...layout.xaxis.title, text: asText(key) }, tickvals: x, ticktext, range: [x[0] - room, x.at(-1) + room] };
  const figure = { data: [{ ...trace, text: ticktext, hovertemplate: "%{text}: %{y:.4g}<extra></extra>" }], layout: { ...layout, xaxis, showlegend: false } };
  const rows = points.map(([value, run]) => [runLink(run.id, value), badge(run.status ?? run.state), number(run.cost)]);
  return {
    figure,
    plot: chartCard({ key: "sweep", title: `Cost against ${key}`, caption: "Only plans that are met have a point.", figure }),
    list: card("Points", "Open one to read its difference, or to publish it.", table(["Value", "Verdict", ">Cost"], rows)),
  };
}
