// The panel under the map, which describes whatever is chosen.

import { html } from "./dom.js";
import { anchor, facts, joined, linkList } from "./facts.js";
import { drain, flow, host } from "./item-details.js";
import { ownDrain } from "./items.js";
import { brokenList, directions, milliseconds, rate } from "./limits.js";
import { EFFECTS, LIMITS_ADDRESS, RELOAD_ADDRESS, WARNINGS_ADDRESS, address } from "./network.js";
import { route } from "./route-details.js";
import { circuit, claimedPorts, hostsOn, segment } from "./service-details.js";
import { brokenLink, reloadLink, troubleLink } from "./summary.js";
import { routeOf, whatIfAddress } from "./what-if.js";
import { badge, count, gravity, icon, number, portName } from "./words.js";

const FIRST_WARNINGS = 2; // above the single points of failure, which must stay in view
const MOST_WARNINGS = 200;
const DOUBTFUL = ["unexplained", "one_way", "blocked", "shared"];
const HEADINGS = { group: "Risk group ", circuit: "Circuit ", segment: "Segment ", flow: "Flow ", host: "Host ", drain: "Drain of " };
const OUTCOMES = {
  "cut off": ["is cut off", "are cut off"],
  "ends here": ["ends here", "end here"],
  "fails over": ["fails over to its secondary", "fail over to their secondary"],
  "takes repair": ["loses both paths, and takes a repair", "lose both paths, and take a repair"],
  "loses secondary": ["loses its secondary", "lose their secondary"],
};

export function details(network, chosen, hash) {
  if (hash === WARNINGS_ADDRESS) return allWarnings(network);
  if (hash === LIMITS_ADDRESS) return brokenLimits(network);
  if (hash === RELOAD_ADDRESS) return refusedReload(network);
  if (!chosen) return overview(network, hash);
  const describe = { route, flow, circuit, segment, host, drain, link, switch: switchDetails, group }[chosen.kind];
  return [
    html(
      "div",
      { class: "heading" },
      html("h2", {}, HEADINGS[chosen.kind], chosen.title),
      chosen.state && badge(chosen.look ?? chosen.state, chosen.state),
      chosen.settled === false && html("small", {}, "changing"),
      html("span", { class: "actions" }, actions(chosen), html("a", { href: "#", class: "close" }, "Close")),
    ),
    describe(chosen, network),
  ];
}

function actions(item) {
  const button = (change, text) => html("button", { type: "button", "data-change": change }, text);
  return [
    routeOf(item) && html("a", { class: "button", href: whatIfAddress(item) }, "What if…"),
    ["flow", "circuit"].includes(item.kind) && button("remove", "Remove…"),
    item.drains && !ownDrain(item) && button("drain", "Drain…"),
    (item.kind === "drain" || (item.drains && ownDrain(item))) && button("undrain", "Undrain…"),
  ];
}

const drainsOf = (part) => joined(part.drains.map((each) => [anchor(each), ` (${each.state})`]), ", ");

function refusedReload({ refusedReload: text }) {
  return [
    html("div", { class: "heading" }, html("h2", {}, "Refused reload"), html("a", { href: "#", class: "close" }, "Close")),
    text
      ? [html("p", {}, "The controller keeps its earlier settings. Mend the file, and reload again."), html("pre", {}, text)]
      : html("p", {}, "The configuration file is in use."),
  ];
}

function warningList(warnings, network, most = MOST_WARNINGS) {
  const entry = (warning) => html(
    "li",
    {},
    badge(gravity([warning]), html("a", { href: address(network.switch(warning.switch)), title: "Show its switch" }, warning.kind)),
    html("span", {}, warning.text),
  );
  return warnings.length > 0 && html("ul", { class: "warnings", "aria-label": "Warnings" }, warnings.slice(0, most).map(entry));
}

function allWarnings(network) {
  const { warnings } = network;
  return [
    html(
      "div",
      { class: "heading" },
      html("h2", {}, "Warnings"),
      html("small", {}, number(warnings.length)),
      html("a", { href: "#", class: "close" }, "Close"),
    ),
    warningList(warnings, network) || html("p", {}, "There are none now."),
    warnings.length > MOST_WARNINGS && html("p", { class: "hint" }, "Each switch lists its own, and the API has them all."),
  ];
}

function brokenLimits(network) {
  return [
    html("div", { class: "heading" }, html("h2", {}, "Broken limits"), html("a", { href: "#", class: "close" }, "Close")),
    brokenList(network.brokenLimits, network) || html("p", {}, "There are none now."),
  ];
}

