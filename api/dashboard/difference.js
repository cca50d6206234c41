// What a run changes, against the run that it started from or the one in force.

import { fill, h, warnings, wordedTable } from "./elements.js";
import { inForce, runLink } from "./publishing.js";
import { read } from "./server.js";
import { runName, sentence } from "./wording.js";

export async function showDifference(place, run, signal) {
  const [[current], parent] = await Promise.all([inForce(run.scenario), run.from && read(`v1/runs/${run.from}`, { signal }).catch(() => null)]);
  const bases = [parent, current?.id !== parent?.id && current].filter((base) => base && base.id !== run.id);
  const roleOf = (base) => (base.id === current?.id ? "the run in force" : "the run that it started from");

  async function show(base) {
    const { headline, tables, warnings: added } = await read(`v1/runs/${base.id}/diff/${run.id}/summary`, { signal });
    const other = bases.find((each) => each !== base);
    const isRough = run.quick !== base.quick && !run.keep;
    const part = (table) => h(`details${table.headers.length > 5 ? ".wide" : ""}`, { open: table.title.startsWith("Worst") ? null : "" }, h("summary", h("b", table.title), h("small", table.rows.length)), wordedTable(table));
    fill(
      place,
      h("div.heading", h("h2", "What changed"), other && h("button.quiet", { onclick: () => show(other) }, `Against ${roleOf(other)}`)),
      h("p.note", `Against ${roleOf(base)}, `, runLink(base.id, runName(base)), ".", isRough && " One of the two is a quick run, which costs a few percent more."),
      h("p.headline", sentence(headline)),
      warnings(added, "New warning."),
      !tables.some(({ title }) => title === "Scenario") && h("p.note", "The scenarios are the same."),
      h("div.parts", tables.map(part)),
    ).hidden = false;
  }
  if (bases.length) await show(bases[0]);
  else place.hidden = true;
}
