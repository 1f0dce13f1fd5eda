// Describes what a link carries, the limits of flows and circuits, and those that are broken.

import { html } from "./dom.js";
import { anchor, joined } from "./facts.js";
import { badge, number, portName } from "./words.js";

const MOST_BROKEN = 200;
const NEARLY_FULL = 0.9; // as in the alert
const UNKNOWN = "not known";

export const rate = (mbps) => (mbps == null ? UNKNOWN : `${number(mbps)} Mbit/s`);
export const milliseconds = (delay) => (delay == null ? UNKNOWN : `${number(delay)} ms`);

export function directions(link) {
  const capacity = link.capacity_mbps;
  const share = (mbps, most) => {
    if (mbps == null || !capacity) return rate(mbps);
    const text = `${rate(mbps)} (${Math.round((100 * mbps) / capacity)}%)`;
    return mbps > most * capacity ? badge("warning", text) : text;
  };
  const row = (load, { port }, sender) => html(
    "tr",
    {},
    html("th", { scope: "row" }, "From ", html("bdi", {}, sender.title), `:${portName(port)}`),
    html("td", {}, share(load.load_mbps, NEARLY_FULL)),
    html("td", {}, share(load.reserved_mbps, 1)),
    html("td", {}, load.errors == null ? UNKNOWN : number(load.errors)),
  );
  return html(
    "table",
    { class: "directions", "aria-label": "Each direction" },
    html("tr", {}, html("td"), ["Load", "Reserved", "Errors"].map((name) => html("th", { scope: "col" }, name))),
    row(link.a_to_b, link.a, link.ends[0]),
    row(link.b_to_a, link.b, link.ends[1]),
  );
}

/** Entries for `facts`, from a flow or a circuit. */
export function limitFacts({ bandwidth, max_length: length, max_delay: delay, avoid = [] } = {}, network) {
  // The API writes a switch as its id, and a link as two of those, perhaps with ports.
  const end = (text) => {
    const [id, port] = text.split(":");
    return [anchor(network.switch(id)), port && `:${port}`];
  };
  return {
    Bandwidth: bandwidth != null && rate(bandwidth),
    "Max length": length != null && number(length),
    "Max delay": delay != null && milliseconds(delay),
    Avoids: joined(avoid.map((part) => joined(part.split(",").map(end), " – ")), ", "),
  };
}

/** Those of a route or a circuit, or with `owners` those of the whole network. */
export function brokenList(broken, owners) {
  const owner = ({ kind, name }) => {
    const item = owners.ownerOfLimits(kind, name);
    return [`${kind} `, item ? anchor(item, name) : html("bdi", {}, name), ": "];
  };
  const entry = (each) => html(
    "li",
    {},
    badge(each.on_primary ? "error" : "warning", `${each.limit} is broken`),
    html("span", {}, owners && owner(each), each.text, each.on_primary && html("small", {}, " (traffic is past it now)")),
  );
  const worst = broken.toSorted((a, b) => b.on_primary - a.on_primary).slice(0, MOST_BROKEN);
  return broken.length > 0 && [
    html("ul", { class: "warnings", "aria-label": "Broken limits" }, worst.map(entry)),
    broken.length > worst.length && html("p", { class: "hint" }, `The API has the other ${number(broken.length - worst.length)}.`),
  ];
}
