// What a row of a list says about its item.

import { html } from "./dom.js";
import { badge, count, number } from "./words.js";

/** `effect` is what the failure of the chosen part would do to it, and stands in for its state. */
export function cells(item, effect) {
  return [
    effect ? badge(effect) : badge(item.look ?? item.state, item.state),
    html("span", { class: "title", title: item.title }, titleOf(item)),
    html("small", {}, notesOf(item).filter(Boolean).join(", ")),
    html("span", { class: "figure" }, number(figureOf(item))),
  ];
}

function notesOf(item) {
  const exposed = item.tally?.["cut off"];
  const isService = item.kind === "circuit" || item.kind === "segment";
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
  if (item.kind === "circuit") return item.route?.cost;
  return item.kind === "segment" ? item.hosts : item.hits.size;
}

function titleOf(item) {
  // Each name is isolated, or one written right to left would reorder its neighbours.
  const between = () => [html("bdi", {}, item.ends[0].title), " ↔ ", html("bdi", {}, item.ends[1].title)];
  if (item.kind === "route") return [item.whose, between()];
  if (item.kind === "circuit") return [item.title, " ", html("span", { class: "hint" }, between())];
  if (item.kind === "segment") return [item.title, " ", html("span", { class: "hint" }, count(item.ends.length, "end"))];
  return item.title;
}
