// Starts the dashboard, and shows the page that the address names.

import { showCalibrate } from "./calibrate.js";
import { setUpCompose, showCompose } from "./compose.js";
import { byId, card, fill, h, reporting } from "./elements.js";
import { refreshHistory, setUpHistory } from "./history.js";
import { showPublications } from "./publishing.js";
import { allocationTable } from "./results.js";
import { showRun } from "./run.js";
import { read } from "./server.js";
import { showSweep } from "./sweep.js";

let leaving;

async function route(event) {
  leaving?.abort();
  leaving = new AbortController();
  const [, id, part] = /^#\/runs\/(\w+)(?:\/(what-if|sweep))?$/.exec(location.hash) ?? [];
  const show = id ? { "what-if": null, sweep: showSweep, run: showRun }[part ?? "run"] : null;
  const page = { "#/publications": showPublications, "#/calibrate": showCalibrate }[location.hash];
  const isView = Boolean(show ?? page);
  const view = fill(byId("view"));
  view.hidden = !isView;
  byId("compose").hidden = true;
  if (event) document.querySelector("main").focus({ preventScroll: true });
  document.title = "qoslice";
  scrollTo(0, 0);
  refreshHistory();
  if (show) await show(view, id, leaving.signal);
  else if (page) await page(view, leaving.signal);
  else await showCompose(id, leaving.signal);
}

/** All that a domain's token can see. */
async function showDomain(domain) {
  document.body.classList.add("domain-only");
  const content = await read(`v1/allocations/${encodeURIComponent(domain)}`).then(
    ({ run, scenario, allocations }) => card("Allocations", `From run ${run} of ${scenario}.`, allocationTable(allocations)),
    (error) => h("p.notice", error.message),
  );
  const lead = h("p.lead", "This domain's part of the plan in force.");
  fill(byId("view"), h("h1", domain), lead, content).hidden = false;
}

async function start() {
  byId("sign-out").hidden = !sessionStorage.token;
  byId("sign-out").onclick = () => {
    sessionStorage.clear();
    location.reload();
  };
  if (sessionStorage.domain) return showDomain(sessionStorage.domain);
  byId("to-runs").onclick = () => byId("history").scrollIntoView({ behavior: "smooth" });
  await setUpCompose();
  setUpHistory();
  addEventListener("hashchange", reporting(route));
  await route();
}

reporting(start)();
