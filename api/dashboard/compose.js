// The page on which a scenario is picked, edited, checked and started: as a new run, or as a what-if from a run.

import { Editor } from "./editor.js";
import { byId, fill, h, reporting, toast } from "./elements.js";
import { Form } from "./form.js";
import { runLink } from "./publishing.js";
import { Schema, leaves } from "./schema.js";
import { Refusal, edit, read, request } from "./server.js";
import { setUpUploads } from "./uploads.js";
import { count, number, runName } from "./wording.js";

const PAUSE_BEFORE_CHECK = 400;
const FIRST_SCENARIO = "metro";

const editor = new Editor(byId("text"), byId("lines"), edited);
/** The named scenario from which the text began. While the two are equal, a run uses the name. */
let base = { name: "", text: "" };
let scenarios = [];
/** In a what-if: the run, and its values by key. */
let parent = null;
/** The text of the new run and of each what-if, as it was left. */
const left = new Map();
/** The form's edits take turns, since each needs the text that the last one made. */
let editing = Promise.resolve();
let form, textOfForm, pause, isChecking, isCheckDue;

const scenarioPath = (name) => `v1/scenarios/${encodeURIComponent(name)}`;
const isEdited = () => editor.text !== base.text;
const mayDiscard = () => !isEdited() || confirm("Discard your changes to the scenario in the editor?");

export async function setUpCompose() {
  const [schema] = await Promise.all([read("v1/schema"), listScenarios()]);
  form = new Form(byId("form"), new Schema(schema), editByForm);
  const on = (id, type, handler) => byId(id).addEventListener(type, reporting(handler));
  on("scenario", "change", ({ target }) => (mayDiscard() ? pick(target.value) : showState()));
  on("open", "change", openFile);
  on("save", "click", save);
  on("forget", "click", forget);
  on("launch", "submit", launch);
  on("method", "change", describeMethod);
  on("compose", "keydown", ({ key, ctrlKey, metaKey }) => {
    if (key !== "Enter" || !(ctrlKey || metaKey)) return;
    byId("run").focus();
    byId("run").click();
  });
  describeMethod();
  const draft = JSON.parse(localStorage.draft ?? "null");
  await Promise.all([draft ? load(draft.base, draft.text) : pick(FIRST_SCENARIO), setUpUploads(check)]);
}

/** With the id of a run, as a what-if from it. */
export async function showCompose(id, signal) {
  if (id !== parent?.run.id) {
    const [run, text] = id ? await Promise.all([read(`v1/runs/${id}`, { signal }), textOf(id)]) : [];
    const values = id && new Map(leaves((await edit(text)).data).map(({ key, value }) => [key, value]));
    if (signal.aborted) return;
    switchTo(id ? { run, values } : null, text);
  }
  const { run } = parent ?? {};
  const lead = run
    ? ["Edit a copy of ", runLink(id, runName(run)), run.cost == null ? "" : `, which costs ${number(run.cost)}`, ". It runs as a draft, and you see what changed."]
    : "Pick a scenario or write your own. It runs as a draft, which no domain reads until you publish it.";
  fill(byId("compose-title"), run ? `What if: ${run.scenario}` : "New run");
  fill(byId("compose-lead"), lead);
  byId("compose").hidden = false;
}

function switchTo(next, text) {
  left.set(parent?.run.id, { base, text: editor.text });
  parent = next;
  const earlier = left.get(parent?.run.id) ?? { base: { name: "", text }, text };
  byId("compose").classList.toggle("what-if", Boolean(parent));
  byId("quick").checked = byId("keep").checked = Boolean(parent);
  Object.assign(byId("label"), { value: "", placeholder: "" });
  if (parent) takeOptions(parent.run);
  load(earlier.base, earlier.text);
}

function takeOptions(run) {
  byId("method").value = run.method ?? "distributed";
  byId("seed").value = run.seed;
  describeMethod();
}

async function textOf(id) {
  const { text } = await read(`v1/runs/${id}/scenario`);
  try {
    return text.includes("\n") ? text : JSON.stringify(JSON.parse(text), null, 2);
  } catch {
    return text; // One line of YAML stays as it is.
  }
}

/** Put a run's scenario and options in the editor. */
export async function editAgain(run) {
  if (parent) switchTo(null);
  if (!mayDiscard()) return;
  const text = await textOf(run.id);
  const isNamed = scenarios.some(({ name }) => name === run.scenario);
  load(isNamed ? await read(scenarioPath(run.scenario)) : { name: "", text: "" }, text);
  takeOptions(run);
  location.hash = "#/";
}

export const scenarioText = () => editor.text;

/** Make these changes to the scenario in the editor, and show it. */
export async function changeScenario(changes) {
  let { text } = editor;
  for (const change of changes) ({ text } = await edit(text, [change]));
  load(base, text);
  location.hash = parent ? `#/runs/${parent.run.id}/what-if` : "#/";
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
  form.reset();
  form.show((textOfForm = null));
  showState();
  check();
}

function editByForm(at, value) {
  const done = editing.then(async () => {
    const before = editor.text;
    const { text, data } = await edit(before, [{ at, value }]);
    if (editor.text !== before) throw new Error("The text changed meanwhile, so the form's last edit was not made.");
    if (text === before) return data;
    editor.replace((textOfForm = text));
    suggestLabel(data);
    showState();
    check();
    return data;
  });
  editing = done.catch(() => {});
  return done;
}

/** A what-if is called after its first changed values, unless the user has a name for it. */
function suggestLabel(data) {
  const changed = parent && data ? leaves(data).filter(({ key, value }) => parent.values.get(key) !== value) : [];
  const named = changed.slice(0, 2).map(({ key, value }) => `${key.replace(/^slices\./, "")}: ${value}`);
  byId("label").placeholder = (named.join(", ") + (changed.length > 2 ? ", …" : "")).replace(/\p{Cc}/gu, " ").slice(0, 200);
}

async function showInForm(text) {
  const { data } = await edit(text).catch(() => ({}));
  if (text !== editor.text) return;
  textOfForm = text;
  form.show(data);
  suggestLabel(data);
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
  if (parent) return;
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
    if (text !== textOfForm) await showInForm(text);
    await read(parent ? `v1/checks?from=${parent.run.id}` : "v1/checks", { method: "POST", body: text }).then(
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
  form.mark([]);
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
  form.mark(problems);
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
  await editing;
  if (editor.text !== textOfForm) await showInForm(editor.text);
  // Another client may have changed or deleted the stored scenario. What runs is what the editor shows.
  const stored = base.name && !isEdited() && (await read(scenarioPath(base.name)).catch(() => null));
  const scenario = stored?.text === editor.text ? base.name : { text: editor.text };
  const json = { scenario, seed: byId("seed").valueAsNumber, quick: byId("quick").checked, label: byId("label").value || byId("label").placeholder || null };
  const method = byId("method").value;
  const keep = byId("keep").checked && parent?.run.cost != null && method !== "paper";
  const options = { method, draft: true, from: parent?.run.id, keep };
  const run =
    event.submitter === byId("compare")
      ? await submitting("v1/comparisons", { method: "POST", json })
      : await submitting("v1/runs", { method: "POST", json: { ...json, ...options } });
  byId("label").value = "";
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
  byId("keep").disabled = byId("method").value === "paper";
  byId("about-method").textContent = byId("method").selectedOptions[0].dataset.about;
}