function overview(network, hash) {
  const parts = [...network.switches.values(), ...network.links.values(), ...network.groups.values()];
  const weak = parts.filter((part) => part.tally["cut off"]).sort((a, b) => b.tally["cut off"] - a.tally["cut off"]);
  const working = network.sorted.routes.some((item) => item.state !== "down");
  const entry = (part) => html(
    "li", {}, icon("warning"), ` ${part.kind === "group" ? "risk group" : part.kind} `, anchor(part),
    html("small", {}, ` cuts off ${count(part.tally["cut off"], "route")}`),
  );
  const { warnings } = network;
  const faults = [...network.troubles.map(troubleLink), brokenLink(network.brokenLimits), reloadLink(network.refusedReload)].filter(Boolean);
  return [
    faults.length > 0 && html("p", { class: "impact" }, faults),
    warningList(warnings, network, FIRST_WARNINGS),
    warnings.length > FIRST_WARNINGS && html("p", {}, html("a", { href: WARNINGS_ADDRESS }, `All ${count(warnings.length, "warning")}`)),
    html("div", { class: "heading" }, html("h2", {}, "Single points of failure"), html("small", {}, number(weak.length))),
    hash.length > 1 && html("p", {}, badge("warning", "What you chose is not in the network now.")),
    working && !weak.length && network.sorted.routes.every((item) => item.verified !== false) && html("p", {}, badge("protected", "No single link, transit switch or risk group can cut a route off.")),
    html("ul", { class: "columns" }, weak.slice(0, 8).map(entry)),
    weak.length > 8 && html("p", { class: "hint" }, "The lists of links and switches have the rest."),
    working && html("p", {}, survivors(network.sorted.routes)),
    html("p", { class: "hint" }, "Choose a route to draw its two paths, or a link or switch to see what its failure would hit."),
  ];
}

function survivors(routes) {
  const [one, two] = [1, 2].map((failures) => number(routes.filter((item) => item.survives >= failures).length));
  return `Routes that need no controller whenever a path is left: ${one} of ${number(routes.length)} after one failure, ${two} after two.`;
}

function impact(part) {
  if (part.state === "down") return html("p", {}, "This link is down, so nothing more depends on it.");
  if (!part.hits.size) return html("p", {}, `No route uses it, ${unrouted(part)}.`);
  const lines = EFFECTS.filter((effect) => part.tally[effect] || effect === "cut off").map((effect) => {
    const amount = part.tally[effect];
    if (!amount) return html("li", {}, badge("protected", `No ${part.kind === "switch" ? "passing " : ""}route is cut off`));
    return html("li", {}, badge(effect, `${count(amount, "route")} ${OUTCOMES[effect][amount === 1 ? 0 : 1]}`));
  });
  return [html("h3", {}, "If it fails, before the controller reroutes"), html("ul", { class: "impact" }, lines)];
}

/** Local circuits and the floods of segments need no route. */
function unrouted(part) {
  if (part.claims?.size) return "but its failure would cut off the ends of circuits or segments on it";
  const isFlooded = (part.links ?? [part]).some((each) => each.floods.length);
  return isFlooded ? "but the floods of a segment do" : "so its failure would hit nothing";
}

function link(item, network) {
  const ends = [item.a, item.b].map(({ port }, i) => {
    const name = item.ends[i].ports.find((each) => each.number === port)?.name;
    return [anchor(item.ends[i]), ` port ${port}`, name && ` (${name})`];
  });
  return [
    item.state === "held" && html("p", {}, "It came back recently, and takes no new routes until it has stayed up."),
    item.verified === false && html("p", {}, badge("warning", "Neither of its switches is connected. This is its last known state.")),
    html("div", { class: "beside" }, html("div", {}, impact(item)), directions(item)),
    facts({
      From: ends[0],
      To: ends[1],
      Cost: number(item.cost),
      Capacity: rate(item.capacity_mbps),
      Delay: milliseconds(item.delay_ms),
      Drains: drainsOf(item),
      "Risk groups": joined(item.srlg.map((id) => anchor(network.groups.get(id))), ", "),
    }),
  ];
}

function switchDetails(item, network) {
  const edge = item.ports.filter((port) => port.role === "edge" && port.state !== "claimed");
  const doubtful = item.ports.filter((port) => DOUBTFUL.includes(port.state));
  return [
    warningList(item.warnings, network),
    impact(item),
    facts({
      "Datapath id": item.id,
      Rules: number(item.rules),
      "Repair rules": number(item.repair_rules),
      Groups: number(item.groups),
      Drain: drainsOf(item),
      "Edge ports": edge.map((port) => `${portName(port.number)}${port.up ? "" : " (down)"}`).join(", "),
      "Ports in doubt": doubtful.map((port) => `${portName(port.number)} (${port.state.replace("_", "-")})`).join(", "),
    }),
    claimedPorts(item),
    linkList(item.links),
    hostsOn(item, network),
  ];
}

const group = (item) => [impact(item), linkList(item.links)];
