// The page on which a scenario is picked, edited, checked and started.

import { Editor } from "./editor.js";
import { byId, fill, h, reporting, toast } from "./elements.js";
import { Refusal, read, request } from "./server.js";
import { setUpUploads } from "./uploads.js";
import { count } from "./wording.js";

const PAUSE_BEFORE_CHECK = 400;
const FIRST_SCENARIO = "metro";

const editor = new Editor(byId("text"), byId("lines"), edited);
/** The named scenario from which the text began. While the two are equal, a run uses the name. */
let base = { name: "", text: "" };
let scenarios = [];
let pause, isChecking, isCheckDue;

const scenarioPath = (name) => `v1/scenarios/${encodeURIComponent(name)}`;
const isEdited = () => editor.text !== base.text;
const mayDiscard = () => !isEdited() || confirm("Discard your changes to the scenario in the editor?");

export async function setUpCompose() {
  await listScenarios();
  const on = (id, type, handler) => byId(id).addEventListener(type, reporting(handler));
  on("scenario", "change", ({ target }) => (mayDiscard() ? pick(target.value) : showState()));
  on("open", "change", openFile);
  on("save", "click", save);
  on("forget", "click", forget);
  on("launch", "submit", launch);
  on("method", "change", describeMethod);
  on("text", "keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && byId("run").click());
  describeMethod();
  const draft = JSON.parse(localStorage.draft ?? "null");
  await Promise.all([draft ? load(draft.base, draft.text) : pick(FIRST_SCENARIO), setUpUploads(check)]);
}

/** Put a run's scenario and options in the editor. */
export async function editAgain(run) {
  if (!mayDiscard()) return;
  let { text } = await read(`v1/runs/${run.id}/scenario`);
  try {
    if (!text.includes("\n")) text = JSON.stringify(JSON.parse(text), null, 2);
  } catch {
    // One line of YAML stays as it is.
  }
  const isNamed = scenarios.some(({ name }) => name === run.scenario);
  load(isNamed ? await read(scenarioPath(run.scenario)) : { name: "", text: "" }, text);
  byId("method").value = run.method ?? "distributed";
  byId("seed").value = run.seed;
  describeMethod();
  location.hash = "#/";
}

async function listScenarios() {
  ({ scenarios } = await read("v1/scenarios"));
  const group = (label, builtin) => {
    const own = scenarios.filter((entry) => entry.builtin === builtin);
    const options = own.map(({ name, description }) => h("option", { value: name, title: description }, name));
    return own.length > 0 && h("optgroup", { label }, options);
  };
  fill(byId("scenario"), h("option", { value: "", hidden: "" }, "unsaved"), group("Built in", true), group("Stored", false));
}

async function pick(name) {
  const scenario = await read(scenarioPath(name));
  load(scenario, scenario.text);
}

function load(scenario, text) {
  base = scenario;
  editor.text = text;
  showState();
  check();
}

function edited() {
  showState();
  clearTimeout(pause);
  pause = setTimeout(check, PAUSE_BEFORE_CHECK);
}

function showState() {
  const entry = scenarios.find(({ name }) => name === base.name);
  byId("scenario").value = entry?.name ?? "";
  byId("edited").hidden = !entry || !isEdited();
  byId("forget").hidden = !entry || entry.builtin;
  if (isEdited()) localStorage.draft = JSON.stringify({ base, text: editor.text });
  else localStorage.removeItem("draft");
}

/** One check at a time, as a large scenario takes longer to read than a person takes to type. */
async function check() {
  isCheckDue = true;
  if (isChecking) return;
  isChecking = true;
  const slow = setTimeout(() => showVerdict("checking", "Checking…"), 300);
  while (isCheckDue) {
    isCheckDue = false;
    const { text } = editor;
    await read("v1/checks", { method: "POST", body: text }).then(
      (found) => text === editor.text && showValid(found),
      (error) => text === editor.text && showRefusal(error),
    );
  }
  clearTimeout(slow);
  isChecking = false;
}

function showVerdict(kind, ...content) {
  fill(byId("verdict"), ...content).className = kind;
}

function showValid({ slices, domains, routes, obstacles, files }) {
  editor.mark([]);
  if (obstacles.length) {
    return showVerdict("blocked", h("b", "Valid, but no plan can meet it."), obstacles.map((text) => h("p", text)));
  }
  const size = `${count(slices.length, "slice")} over ${count(routes, "route")}, in ${count(domains.length, "domain")}`;
  const sources = files.map((file) => {
    const read = `${file.path}: ${file.kind}, ${count(file.rows_used, "row")} used`;
    return h("p", [read, file.summary, ...file.notes].filter(Boolean).join("; "));
  });
  showVerdict("valid", h("p", h("b", "✓ Valid. "), size), sources);
}

function showRefusal({ message, problems = [] }) {
  editor.mark(problems);
  const item = ({ line, key, message }) =>
    h(
      "li",
      line && h("button", { type: "button", onclick: () => editor.goTo(line) }, `Line ${line}`),
      key && h("code", key),
      message,
    );
  showVerdict("invalid", h("ul.plain", (problems.length ? problems : [{ message }]).map(item)));
}

/** Lets a refusal of the scenario lead to its first wrong line. */
async function submitting(path, options) {
  try {
    return await read(path, options);
  } catch (error) {
    const line = error instanceof Refusal && error.problems.find((problem) => problem.line)?.line;
    if (!line) throw error;
    showRefusal(error);
    editor.goTo(line);
    throw new Error(`Mend the scenario first: see line ${line}.`);
  }
}

async function launch(event) {
  event.preventDefault();
  // Another client may have changed or deleted the stored scenario. What runs is what the editor shows.
  const stored = base.name && !isEdited() && (await read(scenarioPath(base.name)).catch(() => null));
  const scenario = stored?.text === editor.text ? base.name : { text: editor.text };
  const json = { scenario, seed: byId("seed").valueAsNumber };
  const run =
    event.submitter === byId("compare")
      ? await submitting("v1/comparisons", { method: "POST", json })
      : await submitting("v1/runs", { method: "POST", json: { ...json, method: byId("method").value } });
  location.hash = `#/runs/${run.id}`;
}

async function openFile({ target }) {
  const bytes = new Uint8Array(await target.files[0].arrayBuffer());
  target.value = "";
  if (mayDiscard()) load({ name: "", text: "" }, decoded(bytes));
}

function decoded(bytes) {
  const marked = { 0xfffe: "utf-16le", 0xfeff: "utf-16be" }[(bytes[0] << 8) | bytes[1]];
  try {
    return new TextDecoder(marked ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

async function save() {
  const isStored = (name) => scenarios.some((entry) => entry.name === name && !entry.builtin);
  const name = prompt("Store this scenario under the name", isStored(base.name) ? base.name : "")?.trim();
  if (!name || (name !== base.name && isStored(name) && !confirm(`Replace the stored scenario ${name}?`))) return;
  const { text } = editor;
  await submitting(scenarioPath(name), { method: "PUT", body: text });
  base = { name, text };
  await listScenarios();
  showState();
  toast(`Stored as ${name}.`);
}

async function forget() {
  if (!confirm(`Delete the stored scenario ${base.name}? Its runs stay.`)) return;
  await request(scenarioPath(base.name), { method: "DELETE" });
  base = { name: "", text: "" };
  await listScenarios();
  showState();
}

function describeMethod() {
  byId("about-method").textContent = byId("method").selectedOptions[0].dataset.about;
}
