// Building the page. Strings only ever become text nodes, so a name from a scenario cannot become markup.

export const byId = (id) => document.getElementById(id);

/** h("a.badge", {href}, "text", ...). The attributes are optional, and `onclick` and the like are listeners. */
export function h(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = reporting(value);
    else if (value != null) element.setAttribute(name, value);
  }
  return fill(element, ...parts);
}

/** Lists are flattened, and what is null or false is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(2).filter((child) => child != null && child !== false));
  return element;
}

/** A handler whose failure is shown. A button stays disabled while its own handler works. */
export function reporting(handler) {
  return async (event) => {
    const button = event?.submitter ?? (event?.currentTarget?.tagName === "BUTTON" ? event.currentTarget : null);
    const slow = button && setTimeout(() => (button.disabled = true), 50);
    try {
      await handler(event);
    } catch (error) {
      if (error.name !== "AbortError") toast(error.message);
    } finally {
      clearTimeout(slow);
      if (button) button.disabled = false;
    }
  };
}

let fading;
export function toast(message) {
  const box = fill(byId("toast"), message);
  box.hidden = false;
  clearTimeout(fading);
  fading = setTimeout(() => (box.hidden = true), 3000 + 40 * message.length);
}

export const badge = (word) => h(`span.badge.${word.replace(" ", "-")}`, word);

export const withCode = (text = "") => text.split("`").map((part, index) => (index % 2 ? h("code", part) : part));

export const warnings = (texts, lead = "Warning.") =>
  texts?.length > 0 && h("ul.plain.warnings", texts.map((text) => h("li.notice", h("b", lead), " ", withCode(text))));

export const card = (title, note, ...content) => h("section.card", h("h2", title), h("p.note", note), ...content);

export const tiles = (entries) =>
  h(
    "dl.tiles",
    entries.map(([name, value, note, unit]) => h("div.card", h("dt", name), h("dd", h("b", value), " ", h("small", unit)), h("dd.note", note))),
  );

/** A header that starts with ">" aligns its column to the right. */
export function table(headers, rows) {
  const kinds = headers.map((header) => (header.startsWith(">") ? ".number" : ""));
  const head = h("tr", headers.map((header, column) => h(`th${kinds[column]}`, header.replace(">", ""))));
  const body = rows.map((row) => h("tr", row.map((cell, column) => h(`td${kinds[column]}`, cell))));
  return h("div.scroll", { tabindex: 0 }, h("table", h("thead", head), h("tbody", body)));
}

/** A table as the server words it. */
export function wordedTable({ headers, rows }) {
  const isVerdict = (cell, column) => ["Verdict", "Was"].includes(headers[column]) && cell !== "-";
  return table(headers, rows.map((row) => row.map((cell, column) => (isVerdict(cell, column) ? badge(cell) : cell))));
}
