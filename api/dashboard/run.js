// One run's page, from the queue to its result. It outlasts a restart of the server.

import { editAgain } from "./compose.js";
import { badge, fill, h } from "./elements.js";
import { refreshHistory } from "./history.js";
import { Live } from "./live.js";
import { publishButton } from "./publishing.js";
import { showResults } from "./results.js";
import { events, read, request } from "./server.js";
import { how, moment, number, runName, when } from "./wording.js";

const RECONNECT_AFTER = 1500;
const isFinal = ({ state }) => state !== "queued" && state !== "running";
const notice = (text) => h("p.notice", text);

export async function showRun(view, id, signal) {
  const [heading, body] = [h("div.heading"), h("div.stack")];
  fill(view, h("div.stack", heading, body));
  let run = null;
  const refresh = () => read(`v1/runs/${id}`, { signal }).then((now) => showHeading(heading, now), () => {});
  addEventListener("published", refresh, { signal });
  while (!run || !isFinal(run)) {
    try {
      run = await read(`v1/runs/${id}`, { signal });
      showHeading(heading, run);
      if (!isFinal(run)) await follow(id, heading, body, signal);
    } catch (error) {
      if (signal.aborted) return;
      if (error.status === 404) return fill(view, h("h1", "No such run"), h("p.lead", "It may have been deleted."));
      fill(body, notice("The server does not answer. The run is not lost, and this page will follow it again."));
      await new Promise((resume) => setTimeout(resume, RECONNECT_AFTER));
    }
  }
  if (run.state === "done") await showResults(body, run, signal);
  else fill(body, notice(run.error ? `This run failed: ${run.error}` : "This run was cancelled."));
}

async function follow(id, heading, body, signal) {
  let live;
  for await (const [name, data] of events(`v1/runs/${id}/events`, signal)) {
    if (name === "progress") live?.hear(data);
    if (name !== "state") continue;
    refreshHistory();
    if (isFinal(data)) return;
    showHeading(heading, data);
    live = data.state === "running" ? await Live.make() : null;
    fill(body, live?.element ?? notice("Waiting for a free worker."));
  }
}

function showHeading(heading, run) {
  const path = `v1/runs/${run.id}`;
  async function remove() {
    if (!confirm(`Delete this run of ${run.scenario}, with its plan?${run.in_force ? " Its domains are reading it now." : ""}`)) return;
    await request(path, { method: "DELETE" });
    location.hash = "#/";
  }
  const took = run.started && run.finished && (new Date(run.finished) - new Date(run.started)) / 1000;
  const role = run.in_force ? badge("in force") : run.draft && !run.published && badge("draft");
  const since = run.in_force ? run.published && `in force since ${moment(run.published)}` : run.published && "was in force";
  const facts = [runName(run), since, how(run), when(run.created), took && `took ${number(took, 2)} s`, run.attempts > 1 && `attempt ${run.attempts}`];
  document.title = `${run.scenario} · ${run.status ?? run.state} · qoslice`;
  fill(
    heading,
    h("div", h("div.row", h("h1", run.scenario), badge(run.status ?? run.state), role), h("p.lead", facts.filter(Boolean).join(" · "))),
    h(
      "div.row",
      publishButton(run),
      run.state === "done" && [h("a.button", { href: `#/runs/${run.id}/what-if` }, "What if"), h("a.button", { href: `#/runs/${run.id}/sweep` }, "Sweep")],
      h("button", { onclick: () => editAgain(run) }, "Edit and run again"),
      isFinal(run)
        ? !(run.in_force && run.published) && h("button.danger", { onclick: remove }, "Delete")
        : h("button.danger", { onclick: () => request(`${path}/cancel`, { method: "POST" }) }, "Cancel"),
    ),
  );
}
