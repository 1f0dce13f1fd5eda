// The history of a route, flow or circuit: when it lost and regained protection, and why.

import { request } from "./api.js";
import { html } from "./dom.js";
import { badge, clock, duration } from "./words.js";

const MOST_ENTRIES = 50;
const ROUTE_KEYS = ["policy", "circuit", "segment", "flow"];

/** The entries of this item alone: others may share its ends, or its name. */
export async function readHistory(item) {
  const query = new URLSearchParams(item.kind === "route" ? { src: item.src, dst: item.dst } : { name: item.id });
  const { history } = await request(`history?${query}`);
  // A flow without limits shares a route, so its entries do not carry its name.
  const isOwn = {
    route: (entry) => ROUTE_KEYS.every((key) => entry[key] === item[key]),
    circuit: (entry) => entry.circuit === item.id,
    flow: (entry) => !entry.circuit && entry.segment === item.segment,
  }[item.kind];
  return history.filter(isOwn);
}

export function historyList({ answer, error }) {
  if (!answer && !error) return null;
  const entry = ({ time, kind, protection, why, exposed_seconds: exposed }) => html(
    "li",
    {},
    html("time", { datetime: time, title: time }, clock(new Date(time))),
    badge(protection, kind.replace("_", " ")),
    html("span", {}, why, exposed != null && html("small", {}, ` (exposed for ${duration(exposed)})`)),
  );
  return [
    html("h3", {}, "History"),
    answer?.length
      ? html("ol", { class: "warnings history", "aria-label": "History" }, answer.slice(-MOST_ENTRIES).reverse().map(entry))
      : html("p", { class: "hint" }, error ? `It could not be read: ${error}.` : "No change since this controller began to lead."),
  ];
}
