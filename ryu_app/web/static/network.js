// The API's answers, indexed, and what the failure of each part would do to the routes.

import { drainItem, flowItem, hostItem, sortDrains, sortFlows, sortHosts } from "./items.js";
import { PROTECTIONS, byTitle, worstFirst } from "./order.js";
import { circuitItem, judgeSegment, noteClaims, segmentItem, sortCircuits, sortSegments, troubles } from "./services.js";
import { fold } from "./words.js";

// Each list has the worst first.
export const EFFECTS = ["cut off", "ends here", "takes repair", "fails over", "loses secondary"];
const LINK_STATES = ["down", "held", "drained", "up"];

const index = (items) => new Map(items.map((item) => [item.id, item]));

export const WARNINGS_ADDRESS = "#warnings";
export const LIMITS_ADDRESS = "#limits";
export const RELOAD_ADDRESS = "#reload";
export const address = (item) => `#${item.kind}=${encodeURIComponent(item.id)}`;
// A circuit, a segment and a risk group may all have one name.
export const isSame = (a, b) => a?.kind === b?.kind && a?.id === b?.id;

const measured = ({ delay_ms, a_to_b, b_to_a }) => ({ delay_ms, a_to_b, b_to_a });

/** The answers less what drifts at every poll. While this holds, the map and the lists stand. */
export function shapeOf({ status, topology }) {
  const broken = status.broken_limits.map(({ text, ...which }) => which);
  const links = topology.links.map((link) => ({ ...link, ...measured({}) }));
  return JSON.stringify([{ ...status, broken_limits: broken }, topology.switches, links]);
}

/** Every item has a `kind`, an `id`, a `state`, a `title` and the `text` that a search reads. */
export class Network {
  #piecesWithout = new Map(); // by failed switch and what is avoided: the piece that each other switch is in

