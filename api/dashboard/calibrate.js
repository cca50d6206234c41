// Fitting a cell's equipment to a log of delays, and putting the result into the editor's scenario.

import { chartCard, draw } from "./charts.js";
import { changeScenario, scenarioText } from "./compose.js";
import { card, fill, h, toast, warnings, withCode, wordedTable } from "./elements.js";
import { edit, read, save } from "./server.js";
import { upload } from "./uploads.js";

const STARTER = `# One device on an idle cell ran:
#   ping -i 0.1 -c 2400 HOST
name: measurement
upfs:
  - {name: upf, node: site, vcpus: 4, price: 10,
     packet_time: 10 us}
cells:
  - name: site
    bandwidth: 40 MHz
    scs: 30 kHz
    tdd: DDDSU
    price: 100
    channel: {snr: 22 dB}
    equipment: midband  # where the fit starts
slices:
  - name: ping
    sla: {round_trip: 50 ms, percentile: 99}  # unused
    flows:
      - direction: uplink
        traffic: {model: periodic, interval: 100 ms,
                  size: 84 B}
        reply: {size: 84 B}
`;
const SERIES = { round_trip: "Round trips", downlink: "Downlink", uplink: "Uplink" };
const OPTIONS = { at: "Cell", slice: "Slice", flow: "Flow", plan: "Run whose allocation it had", unit: "Unit", column: "Column", sheet: "Sheet", decimal: "Decimal mark" };

/** Both outlive a visit to another page. */
let form, answer;
const results = h("div.stack");

export async function showCalibrate(view) {
  const lead = h("p.lead", "Fit a cell's equipment to delays that you measured. A ping log is enough.");
  fill(view, h("div.stack.calibrate", h("div", h("h1", "Calibrate"), lead), (form ??= fitForm()), results));
  if (answer) await showAnswer();
}

function fitForm() {
  const text = h("textarea", { "aria-label": "The measurement's scenario", rows: 22, wrap: "off", spellcheck: "false" }, localStorage.measurement ?? STARTER);
  text.oninput = () => (localStorage.measurement = text.value);
  const captures = (key) => (key === "round_trip" ? [] : [h("input", { type: "file", "aria-label": `${SERIES[key]}: the receiver's capture` })]);
  const files = Object.keys(SERIES).map((key) => [key, [h("input", { type: "file" }), ...captures(key)]]);
  const options = Object.keys(OPTIONS).map((key) => [key, h("input", { autocapitalize: "off" })]);
  const status = h("p.note", { role: "status" });
  const problem = h("p.problem", { role: "alert" });

  async function fit() {
    const json = { scenario: { text: text.value } };
    const names = new Set();
    for (const [key, inputs] of files) {
      const own = [];
      for (const file of inputs.flatMap((input) => [...input.files])) {
        // Logs from two folders often have one name.
        const name = names.has(file.name) ? `${key}-${own.length + 1}-${file.name}` : file.name;
        await upload(name, file);
        names.add(name);
        own.push(name);
      }
      if (own.length) json[key] = own.length > 1 ? own : own[0];
    }
    if (!names.size) throw new Error("Choose a file of delays first.");
    for (const [key, { value }] of options) if (value.trim()) json[key] = value.trim();
    answer = await read("v1/calibrations", { method: "POST", json });
  }

  async function onsubmit(event) {
    event.preventDefault();
    answer = null;
    fill(results);
    fill(problem);
    fill(status, "Fitting. This takes up to a minute…");
    await fit().catch((error) => fill(problem, withCode(error.message)));
    fill(status);
    if (!answer) return;
    await showAnswer();
    results.scrollIntoView({ behavior: "smooth" });
  }

  const take = () => (!localStorage.measurement || confirm("Replace the scenario on this page?")) && (localStorage.measurement = text.value = scenarioText());
  const more = h(
    "details",
    h("summary", "More", h("small", "two captures, several cells, a table's unit")),
    h("div.fields", files.flatMap(([key, [, second]]) => (second ? h("label", `${SERIES[key]}: the receiver's capture`, second) : [])), options.map(([key, input]) => h("label", OPTIONS[key], input))),
  );
  return h(
    "form.charts",
    { onsubmit },
    card("What was measured", "The cell, and the traffic that was sent.", text, h("button.quiet", { type: "button", onclick: take }, "Take the editor's scenario")),
    card(
      "The delays",
      "Give one or more: the output of ping, irtt's JSON, a table or a histogram. They are kept with the data files.",
      h("div.stack", files.map(([key, [input]]) => h("label", SERIES[key], input)), more, h("div.row", h("button.primary", "Fit"), status), problem),
    ),
  );
}

async function showAnswer() {
  const { calibration, summary, readings, charts, file } = answer;
  const plots = charts.map(chartCard);
  const assumed = h("ul", calibration.assumptions.map((sentence) => h("li", withCode(sentence))));
  const [delays, equipment] = summary.tables;
  fill(
    results,
    h("section.card", h("p.headline", summary.headline), readings.map((line) => h("p.note", withCode(line)))),
    warnings(summary.warnings),
    card(delays.title, "Before is the scenario's own equipment, and after is the fitted one.", wordedTable(delays)),
    h("div.charts", plots),
    h("div.charts", card(equipment.title, "With what the fit had to assume.", wordedTable(equipment), assumed), await useCard(file, calibration.at)),
  );
  for (const [index, { figure }] of charts.entries()) await draw(plots[index], figure);
}

async function useCard(file, measuredAt) {
  const { data } = await edit(scenarioText()).catch(() => ({}));
  const listed = Array.isArray(data?.cells) ? data.cells.map((cell, index) => [String(cell?.name), ["cells", index]]) : [];
  const cells = data?.cells?.file ? [["The table's default", ["cells", "defaults"]]] : listed;
  const cell = h("select", cells.length > 1 && h("option", { value: "" }, "All cells"), cells.map(([name], value) => h("option", { value, selected: name === measuredAt ? "" : null }, name)));
  const name = h("input", { value: "gnb.yaml", required: "", autocapitalize: "off" });

  async function onsubmit(event) {
    event.preventDefault();
    const chosen = name.value.trim();
    const { files } = await read("v1/files");
    if (files.some((each) => each.name === chosen) && !confirm(`Replace the data file ${chosen}?`)) return;
    await upload(chosen, file);
    const places = cell.value ? [cells[cell.value]] : cells;
    await changeScenario(places.map(([, at]) => ({ at: [...at, "equipment"], value: { file: chosen } })));
    toast(`Stored ${chosen}. A cell uses it as equipment: {file: ${chosen}}`);
  }

  const download = h("button", { type: "button", onclick: () => save(new Blob([file]), name.value) }, "Download");
  return card(
    "Use it",
    cells.length ? `It is stored as a data file, and set in the editor's scenario, ${data.name ?? "which has no name"}.` : "It is stored as a data file. The editor's scenario has no cell to set it in.",
    h("form.launch", { onsubmit }, h("label.grows", "File name", name), cells.length > 0 && h("label", "For", cell), h("button.primary", "Use in the scenario"), download),
    h("details", h("summary", "The file"), h("pre.scroll", { tabindex: 0 }, file)),
  );
}
