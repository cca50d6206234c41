// What is in force: the strip on every page, publishing a run, and the history of publications.

import { badge, byId, card, fill, h, table, toast, warnings } from "./elements.js";
import { read } from "./server.js";
import { moment, number, runName, sentence } from "./wording.js";

const MOST_IN_STRIP = 3;

let shown;

export const runLink = (id, text) => h("a", { href: `#/runs/${id}` }, text);

export async function inForce(scenario) {
  const only = scenario === undefined ? "" : `&scenario=${encodeURIComponent(scenario)}`;
  return (await read(`v1/runs?in_force=true&limit=200${only}`)).runs;
}

/** Tells the page, by the event `published`, when this or another client has changed what is in force. */
export async function refreshStrip() {
  const runs = (await inForce()).sort((one, other) => (other.published ?? "").localeCompare(one.published ?? ""));
  const [before, state] = [shown, JSON.stringify(runs)];
  if (state === before) return;
  shown = state;
  const entries = runs.slice(0, MOST_IN_STRIP).map((run) => h("span.entry", runLink(run.id, h("b", run.scenario)), ` ${runName(run)}, cost ${number(run.cost)}`));
  const more = runs.length > MOST_IN_STRIP ? `${runs.length - MOST_IN_STRIP} more` : "History";
  const content = runs.length ? [badge("in force"), entries] : [h("span.entry", "Nothing is in force until you publish a run.")];
  fill(byId("force"), content, h("a.history", { href: "#/publications" }, more)).classList.toggle("none", !runs.length);
  if (before) dispatchEvent(new Event("published"));
}

export function publishButton(run) {
  if (run.kind !== "plan" || run.status !== "met" || (run.in_force && run.published)) return null;
  return h("button.primary", { onclick: () => offerToPublish(run.id) }, run.published ? "Roll back to this" : "Publish");
}

/** Asks first, with what the domains would see change. */
async function offerToPublish(id) {
  const [run, all] = await Promise.all([read(`v1/runs/${id}`), inForce()]);
  const current = all.find(({ scenario }) => scenario === run.scenario);
  const isReplacing = current && current.id !== id;
  // A run whose scenario can no longer be read has no diff, and must still be replaceable.
  const change = isReplacing && (await read(`v1/runs/${current.id}/diff/${id}/summary`).catch(() => null));
  const dialog = byId("publish");
  async function onclick() {
    await read(`v1/runs/${id}/publish`, { method: "POST" }).finally(() => dialog.close());
    toast(`“${runName(run)}” is in force for ${run.scenario}.`);
    await refreshStrip();
  }
  const verb = run.published ? "Roll back" : "Publish";
  fill(
    dialog,
    h("h2", { id: "publish-title" }, `${run.published ? "Roll back to" : "Publish"} “${runName(run)}”?`),
    h("p", `Every domain of ${run.scenario} will read its allocations from this run`, isReplacing ? [", in place of ", h("b", runName(current)), "."] : "."),
    change && h("p", h("b", sentence(change.headline))),
    all.some((other) => other !== current) && h("p", "So will any domain that asks without naming a scenario."),
    warnings(run.plan.warnings),
    h("div.row", h("span.gap"), h("button", { onclick: () => dialog.close() }, "Not now"), h("button.primary", { onclick }, `${verb} now`)),
  ).showModal();
}

export async function showPublications(view, signal) {
  async function show() {
    const [runs, { publications, next }] = await Promise.all([inForce(), read("v1/publications?limit=200", { signal })]);
    if (signal.aborted) return;
    const current = runs.map((run) => [
      runLink(run.id, runName(run)),
      run.scenario,
      number(run.cost),
      run.published ? moment(run.published) : "never published: it is the newest run that is met",
    ]);
    const isCurrent = (id) => runs.some((run) => run.id === id);
    const past = publications.map(({ run, label, scenario, cost, published, until }) => [
      runLink(run, runName({ id: run, label })),
      until ? !isCurrent(run) && h("button.quiet", { onclick: () => offerToPublish(run) }, "Roll back to this") : badge("in force"),
      scenario,
      number(cost),
      moment(published),
      until ? moment(until) : "now",
    ]);
    const listed = (headers, rows, none) => (rows.length ? table(headers, rows) : h("p", none));
    fill(
      view,
      h(
        "div.stack",
        h("h1", "What is in force"),
        card("Now", "The run that each scenario's domains read.", listed(["Run", "Scenario", ">Cost", "Since"], current, "Nothing yet.")),
        card(
          "History",
          next ? `The last ${past.length} publications.` : "Each publication, newest first.",
          listed(["Run", "State", "Scenario", ">Cost", "From", "Until"], past, "Nothing has been published."),
        ),
      ),
    );
  }
  addEventListener("published", () => show().catch(() => {}), { signal });
  await show();
}