  constructor({ status, topology, routes, circuits, segments, hosts, flows, drains }) {
    this.refusedReload = status.refused_reload;
    this.brokenLimits = status.broken_limits;
    const named = topology.switches.map(switchItem).sort(byTitle);
    named.forEach((item, rank) => (item.rank = rank));
    this.switches = index(named);
    this.warnings = status.warnings;
    for (const warning of this.warnings) {
      const ids = new Set([warning, ...warning.others].map((place) => place.switch));
      for (const id of ids) this.switches.get(id)?.warnings.push(warning);
    }
    this.links = index(topology.links.map((link) => this.#linkItem(link)));
    this.groups = index(riskGroups(this.links.values()));
    this.circuits = index(circuits.map((circuit) => circuitItem(circuit, this)));
    this.segments = index(segments.map((segment) => segmentItem(segment, this)));
    this.hosts = index(hosts.map((host) => hostItem(host, this)));
    const hostsByMac = Map.groupBy(this.hosts.values(), (host) => host.mac);
    this.flows = index(flows.map((flow) => flowItem(flow, hostsByMac, this)));
    this.drains = index(drains.map((drain) => drainItem(drain, this)));
    this.routes = index(routes.map((route) => this.#routeItem(route, status.policy)));
    for (const route of this.routes.values()) {
      route.owner?.routes.push(route);
      this.#noteEffects(route);
    }
    // A circuit or flow keeps the copy of its route that came with it, so that the two agree.
    for (const item of [...this.circuits.values(), ...this.flows.values()]) item.route &&= this.#routeItem(item.route, status.policy);
    for (const flow of this.flows.values()) flow.routes = [this.routes.get(flow.route?.id)].filter(Boolean);
    this.segments.forEach(judgeSegment);
    this.sorted = {
      routes: worstFirst(this.routes, (route) => [
        PROTECTIONS.indexOf(route.state), route.problem || route.circuitIsDown || route.breaksLimit ? 0 : 1,
        route.survives, route.ends[0].rank, route.ends[1].rank,
      ]),
      flows: sortFlows(this.flows.values()),
      hosts: sortHosts(this.hosts),
      drains: sortDrains(this.drains.values()),
      circuits: sortCircuits(this.circuits.values()),
      segments: sortSegments(this.segments.values()),
      links: worstFirst(this.links, (link) => [
        LINK_STATES.indexOf(link.state), -link.tally["cut off"], -link.hits.size, link.ends[0].rank,
      ]),
      switches: worstFirst(this.switches, (item) => [Number(item.connected), -item.tally["cut off"], item.rank]),
    };
    noteClaims(this.sorted);
    this.troubles = troubles(this.sorted);
  }

  /** Take the figures of later answers that have the same shape. */
  measure({ status, topology }) {
    this.brokenLimits = status.broken_limits;
    for (const link of topology.links) Object.assign(this.links.get(link.id), measured(link));
  }

  ownerOfLimits(kind, name) {
    return (kind === "flow" ? this.flows : this.circuits).get(name);
  }

  /** The item at an address, or undefined. */
  find(hash) {
    const [[kind, id] = []] = new URLSearchParams(hash.slice(1));
    const kinds = {
      switch: this.switches, link: this.links, group: this.groups, route: this.routes, circuit: this.circuits, segment: this.segments,
      flow: this.flows, host: this.hosts, drain: this.drains,
    };
    return Object.hasOwn(kinds, kind) ? kinds[kind].get(id) : undefined;
  }

  /** Routes and topology are read a moment apart, so one may name a switch that the other lacks. */
  switch(id) {
    return this.switches.get(id) ?? switchItem({ id, name: id, connected: false, ports: [] });
  }

  #linkItem(link) {
    const ends = [link.a, link.b].map((end) => this.switch(end.switch));
    const state = link.state === "up" && link.drained ? "drained" : link.state;
    const title = `${ends[0].title}:${link.a.port} – ${ends[1].title}:${link.b.port}`;
    const text = fold([title, link.id, ...link.srlg].join(" "));
    const item = { ...link, kind: "link", state, ends, title, text, floods: [], drains: [], ...unhit() };
    for (const end of new Set(ends)) end.links.push(item);
    return item;
  }

  #routeItem(route, usualPolicy) {
    const ends = [route.src, route.dst].map((id) => this.switch(id));
    // Circuits, segments and flows with limits have routes of their own, so the ends and the policy do not name one.
    const ownerKind = ["flow", "circuit", "segment"].find((kind) => route[kind]);
    const whose = ownerKind ? `${ownerKind} ${route[ownerKind]}: ` : "";
    const owner = this.circuits.get(route.circuit) ?? this.segments.get(route.segment);
    const id = `${route.src}-${route.dst}/${route.policy}${ownerKind ? `/${ownerKind}/${route[ownerKind]}` : ""}`;
    const title = `${whose}${ends[0].title} ↔ ${ends[1].title}`;
    const limits = this.circuits.get(route.circuit) ?? this.flows.get(route.flow);
    const breaksLimit = route.broken_limits.length > 0;
    const faults = `${route.verified === false ? " unverified" : ""}${breaksLimit ? " broken limit" : ""}`;
    const text = `${fold(whose)}${ends[0].text} ${ends[1].text} ${route.policy}${faults}`;
    const oddPolicy = route.policy !== usualPolicy;
    const circuitIsDown = owner?.protection === "down" && route.protection !== "down";
    const look = circuitIsDown ? "down" : breaksLimit && route.protection === "protected" ? "warning" : route.protection;
    return { ...route, kind: "route", id, state: route.protection, look, ends, title, text, oddPolicy, whose, owner, circuitIsDown, limits, breaksLimit };
  }

  #noteEffects(route) {
    if (route.state === "down" || !route.primary) return;
    const [primary, secondary] = [route.primary, route.secondary].map((path) => this.#partsOf(path));
    const shared = new Set([
      ...route.shared.switches.map((id) => this.switches.get(id)),
      ...route.shared.links.map((id) => this.links.get(id)),
      ...route.shared.srlg.map((id) => this.groups.get(id)),
    ]);
    const primaryIsDown = route.primary.links.some((id) => this.links.get(id)?.state === "down");
    const effectOf = (part) => {
      if (route.ends.includes(part)) return "ends here";
      const breaksBoth = part.kind === "switch" && primary.has(part) && secondary.has(part);
      if (breaksBoth && route.survives > 0 && this.#joinedWithout(part, route)) return "takes repair";
      if (shared.has(part)) return "cut off";
      if (!primary.has(part)) return primaryIsDown ? "cut off" : "loses secondary";
      // Edge-disjoint paths may meet at a switch. A group on both may lie in different stretches.
      const onBoth = part.kind !== "group" && secondary.has(part);
      return route.state === "unprotected" || onBoth ? "cut off" : "fails over";
    };
    for (const part of new Set([...primary, ...secondary])) {
      if (!part || part.state === "down") continue;
      const effect = effectOf(part);
      part.hits.set(route, effect);
      part.tally[effect] += 1;
    }
  }

  #joinedWithout(failed, { ends: [one, other], limits }) {
    const gone = [failed.id, ...limits?.avoid ?? []];
    const key = gone.join(" ");
    if (!this.#piecesWithout.has(key)) this.#piecesWithout.set(key, pieces(this.switches.values(), gone));
    const pieceOf = this.#piecesWithout.get(key);
    return pieceOf.has(one) && pieceOf.get(one) === pieceOf.get(other);
  }

  #partsOf(path) {
    const parts = new Set(path?.switches.map((id) => this.switches.get(id)));
    for (const id of path?.links ?? []) {
      const link = this.links.get(id);
      parts.add(link);
      for (const name of link?.srlg ?? []) parts.add(this.groups.get(name));
    }
    return parts;
  }
}

/** `part` is as in the API's `avoid`: a switch's id, or a link's two ends, each perhaps with a port. */
function covers(part, { a, b }) {
  const [one, other] = part.split(",");
  const is = (text, end) => !text || text === end.switch || text === `${end.switch}:${end.port}`;
  return (is(one, a) && is(other, b)) || (is(one, b) && is(other, a));
}

/** For each switch, one that stands for all those it can reach without the parts that are `gone`. */
function pieces(switches, gone) {
  const pieceOf = new Map();
  for (const first of switches) {
    if (pieceOf.has(first)) continue;
    const reached = new Set([first]);
    for (const at of reached) {
      pieceOf.set(at, first);
      for (const link of at.links) {
        if (link.state === "up" && !gone.some((part) => covers(part, link))) link.ends.forEach((end) => reached.add(end));
      }
    }
  }
  return pieceOf;
}

function unhit() {
  return { hits: new Map(), tally: Object.fromEntries(EFFECTS.map((effect) => [effect, 0])) };
}

function switchItem(view) {
  const unnamed = !view.name || view.name === view.id;
  const title = unnamed ? view.id.replace(/^0*(?=.)/, "0x") : view.name;
  const state = view.connected ? "connected" : "disconnected";
  const text = fold(`${title} ${view.id}`);
  return { ...view, kind: "switch", state, title, text, links: [], warnings: [], claims: new Map(), hosts: [], drains: [], rank: 0, ...unhit() };
}

function riskGroups(links) {
  const groups = new Map();
  for (const link of links) {
    for (const id of link.srlg) {
      if (!groups.has(id)) groups.set(id, { kind: "group", id, title: id, links: [], ...unhit() });
      groups.get(id).links.push(link);
    }
  }
  return [...groups.values()];
}
