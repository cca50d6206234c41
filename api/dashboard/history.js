// The list of runs, which also shows those that other clients start.

import { badge, byId, fill, h, reporting } from "./elements.js";
import { refreshStrip } from "./publishing.js";
import { read } from "./server.js";
import { how, number, runName, when } from "./wording.js";

const PAGE = 25;
const REFRESH_EVERY = 3000;

let pages = 1;
let asked = 0;
let shown = "";

export function setUpHistory() {
  byId("older").onclick = reporting(() => {
    pages += 1;
    return refreshHistory();
  });
  addEventListener("published", refreshHistory);
  setInterval(() => document.hidden || refreshHistory(), REFRESH_EVERY);
}

export async function refreshHistory() {
  const mine = ++asked;
  const runs = [];
  let next = null;
  try {
    do {
      const page = await read(`v1/runs?limit=${PAGE}${next ? `&before=${next}` : ""}`);
      runs.push(...page.runs);
      next = page.next;
    } while (next && runs.length < pages * PAGE);
    await refreshStrip();
  } catch {
    return; // The next refresh will try again.
  }
  const state = JSON.stringify([runs, next, location.hash]);
  if (mine !== asked || state === shown) return;
  shown = state;
  const focused = byId("runs").querySelector(":focus")?.hash;
  fill(byId("runs"), runs.length ? runs.map(item) : h("li.note", "None yet. Each run that you start is kept here."));
  if (focused) byId("runs").querySelector(`[href="${focused}"]`)?.focus();
  byId("older").hidden = !next;
}

function item(run) {
  const href = `#/runs/${run.id}`;
  return h(
    "li",
    h(
      "a",
      { href, "aria-current": location.hash.startsWith(href) ? "page" : null, title: `${runName(run)}, ${how(run)}, ${when(run.created)}` },
      h("b", run.scenario),
      badge(run.in_force ? "in force" : (run.status ?? run.state)),
      h("small", run.method ? runName(run) : `comparison: ${runName(run)}`),
      h("small", run.cost == null ? when(run.created) : `cost ${number(run.cost)}`),
    ),
  );
}
