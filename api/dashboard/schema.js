// Reading the scenario's JSON Schema, and the keys of a scenario's data.

export const isMapping = (value) => value?.constructor === Object;

/** As the server names a place in its errors: slices[0].sla.delay. */
export const keyOf = (at) => at.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("").slice(1);

/** Each plain value, by the key that a sweep would give it: slices.xr.sla.delay. */
export function leaves(node, at = [], key = "") {
  if (node === null || typeof node !== "object") return [{ at, key, value: node }];
  const steps = Array.isArray(node) ? [...node.keys()] : Object.keys(node);
  const nameOf = (step) => (Array.isArray(node) && node[step]?.name) || step;
  return steps.flatMap((step) => leaves(node[step], [...at, step], key ? `${key}.${nameOf(step)}` : step));
}

/** Typed text as a value. Only the server reads units. */
export const valueOf = (text, isNumeric) =>
  isNumeric && /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i.test(text) && Number.isFinite(+text) ? +text : text;

export class Schema {
  #root;

  constructor(root) {
    this.#root = root;
  }

  get scenario() {
    return this.forms(this.#root)[0];
  }

  /** The forms that a value may take, each with a `kind` and a `label`. All plain ones count as one. */
  forms(schema) {
    const all = this.#alternatives(schema ?? {}).filter(({ type }) => type !== "null");
    const plain = all.filter(({ type }) => type !== "object" && type !== "array");
    const others = all.filter((form) => !plain.includes(form)).map((form) => this.#described(form));
    return plain.length ? [merged(plain), ...others] : others;
  }

  #alternatives({ $ref, anyOf, oneOf, allOf, ...own }) {
    const inner = $ref ? [this.#root.$defs[$ref.split("/").pop()]] : (anyOf ?? oneOf ?? allOf);
    return inner ? inner.flatMap((each) => this.#alternatives(each)).map((each) => ({ ...each, ...own })) : [own];
  }

  #described(form) {
    if (form.type === "array") {
      const items = this.forms(form.items ?? form.prefixItems?.[0]);
      const isPlain = items.every(({ kind }) => kind === "plain");
      return { ...form, kind: isPlain ? "row" : "list", label: "a list", item: items[0] };
    }
    const keys = Object.entries(form.properties ?? {});
    const tag = keys.find(([, each]) => "const" in each);
    const label = tag?.[1].const ?? (form.required?.includes("file") ? "from a file" : keys.length === 1 ? keys[0][0] : "by its keys");
    return { ...form, kind: "mapping", label, tag: tag?.[0] };
  }
}

function merged(forms) {
  const types = forms.flatMap(({ type }) => type ?? []);
  const choices = forms.flatMap((form) => form.enum ?? (form.type === "boolean" ? [true, false] : []));
  const isClosed = forms.every((form) => form.enum || form.type === "boolean");
  // A name may be written as a whole number, and is text all the same.
  const isNumeric = types.includes("number") || !types.includes("string");
  return { ...Object.assign({}, ...forms), kind: "plain", label: isClosed ? "by name" : "one value", choices, isClosed, isNumeric };
}

/** Which of the forms a written value has, or -1. */
export function formOf(forms, value) {
  if (value == null) return -1;
  const kinds = Array.isArray(value) ? ["row", "list"] : [isMapping(value) ? "mapping" : "plain"];
  const fitting = forms.filter(({ kind }) => kinds.includes(kind));
  const fit = ({ tag, label, properties = {} }) =>
    tag ? 100 * (value[tag] === label) : Object.keys(value).filter((key) => key in properties).length;
  return forms.indexOf(fitting.sort((one, other) => fit(other) - fit(one))[0]);
}
