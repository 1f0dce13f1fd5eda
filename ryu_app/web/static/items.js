// Declared flows, hosts and drains as items of the network.

import { byTitle, worstFirst } from "./order.js";
import { fold, portName } from "./words.js";

const FLOW_LOOKS = ["down", "waiting", "pending", "unprotected", "partial", "warning", "protected", "local"];
const DRAIN_STATES = ["clearing", "clear", "scheduled"];

const searched = (...words) => fold(words.flat().filter(Boolean).join(" "));

/** A MAC is a host of its own in each VLAN and segment. */
export function hostItem(host, network) {
  const [at, segment] = [network.switch(host.switch), network.segments.get(host.segment)];
  const id = [host.mac, host.vlan, host.segment].join("/").replace(/\/+$/, "");
  const place = `${at.title}:${portName(host.port)}`;
  const text = searched(host.mac, host.address, host.addresses, place, host.switch, host.segment, host.vlan && `vlan ${host.vlan}`);
  const item = { ...host, kind: "host", id, title: host.address ?? host.mac, state: "", at, place, text };
  at.hosts.push(item);
  if (segment) {
    segment.members.push(item);
    segment.text += ` ${host.mac} ${host.addresses.join(" ")}`;
  }
  return item;
}

/** Once it is installed its `state` is its route's protection. The API's `state` becomes its `stage`. */
export function flowItem(flow, hostsByMac, network) {
  const ends = [flow.src, flow.dst].map((end) => {
    const item = end.switch ? network.switch(end.switch) : hostsByMac.get(end.host)?.find((host) => host.segment === flow.segment);
    return { item, at: item?.at ?? item, title: item?.title ?? end.host };
  });
  const state = flow.state === "installed" && flow.route ? flow.route.protection : flow.state;
  const breaksLimit = flow.route?.broken_limits.length > 0;
  const verified = flow.route?.verified ?? true;
  const look = state === "protected" && (flow.problem || breaksLimit || !verified) ? "warning" : state;
  const match = matchOf(flow);
  const text = searched(
    flow.name, ends.map((end) => end.title), Object.values(flow.src), Object.values(flow.dst), match, flow.segment, flow.state,
    flow.route?.policy, breaksLimit && "broken limit", !verified && "unverified",
  );
  const stage = state === flow.state ? null : flow.state;
  return { ...flow, kind: "flow", id: flow.name, title: flow.name, state, stage, look, ends, match, text, breaksLimit, verified };
}

/** As in "udp to 10.1.0.0/16 port 5060". Empty if the flow takes everything between its ends. */
function matchOf(flow) {
  const side = (word, prefix, port) => (prefix || port != null) && [word, prefix, port != null && `port ${port}`];
  const protocol = typeof flow.protocol === "number" ? `protocol ${flow.protocol}` : flow.protocol;
  return [protocol, side("from", flow.src_prefix, flow.src_port), side("to", flow.dst_prefix, flow.dst_port)].flat().filter(Boolean).join(" ");
}

export function drainItem(drain, network) {
  const links = drain.links.map((id) => network.links.get(id)).filter(Boolean);
  const at = drain.switch && network.switch(drain.switch);
  const state = drain.state === "scheduled" ? drain.state : drain.clear ? "clear" : "clearing";
  const item = { ...drain, kind: "drain", title: drain.name, state, links, at, text: searched(drain.name, drain.id, drain.reason) };
  for (const part of at ? [at, ...links] : links) part.drains.push(item);
  return item;
}

/** The drain that names this link or switch itself, and not merely a switch at its end. */
export const ownDrain = (part) => part.drains.find((drain) => Boolean(drain.at) === (part.kind === "switch"));

export const sortFlows = (flows) => worstFirst([...flows].sort(byTitle), (item) => [FLOW_LOOKS.indexOf(item.look)]);
export const sortHosts = (hosts) => worstFirst(hosts, (item) => [item.at.rank, item.port]);
export const sortDrains = (drains) => worstFirst([...drains].sort(byTitle), (item) => [DRAIN_STATES.indexOf(item.state)]);
