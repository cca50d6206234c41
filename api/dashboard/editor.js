// A text area with line numbers, colours, and each problem shown on its line.

import { fill, h } from "./elements.js";

const TOKEN = /((?:^|(?<=\s))#.*)|("?[A-Za-z0-9_]+"?(?=:(?:\s|$)))|((?<=[\s[])-?\d[\d.e]*(?: ?[A-Za-z/%]+)?(?=[\s,}\]]|$))/g;
const LONGEST_COLOURED = 2000;

export class Editor {
  #area;
  #lines;

  constructor(area, lines, onEdit) {
    [this.#area, this.#lines] = [area, lines];
    area.addEventListener("input", () => {
      this.#paint();
      onEdit();
    });
    area.addEventListener("keydown", (event) => this.#keepIndent(event));
  }

  get text() {
    return this.#area.value;
  }

  set text(text) {
    this.#area.value = text;
    this.#paint();
    this.mark([]);
    this.#area.closest(".editor").scrollTo(0, 0);
  }

  /** Shows the line that differs, where setting `text` starts at the top. */
  replace(text) {
    const old = this.text.split("\n");
    this.#area.value = text;
    this.#paint();
    const row = this.#row(text.split("\n").findIndex((line, index) => line !== old[index]) + 1);
    const box = this.#area.closest(".editor");
    if (Math.abs(row.offsetTop - box.scrollTop - box.clientHeight / 2) > 0.4 * box.clientHeight) box.scrollTop = row.offsetTop - box.clientHeight / 2;
  }

  mark(problems) {
    for (const row of this.#lines.querySelectorAll(".wrong")) row.classList.remove("wrong");
    for (const { line, message } of problems.filter((problem) => problem.line).reverse()) {
      const row = this.#row(line);
      row.classList.add("wrong");
      row.dataset.problem = message;
    }
  }

  goTo(line) {
    const end = this.text.split("\n", line).join("\n").length;
    this.#area.focus({ preventScroll: true });
    this.#area.setSelectionRange(end, end);
    this.#row(line).scrollIntoView({ block: "center" });
  }

  #row(line) {
    return this.#lines.children[line - 1] ?? this.#lines.lastChild;
  }

  #paint() {
    const [texts, rows] = [this.text.split("\n"), [...this.#lines.children]];
    texts.forEach((text, index) => {
      const row = rows[index] ?? this.#lines.appendChild(h("div"));
      if (row.textContent !== text) fill(row, coloured(text));
    });
    rows.slice(texts.length).forEach((row) => row.remove());
    this.#area.scrollTo(0, 0); // It scrolls to the caret before the copy has grown.
  }

  #keepIndent(event) {
    if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing) return;
    const before = this.text.slice(0, this.#area.selectionStart);
    const indent = /^ *(- )?/.exec(before.slice(before.lastIndexOf("\n") + 1))[0].length;
    // Unlike setting the value, this keeps the undo history.
    if (document.execCommand("insertText", false, `\n${" ".repeat(indent)}`)) event.preventDefault();
  }
}

function coloured(line) {
  if (line.length > LONGEST_COLOURED) return [line];
  const parts = [];
  let end = 0;
  for (const found of line.matchAll(TOKEN)) {
    const kind = found[1] ? "comment" : found[2] ? "key" : "quantity";
    parts.push(line.slice(end, found.index), h(`span.${kind}`, found[0]));
    end = found.index + found[0].length;
  }
  return [...parts, line.slice(end)];
}
