// Describes declared flows, hosts and drains.

import { html } from "./dom.js";
import { anchor, facts, joined, linkList } from "./facts.js";
import { brokenList, limitFacts } from "./limits.js";
import { cost, doubts, paths, survival } from "./route-details.js";
import { badge, clock, portName } from "./words.js";

const segmentLink = (name, network) => name && [network.segments.has(name) ? anchor(network.segments.get(name)) : name];

export function flow(item, network) {
  const { route } = item;
  const [from, to] = item.ends.map((end) => [end.item ? anchor(end.item) : end.title]);
  return [
    doubts(item),
    item.state === "local" && html("p", {}, "Both of its ends are on one switch, so it needs no route."),
    route && [brokenList(route.broken_limits), paths(route, network)],
    facts({
      From: from,
      To: to,
      Matches: `${item.match || "everything"}, ${item.both_ways ? "and the replies" : "one way"}`,
      Priority: String(item.priority),
      Segment: segmentLink(item.segment, network),
      ...limitFacts(item, network),
      Survives: route && survival({ survives: item.survives, state: route.state }),
      Cost: route && cost(route),
      Policy: route?.policy,
    }),
  ];
}

export function host(item, network) {
  const flows = network.sorted.flows.filter((each) => each.segment === item.segment && [each.src.host, each.dst.host].includes(item.mac));
  return [
    !item.at.connected && html("p", {}, badge("warning", "Its switch is not connected. This is where it was last seen.")),
    facts({
      On: [anchor(item.at), ` port ${portName(item.port)}`],
      MAC: item.mac,
      Addresses: item.addresses.join(", ") || "none seen",
      VLAN: String(item.vlan ?? "untagged"),
      Segment: segmentLink(item.segment, network) ?? "default",
      "Declared flows": joined(flows.map((each) => anchor(each)), ", "),
    }),
  ];
}

export function drain(item) {
  const verdicts = {
    clear: "Its links carry nothing, so work on them can start.",
    clearing: `Its links may still carry traffic${item.waiting_for ? `: it waits for ${item.waiting_for}` : ""}.`,
    scheduled: "Its links stay in use until it starts.",
  };
  return [
    html("p", {}, verdicts[item.state]),
    facts({
      Switch: item.at && [anchor(item.at)],
      Reason: item.reason,
      Starts: item.starts_at && clock(new Date(item.starts_at)),
      Ends: item.ends_at ? clock(new Date(item.ends_at)) : "when it is undrained",
    }),
    linkList(item.links),
  ];
}
