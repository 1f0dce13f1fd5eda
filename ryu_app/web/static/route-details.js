// Describes a route: its paths, what it survives and what it costs.

import { html } from "./dom.js";
import { anchor, facts, joined } from "./facts.js";
import { brokenList, limitFacts, milliseconds } from "./limits.js";
import { sample } from "./map.js";
import { badge, bytes, count, number } from "./words.js";

export function route(item, network) {
  const { owner } = item;
  return [
    item.circuitIsDown && html("p", {}, badge("down", `Its circuit is down${owner.problem ? `: ${owner.problem}` : "."}`)),
    doubts(item),
    brokenList(item.broken_limits),
    paths(item, network),
    facts({
      Circuit: owner?.kind === "circuit" && [anchor(owner)],
      Flow: item.limits?.kind === "flow" && [anchor(item.limits)],
      Segment: owner?.kind === "segment" && [anchor(owner)],
      ...limitFacts(item.limits, network),
      Survives: survival(item),
      Cost: cost(item),
      "Lower bound": item.lower_bound != null && [number(item.lower_bound), item.optimal && ", proven optimal"],
      Policy: item.policy,
      Labels: item.labels.join(", ") + (item.merged ? ", swapped at each hop" : ""),
      Flows: number(item.flows),
      Traffic: traffic(item),
    }),
  ];
}

export const doubts = (item) => [
  item.problem && html("p", {}, badge("warning", item.problem)),
  item.verified === false && html("p", {}, badge("warning", "Unverified: a switch does not answer or a takeover is under way, so it may have failed unseen.")),
];

export const cost = (item) => item.cost != null && [html("b", {}, number(item.cost)), sum(item)];
export const traffic = (item) => `${count(item.packets, "packet")}, ${bytes(item.bytes)}`;

export function paths(item, network) {
  const shared = [
    ...item.shared.switches.map((id) => network.switch(id)),
    ...item.shared.links.map((id) => network.links.get(id)),
    ...item.shared.srlg.map((id) => network.groups.get(id)),
  ].filter(Boolean);
  const row = (heading, ...content) => html("tr", {}, html("th", { scope: "row" }, heading), content);
  const path = (role, name) => row(
    [sample(`path ${role}`), name],
    html("td", { class: "figure" }, number(item[role]?.length)),
    html(
      "td",
      {},
      item[role] ? joined(item[role].switches.map((id) => anchor(network.switch(id))), " › ") : "none",
      item[role]?.delay_ms != null && html("small", {}, ` takes ${milliseconds(item[role].delay_ms)}`),
    ),
  );
  return html(
    "table",
    { "aria-label": "Paths and their lengths" },
    path("primary", "Primary"),
    path("secondary", "Secondary"),
    item.secondary && shared.length && row(badge("warning", "Shared"), html("td"), html("td", {}, joined(shared.map((part) => anchor(part)), ", "))),
  );
}

/** The number counts only failures that leave a path, so it must not stand alone on a weak route. */
export function survival({ survives, state }) {
  if (!survives) return state === "protected" ? "not every single failure" : "no failure for certain";
  if (state === "unprotected") return "no failure on its path, as there is no other";
  const failures = survives === 2 ? "any two failures that leave a path" : "any one failure that leaves a path";
  return state === "partial" ? `${failures}, but not one of what is shared` : failures;
}

/** The cost worked out, where it is that of one whole pair. */
function sum({ primary, secondary, policy, cost }) {
  if (!secondary) return null;
  const alpha = Number(policy.split("/").at(-1));
  const [shorter, longer] = [primary.length, secondary.length].sort((a, b) => a - b);
  const addsUp = Math.abs(longer + alpha * shorter - cost) <= 1e-9 * cost;
  return addsUp && ` = ${number(longer)} + ${number(alpha)} × ${number(shorter)}`;
}
