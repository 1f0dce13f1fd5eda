// How numbers and states are written and marked.

import { html, svg } from "./dom.js";

const LOOKS = {
  protected: ["good", "green"],
  partial: ["half", "amber"],
  unprotected: ["warn", "orange"],
  down: ["bad", "red"],
  up: ["good", "green"],
  held: ["pause", "amber"],
  drained: ["closed", "grey"],
  connected: ["good", "green"],
  disconnected: ["bad", "red"],
  "cut off": ["bad", "red"],
  "ends here": ["closed", "grey"],
  "fails over": ["good", "green"],
  "takes repair": ["good", "green"],
  "loses secondary": ["half", "amber"],
  installed: ["good", "green"],
  served: ["good", "green"],
  pending: ["pause", "amber"],
  waiting: ["warn", "orange"],
  blocked: ["bad", "red"],
  local: ["good", "green"],
  clear: ["good", "green"],
  clearing: ["pause", "amber"],
  scheduled: ["pause", "grey"],
  failed: ["bolt", "red"],
  standby: ["pause", "grey"],
  warning: ["warn", "orange"],
  error: ["bad", "red"],
};

export function icon(state, attributes = {}) {
  const [shape, colour] = LOOKS[state] ?? ["dot", "grey"];
  const use = svg("use", { href: `#shape-${shape}` });
  return svg("svg", { class: `icon ${colour}`, "aria-hidden": true, ...attributes }, use);
}

export const badge = (state, text = state) => html("span", { class: "badge" }, icon(state), text);

const large = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const small = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export function number(value) {
  if (value == null) return "–";
  return (Math.abs(value) < 1 ? small : large).format(value);
}

export function count(amount, one, many = `${one}s`) {
  return `${number(amount)} ${amount === 1 ? one : many}`;
}

export function bytes(amount) {
  const units = ["B", "kB", "MB", "GB", "TB", "PB"];
  const power = Math.min(Math.floor(Math.log10(amount || 1) / 3), units.length - 1);
  return `${small.format(amount / 1000 ** power)} ${units[power]}`;
}

export function duration(seconds) {
  if (seconds < 1) return `${small.format(seconds * 1000)} ms`;
  if (seconds < 120) return `${small.format(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${small.format(seconds / 3600)} h`;
}

/** Local time of day, with the date unless it is today. */
export function clock(date) {
  const time = date.toTimeString().slice(0, 8);
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString("en", { month: "short", day: "numeric" })} ${time}`;
}

/** Text as it is searched: "Gdańsk" is found by "gdansk". */
export const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

const LOCAL_PORT = 0xfffffffe;

export const portName = (port) => (port === LOCAL_PORT ? "LOCAL" : String(port));

/** The look of some warnings: a loop is an error. */
export const gravity = (warnings) => (warnings.some(({ kind }) => kind === "loop") ? "error" : "warning");
