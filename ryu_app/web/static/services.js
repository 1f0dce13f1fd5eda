// Circuits and segments as items of the network. An item's `look` is the mark that it deserves.

import { PROTECTIONS, byTitle, worstFirst } from "./order.js";
import { fold, portName } from "./words.js";

const LOOKS = ["down", "waiting", "pending", "warning", "unprotected", "partial", "installed", "protected"];
const END_STATES = ["blocked", "waiting", "served"];

/** Its `state` is its protection, as for a route. The API's `state` becomes its `stage`. */
export function circuitItem(circuit, network) {
  const item = serviceItem("circuit", circuit, network);
  const { protection, problem, verified } = circuit;
  const breaksLimit = circuit.route?.broken_limits.length > 0;
  const look = protection === "protected" && (problem || !verified || breaksLimit) ? "warning" : protection;
  const text = `${item.text} ${circuit.state}${breaksLimit ? " broken limit" : ""}`;
  return Object.assign(item, { state: protection, stage: circuit.state, look, text, breaksLimit });
}

export function segmentItem(segment, network) {
  const item = serviceItem("segment", segment, network);
  item.ends = worstFirst(item.ends, (end) => [END_STATES.indexOf(end.state)]);
  item.members = [];
  for (const id of item.tree) network.links.get(id)?.floods.push(item);
  return item;
}

function serviceItem(kind, service, network) {
  const ends = service.ends.map((end) => {
    const at = network.switch(end.switch);
    return { ...end, at, title: `${at.title}:${portName(end.port)}${end.vlan == null ? "" : `/${end.vlan}`}` };
  });
  const words = [service.name, ...ends.flatMap((end) => [end.title, end.switch]), service.policy, service.verified ? "" : "unverified"];
  return { ...service, kind, id: service.name, title: service.name, ends, text: fold(words.join(" ")), routes: [] };
}

/** Tell each switch who claims its ports. A port may have thousands, so the ailing come first. */
export function noteClaims({ circuits, segments }) {
  for (const item of worstFirst([...segments, ...circuits], ({ look }) => [LOOKS.indexOf(look)])) {
    for (const { at, port } of item.ends) at.claims.set(port, (at.claims.get(port) ?? new Set()).add(item));
  }
}

/** A segment that is installed can still have a loop, or a route that is down. */
export function judgeSegment(segment) {
  segment.weakest = PROTECTIONS.find((state) => segment.routes.some((route) => route.state === state));
  if (segment.routes.some((route) => !route.verified)) Object.assign(segment, { verified: false, text: `${segment.text} unverified` });
  const looks = [segment.state, segment.weakest, (segment.problem || !segment.verified) && "warning"];
  segment.look = LOOKS.find((look) => looks.includes(look));
}

export const sortCircuits = (circuits) => worstFirst([...circuits].sort(byTitle), (item) => [
  PROTECTIONS.indexOf(item.state), item.problem || item.breaksLimit ? 0 : 1, Number(item.verified), item.survives,
]);

export const sortSegments = (segments) => worstFirst([...segments].sort(byTitle), (item) => [LOOKS.indexOf(item.look)]);

/** What is wrong among them and the declared flows, worst first. `first` is the item to look at. */
export function troubles({ circuits, segments, flows }) {
  const kinds = [
    ["down", "down", circuits.filter((item) => item.state === "down")],
    ["waiting", "not installed", segments.filter((item) => item.state !== "installed")],
    ["waiting", "waiting", flows.filter((item) => item.state === "waiting")],
    ["warning", "with a problem", segments.filter((item) => item.state === "installed" && item.problem)],
    ["warning", "unverified", circuits.filter((item) => !item.verified)],
    ["warning", "unverified", segments.filter((item) => !item.verified)],
  ];
  return kinds.flatMap(([look, fault, items]) => (items.length ? { look, fault, amount: items.length, first: items[0] } : []));
}
