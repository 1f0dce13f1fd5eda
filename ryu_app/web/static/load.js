// The map's colours of load. Each half of a link shows what the switch at that end sends.

import { html, svg } from "./dom.js";
import { number } from "./words.js";

// Each band is also wider than the one before, so that none depends on colour.
const BANDS = [
  { from: 0, name: "idle", text: "under 1%" },
  { from: 0.01, name: "light", text: "1%" },
  { from: 0.4, name: "busy", text: "40%" },
  { from: 0.7, name: "heavy", text: "70%" },
  { from: 0.9, name: "full", text: "90%" }, // as in the alert
];

const loadsOf = (link) => [link.a_to_b.load_mbps, link.b_to_a.load_mbps];

/** The two halves, to lie over the link's curve `d`. Without a capacity there is no share to show. */
export function drawLoad(link, d) {
  if (link.state === "down" || !link.capacity_mbps) return null;
  return loadsOf(link).map((mbps, half) => mbps != null && svg("path", {
    class: `load ${BANDS.findLast(({ from }) => mbps >= from * link.capacity_mbps).name}`,
    d,
    pathLength: 2,
    "stroke-dasharray": half ? "0 1 1" : "1 2",
  }));
}

/** The busier direction, as a share of the capacity or else as a rate. Null if it is idle. */
export function loadLabel(link) {
  const mbps = Math.max(...loadsOf(link));
  if (link.state === "down" || mbps < BANDS[1].from * (link.capacity_mbps ?? 1)) return null;
  return link.capacity_mbps ? `${Math.floor((100 * mbps) / link.capacity_mbps)}%` : `${number(Number(mbps.toPrecision(2)))} Mbit/s`;
}

export const loadLegend = (sample) => html(
  "span", { class: "scale" }, "load", BANDS.map(({ name, text }) => html("span", {}, sample(`load ${name}`), text)),
);
