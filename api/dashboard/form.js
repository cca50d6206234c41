// A form for a scenario, made from its JSON Schema. It shows the keys that are written, and offers the rest.

import { fill, h, withCode } from "./elements.js";
import { formOf, isMapping, keyOf, valueOf } from "./schema.js";

const FIRST = ["name", "model", "slices", "sla", "cells", "equipment", "margin"];
const ALWAYS = ["sla", "equipment", "margin", "cells"];
const FEW_KEYS = 4;
const PAUSE_BEFORE_EDIT = 600;

const shown = (value) => (Array.isArray(value) ? value.join(", ") : String(value ?? ""));
const prefixes = (key) => [...`${key}.`.matchAll(/[.[]/g)].map(({ index }) => key.slice(0, index));

export class Form {
  #place;
  #schema;
  #edit;
  #data = {};
  #problems = [];
  /** By key: the groups that are open, the keys shown though not written, and the forms picked for them. */
  #open = new Set();
  #offered = new Set();
  #picked = new Map();

  /** `edit(at, value)` changes the scenario, and resolves to its new data. */
  constructor(place, schema, edit) {
    [this.#place, this.#schema, this.#edit] = [place, schema, edit];
  }

  reset() {
    [this.#open, this.#offered, this.#picked] = [new Set(["slices", "slices[0]", "slices[0].sla"]), new Set(), new Map()];
    fill(this.#place);
  }

  /** With no data, the text cannot be read, and the form waits for it. */
  show(data) {
    this.#place.inert = !data;
    if (!data) return;
    this.#data = data;
    this.#draw();
  }

  mark(problems) {
    this.#problems = problems.filter(({ key }) => key);
    const closed = this.#problems.flatMap(({ key }) => prefixes(key)).filter((key) => !this.#open.has(key));
    for (const key of closed) {
      this.#open.add(key);
      const group = this.#find(key);
      if (group?.tagName === "DETAILS") group.unfold();
    }
    this.#showProblems();
  }

  #find(key) {
    return this.#place.querySelector(`[data-key="${CSS.escape(key)}"]`);
  }

  #showProblems() {
    for (const old of this.#place.querySelectorAll(".problem")) old.remove();
    for (const old of this.#place.querySelectorAll("[aria-invalid]")) old.removeAttribute("aria-invalid");
    for (const { key, message } of this.#problems) {
      const owner = prefixes(key).map((each) => this.#find(each)).findLast(Boolean);
      const note = h("p.problem", { id: `problem-${owner?.dataset.key}` }, withCode(message));
      if (owner?.tagName === "DETAILS") owner.firstChild.after(note);
      else owner?.append(note);
      owner?.querySelector(":scope > .control > :is(input, select)")?.setAttribute("aria-invalid", true);
    }
  }

  #draw(focus = this.#place.contains(document.activeElement) && document.activeElement.closest("[data-key]")?.dataset.key) {
    const top = this.#place.scrollTop;
    fill(this.#place, this.#entries([], this.#schema.scenario, this.#data)).scrollTop = top;
    this.#showProblems();
    const owner = focus && prefixes(focus).map((key) => this.#find(key)).findLast(Boolean);
    if (owner) owner.querySelector("summary, input, select").focus();
  }

  /** A change that adds or removes fields. A typed one leaves the form as it is, and the caret with it. */
  async #restructure(at, value) {
    this.#data = await this.#edit(at, value);
    for (const key of prefixes(keyOf(at))) this.#open.add(key);
    this.#draw(keyOf(at));
  }

  #valueAt(at) {
    return at.reduce((node, step) => node?.[step], this.#data);
  }

  #entries(at, form, value) {
    const [known, written] = [form.properties ?? {}, isMapping(value) ? value : {}];
    const isFew = Object.keys(known).length <= FEW_KEYS;
    const isOffered = (key) => this.#offered.has(keyOf([...at, key]));
    const free = [...this.#offered].map((key) => key.slice(keyOf(at).length + 1)).filter((key) => !form.properties && isOffered(key));
    const isShown = (key) => key in written || isFew || ALWAYS.includes(key) || form.required?.includes(key) || isOffered(key);
    const keys = [...new Set([...Object.keys(written), ...Object.keys(known), ...free])].filter((key) => key !== form.tag);
    const rank = (key) => (FIRST.includes(key) ? FIRST.indexOf(key) : FIRST.length);
    const fields = keys.filter(isShown).sort((one, other) => rank(one) - rank(other));
    const schemaOf = (key) => known[key] ?? (isMapping(form.additionalProperties) ? form.additionalProperties : {});
    return [
      ...fields.map((key) => this.#field([...at, key], schemaOf(key), written[key], key, !form.required?.includes(key))),
      this.#adder(at, form.properties && keys.filter((key) => !isShown(key)), known),
    ];
  }

  /** Without `keys`, any key may be written. */
  #adder(at, keys, known) {
    if (keys?.length === 0) return null;
    const label = { "aria-label": `Key to add to ${keyOf(at) || "the scenario"}` };
    const options = keys?.map((key) => h("option", { title: known[key].description }, key));
    const input = keys ? h("select", label, h("option", { value: "" }, "more keys…"), options) : h("input", { ...label, placeholder: "a new key" });
    const onclick = () => {
      if (!input.value.trim()) return input.focus();
      const key = keyOf([...at, input.value.trim()]);
      this.#offered.add(key);
      this.#open.add(key);
      this.#draw(key);
    };
    return h("div.adder", input, h("button.quiet", { type: "button", onclick }, "Add"));
  }

  #field(at, schema, value, name, isOptional) {
    const [key, forms] = [keyOf(at), this.#schema.forms(schema)];
    const written = formOf(forms, value);
    const index = written >= 0 ? written : Math.min(this.#picked.get(key) ?? 0, forms.length - 1);
    const form = forms[index];
    const picker = forms.length > 1 && this.#picker(at, forms, index);
    if (form.kind === "plain" || form.kind === "row") {
      const control = h("div.control", this.#input(at, form, value), picker);
      return h("div.field", { "data-key": key }, h("label", { for: `field-${key}` }, name), control, h("p.about", withCode(form.description)));
    }
    const remove = () => {
      this.#offered.delete(key);
      return this.#restructure(at, null);
    };
    const content = (now) => [
      picker && h("div.field", h("label", { for: `form-${key}` }, form.tag ?? "given"), h("div.control", picker)),
      ...(form.kind === "list" ? this.#items(at, form, now) : this.#entries(at, form, now)),
      isOptional && value != null && form.kind !== "list" && h("button.quiet.danger", { type: "button", onclick: remove }, `Remove ${name}`),
    ];
    return this.#group(at, name, value, content);
  }

  /** Its content is made when it is first opened, as a scenario may have a thousand cells. */
  #group(at, name, value, content) {
    const key = keyOf(at);
    const inner = isMapping(value) ? Object.assign({}, ...[value.sla, value.traffic, value].filter(isMapping)) : {};
    const plain = Object.entries(inner).filter(([key, each]) => key !== "name" && typeof each !== "object");
    const gist = Array.isArray(value) ? value.length : plain.map((entry) => entry.join(" ")).join(", ");
    const group = h("details", { "data-key": key }, h("summary", h("b", name), h("small", gist)));
    let body;
    group.unfold = () => {
      group.open = true;
      body ??= group.appendChild(h("div.entries", content(this.#valueAt(at))));
    };
    group.ontoggle = () => {
      if (!group.isConnected) return;
      this.#open[group.open ? "add" : "delete"](key);
      if (!group.open || body) return;
      if (value?.sla) this.#open.add(`${key}.sla`);
      group.unfold();
      this.#showProblems();
    };
    if (this.#open.has(key)) group.unfold();
    return group;
  }

  #items(at, form, value) {
    const [items, noun] = [Array.isArray(value) ? value : [], String(at.at(-1)).replace(/s$/, "")];
    const onclick = () => {
      const last = this.#valueAt(at)?.at?.(-1);
      const copy = isMapping(last) ? { ...last, ...(last.name && { name: `${last.name}-copy` }) } : {};
      return this.#restructure([...at, items.length], copy);
    };
    return [
      ...items.map((item, index) => this.#field([...at, index], form.items, item, String(item?.name ?? `${noun} ${index + 1}`), true)),
      h("button.quiet", { type: "button", onclick }, `Add ${noun}`),
    ];
  }

  #picker(at, forms, index) {
    const onchange = ({ target }) => {
      const [form, old] = [forms[target.selectedIndex], this.#valueAt(at)];
      this.#picked.set(keyOf(at), target.selectedIndex);
      return this.#restructure(at, carried(old, form));
    };
    const options = forms.map(({ label }, each) => h("option", { selected: each === index ? "" : null }, label));
    return h("select.picker", { id: `form-${keyOf(at)}`, "aria-label": `Form of ${keyOf(at)}`, onchange }, options);
  }

  #input(at, form, value) {
    const names = { id: `field-${keyOf(at)}`, "aria-describedby": `problem-${keyOf(at)}` };
    const commit = async (value) => (this.#data = await this.#edit(at, value));
    if (form.isClosed) {
      const choices = [...new Set([null, ...form.choices, value ?? null])];
      const text = (choice) => shown(choice ?? (form.default == null ? "(default)" : `(${form.default})`));
      const options = choices.map((choice) => h("option", { selected: choice === (value ?? null) ? "" : null }, text(choice)));
      return h("select", { ...names, onchange: ({ target }) => commit(choices[target.selectedIndex]) }, options);
    }
    const parsed = (text) =>
      form.kind === "row" ? text.split(",").map((part) => valueOf(part.trim(), form.item.isNumeric)) : valueOf(text, form.isNumeric);
    let pause;
    const onchange = ({ target }) => {
      clearTimeout(pause);
      return commit(target.value.trim() ? parsed(target.value.trim()) : null);
    };
    const oninput = ({ target }) => {
      clearTimeout(pause);
      if (target.value.trim()) pause = setTimeout(() => target.isConnected && target.onchange({ target }), PAUSE_BEFORE_EDIT);
    };
    const example = form.examples ? `such as ${form.examples[0]}` : form.kind === "row" ? "with commas between" : "";
    const text = isMapping(value) ? JSON.stringify(value) : shown(value);
    return h("input", { ...names, value: text, placeholder: shown(form.default) || example, autocapitalize: "off", spellcheck: false, onchange, oninput });
  }
}

/** What survives a change of form: the keys that both have, or a name as the base of its keys. */
function carried(old, form) {
  if (form.kind === "row") return old == null || typeof old === "object" ? null : [old];
  if (form.kind === "plain") return old?.base ?? (Array.isArray(old) && !isMapping(old[0]) ? old[0] : null) ?? null;
  if (form.kind !== "mapping") return null;
  const known = form.properties ?? {};
  const kept = Object.entries(isMapping(old) ? old : { base: old }).filter(([key, each]) => key in known && key !== form.tag && each != null);
  const mapping = Object.fromEntries(form.tag ? [[form.tag, form.label], ...kept] : kept);
  return Object.keys(mapping).length ? mapping : null;
}
