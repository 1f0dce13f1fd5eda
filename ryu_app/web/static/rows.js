// What a row of a list says about its item.

import { html } from "./dom.js";
import { badge, clock, count, number } from "./words.js";

/** `effect` is what the failure of the chosen part would do to it, and stands in for its state. */
export function cells(item, effect) {
  return [
    effect ? badge(effect) : item.state && badge(item.look ?? item.state, item.state),
    html("span", { class: "title", title: item.title }, titleOf(item)),
    html("small", {}, notesOf(item).filter(Boolean).join(", ")),
    html("span", { class: "figure" }, item.kind === "host" ? html("bdi", {}, item.place) : number(figureOf(item))),
  ];
}

function notesOf(item) {
  if (item.kind === "host") return [item.vlan && `VLAN ${item.vlan}`, item.segment && `segment ${item.segment}`];
  if (item.kind === "drain") {
    const [word, time] = item.state === "scheduled" ? ["from", item.starts_at] : ["until", item.ends_at];
    return [time && `${word} ${clock(new Date(time))}`];
  }
  const exposed = item.tally?.["cut off"];
  const isService = ["circuit", "segment", "flow"].includes(item.kind);
  const weak = item.weakest !== "protected" && item.weakest;
  return [
    item.circuitIsDown && "circuit down",
    item.stage !== "installed" && item.stage,
    item.problem && "problem",
    item.breaksLimit && "broken limit",
    (isService || item.whose) && !item.verified && "unverified",
    item.settled === false && "changing",
    item.state === "protected" && item.survives < 2 && `survives ${item.survives}`,
    weak && `${count(item.routes.filter((route) => route.state === weak).length, "route")} ${weak}`,
    exposed && `cuts ${number(exposed)} off`,
    item.oddPolicy && item.policy,
  ];
}

function figureOf(item) {
  if (item.kind === "route") return item.cost;
  if (item.kind === "circuit" || item.kind === "flow") return item.route?.cost;
  if (item.kind === "drain") return item.links.length;
  return item.kind === "segment" ? item.hosts : item.hits.size;
}

function titleOf(item) {
  // Each name is isolated, or one written right to left would reorder its neighbours.
  const between = (arrow = " ↔ ") => [html("bdi", {}, item.ends[0].title), arrow, html("bdi", {}, item.ends[1].title)];
  if (item.kind === "route") return [item.whose, between()];
  const hint = {
    circuit: between,
    flow: () => [between(item.both_ways ? " ↔ " : " → "), item.match && `, ${item.match}`],
    segment: () => count(item.ends.length, "end"),
    host: () => item.address && item.mac,
    drain: () => item.reason,
  }[item.kind]?.();
  return [item.title, hint && [" ", html("span", { class: "hint" }, hint)]];
}
