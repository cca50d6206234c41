// A run that is still going: its figures and its convergence, round by round.

import { chartCard, draw } from "./charts.js";
import { h, reporting, tiles } from "./elements.js";
import { read } from "./server.js";
import { number, percent } from "./wording.js";

const REDRAW_EVERY = 250;
const TARGET_LINE = { type: "line", xref: "paper", x0: 0, x1: 1, y0: 100, y1: 100, line: { width: 1, dash: "dash" } };

function timeLeft(seconds) {
  if (!seconds) return null;
  return `about ${seconds < 90 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`} left`;
}

export class Live {
  #heard = [];
  #due = null;
  #tiles = h("div");
  #cards;
  #template;

  static async make() {
    return new Live(await read("assets/convergence.json"));
  }

  constructor(template) {
    const caption = "The SLA nearest to failing. A round is a short, noisy sample.";
    this.#template = template.figure;
    this.#cards = [template, { ...template, key: "worst", title: "Worst SLA by round", caption }].map(chartCard);
    this.element = h("div.stack", this.#tiles, h("div.charts", this.#cards));
    this.#showTiles();
  }

  hear(progress) {
    if (progress.method !== this.#heard.at(-1)?.method) this.#heard = [];
    this.#heard.push(progress);
    this.#due ??= setTimeout(reporting(() => this.#redraw()), REDRAW_EVERY);
  }

  #showTiles() {
    const last = this.#heard.at(-1);
    const stage = { search: "Searching", verify: "Verifying" }[last?.stage] ?? "Starting";
    const doing = last?.stage === "verify" ? "on fresh traffic" : "for the cheapest allocation";
    const entries = [
      ["Stage", stage, last ? (last.method ?? doing) : "loading the simulator"],
      ["Round", number(last?.round), timeLeft(last?.seconds_left) ?? "of the search"],
      ["Cost", number(last?.cost), "of this round's allocation"],
      ["Worst SLA", percent(last?.worst), "of its target"],
    ];
    this.#tiles.replaceChildren(tiles(entries));
  }

  async #redraw() {
    this.#showTiles();
    const rounds = this.#heard.filter(({ stage }) => stage === "search");
    const { data, layout } = this.#template;
    const trace = (name, valueOf) => [{ ...data[0], name, x: rounds.map(({ round }) => round), y: rounds.map(valueOf) }];
    const yaxis = { ...layout.yaxis, title: { ...layout.yaxis.title, text: "Of the target" }, ticksuffix: " %" };
    if (rounds.some(({ worst }) => worst > 4)) Object.assign(yaxis, { type: "log", dtick: "D2", minorloglabels: "complete" });
    try {
      await draw(this.#cards[0], { data: trace("cost", ({ cost }) => cost), layout });
      await draw(this.#cards[1], {
        data: trace("worst", ({ worst }) => worst && 100 * worst),
        layout: { ...layout, yaxis, shapes: [TARGET_LINE] },
      });
    } finally {
      this.#due = null;
    }
  }
}
