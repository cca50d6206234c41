// Numbers as people read them.

const MISSING = "–";

export function number(value, digits = 4) {
  if (value == null) return MISSING;
  const precision = Math.abs(value) >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", precision);
}

export const percent = (fraction, digits = 3) => (fraction == null ? MISSING : `${number(100 * fraction, digits)} %`);

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export function prefixed(value, unit) {
  const [scale, prefix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([least]) => value >= least) ?? [1, ""];
  return `${number(value / scale)} ${prefix}${unit}`;
}

export function amount({ amount, unit, prbs }) {
  if (prbs && Number.isInteger(prbs)) return `${percent(amount, 4)} (${prbs} PRB)`;
  if (unit === "bit/s") return prefixed(amount, unit);
  return unit === "share" ? percent(amount, 4) : `${number(amount)} ${unit}`;
}

export function when(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], isToday ? { timeStyle: "short" } : { month: "short", day: "numeric" });
}

export const moment = (time) => new Date(time).toLocaleString([], { dateStyle: "short", timeStyle: "medium" });

export const how = (run) => `${run.method ?? "comparison"}${run.quick ? ", quick" : ""} · seed ${run.seed}`;

/** A figure stays on one line with its percent sign. */
export const sentence = (text) => `${text.replaceAll(" %", "\u00a0%")}.`;

export const runName = ({ label, id }) => label ?? `run ${id.slice(0, 6)}`;
