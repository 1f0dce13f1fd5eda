// Describes circuits and segments, and their ports and hosts on a switch.

import { html } from "./dom.js";
import { anchor, facts, joined } from "./facts.js";
import { brokenList, limitFacts } from "./limits.js";
import { PROTECTIONS } from "./order.js";
import { cost, doubts, paths, survival, traffic } from "./route-details.js";
import { badge, count, icon, number, portName } from "./words.js";

const MOST_ENTRIES = 100;
const MOST_CLAIMANTS = 4;

export function circuit(item, network) {
  const { route } = item;
  const isDown = item.state === "down";
  return [
    doubts(item),
    route && brokenList(route.broken_limits),
    endList(item),
    isDown && route && route.state !== "down" && html("p", {}, "Its route has paths, but its ends are not joined to them."),
    route && paths(route, network),
    facts({
      State: item.stage === "local" ? "local to one switch" : item.stage,
      ...limitFacts(item, network),
      Survives: isDown ? "nothing, as it is down" : route ? survival(item) : "any failure but that of its switch",
      Cost: route && cost(route),
      Policy: item.policy,
      Traffic: traffic(item),
    }),
  ];
}

export function segment(item) {
  const tally = PROTECTIONS.map((state) => [state, item.routes.filter((route) => route.state === state).length]);
  const routes = tally.filter(([, amount]) => amount).map(([state, amount]) => badge(state, `${number(amount)} ${state}`));
  // Two routes can be weak in different ways, so the least of each is taken.
  const survives = item.routes.reduce((least, route) => Math.min(least, route.survives), 2);
  return [
    doubts(item),
    endList(item),
    facts({
      Routes: routes.length ? joined(routes, ", ") : "none yet",
      "At worst, a route survives": item.weakest && survival({ survives, state: item.weakest }),
      "Flood tree": count(item.tree.length, "link"),
      Hosts: number(item.hosts),
      Policy: item.policy,
      Traffic: traffic(item),
    }),
    hostList(item.members, (host) => [hostName(host), " on ", anchor(host.at, `${host.at.title}:${portName(host.port)}`)]),
  ];
}

function endList(item) {
  return list("Ends", item.ends, (end) => [
    badge(end.state, anchor(end.at, end.title)),
    html("small", {}, ` ${end.state}`, end.problem && end.problem !== item.problem && `: ${end.problem}`, dropped(end)),
  ]);
}

export function claimedPorts(item) {
  const entry = (port) => {
    const claimants = [...(item.claims.get(port.number) ?? [])];
    const named = claimants.slice(0, MOST_CLAIMANTS).map((each) => [icon(each.look), ` ${each.kind} `, anchor(each)]);
    return [
      `Port ${portName(port.number)}${port.up ? "" : " (down)"} is claimed`,
      named.length > 0 && [" by ", joined(named, ", ")],
      claimants.length > named.length && ` and ${number(claimants.length - named.length)} more`,
      html("small", {}, dropped(port)),
    ];
  };
  return list("Claimed ports", item.ports.filter((port) => port.state === "claimed"), entry, null);
}

export function hostsOn(item, network) {
  const where = ({ segment: name }) => {
    if (name == null) return "the default segment";
    return ["segment ", network.segments.has(name) ? anchor(network.segments.get(name)) : name];
  };
  return hostList(item.hosts, (host) => [hostName(host), ` on port ${portName(host.port)}, in `, where(host)]);
}

const hostList = (hosts, entry) => hosts.length > 0 && [html("h3", {}, "Hosts"), list("Hosts", hosts, entry)];
const hostName = (host) => anchor(host, host.address ? `${host.address} (${host.mac})` : host.mac);
const dropped = ({ unclaimed_frames: frames }) => frames > 0 && `; the port dropped ${count(frames, "unclaimed frame")}`;

function list(label, items, entry, style = "columns") {
  return items.length > 0 && [
    html("ul", { class: style, "aria-label": label }, items.slice(0, MOST_ENTRIES).map((item) => html("li", {}, entry(item)))),
    items.length > MOST_ENTRIES && html("p", { class: "hint" }, `${label}: the API has the other ${number(items.length - MOST_ENTRIES)}.`),
  ];
}
