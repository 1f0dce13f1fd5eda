// What-if: where the installed tables would send a route's packets if some links and switches failed.
//
// The question is part of the address, after the choice: `&down=` lists the failed parts, and `&back`
// turns the packet round. The API's trace gives the answer, and touches no switch.

import { post } from "./api.js";
import { html } from "./dom.js";
import { anchor, joined } from "./facts.js";
import { sample } from "./map.js";
import { address } from "./network.js";
import { badge, count, number } from "./words.js";

const HOSTS_TRIED = 3; // at each end
const LOOKS = { delivered: "protected", flooded: "warning", controller: "warning", dropped: "down", looped: "down" };

export const routeOf = (item) => (item?.kind === "route" ? item : item?.route);

/** The question in an address, or null. `down` has ids of links and switches. */
export function questionIn(hash) {
  const fields = new URLSearchParams(hash.slice(1));
  return fields.has("down") ? { down: fields.get("down").split(",").filter(Boolean), back: fields.has("back") } : null;
}

export function whatIfAddress(item, { down = [], back = false } = {}) {
  return `${address(item)}&down=${down.map(encodeURIComponent).join(",")}${back ? "&back" : ""}`;
}

/** The question with this part failed, or mended if it had failed. */
export function toggled(question, id) {
  const { down } = question;
  return { ...question, down: down.includes(id) ? down.filter((each) => each !== id) : [...down, id] };
}

const partOf = (id, network) => network.links.get(id) ?? network.switches.get(id);

/** Rules are for pairs of hosts, so this tries packets until one has a rule that leads to the route. */
export async function trace(item, { down, back }, network) {
  const failures = {
    links_down: down.flatMap((id) => network.links.get(id) ?? []).map(({ a, b }) => [a, b].map((end) => `${end.switch}:${end.port}`)),
    switches_down: down.filter((id) => network.switches.has(id)),
  };
  let first;
  for (const packet of packetsOf(item, back, network)) {
    const answer = await post("trace", { ...packet, ...failures });
    if (answer.outcome !== "controller" && !isDiverted(answer, item, network)) return answer;
    first ??= answer;
  }
  return first;
}

const isDiverted = ({ flow }, item, network) => flow && network.flows.get(flow)?.route?.id !== routeOf(item).id;

function packetsOf(item, back, network) {
  const route = routeOf(item);
  if (route.circuit) {
    // The packet goes the way that the title reads, and a route's title has the lower id first.
    const isTurned = item === route && route.owner?.ends[0].switch === route.dst;
    return [{ circuit: route.circuit, reverse: back !== isTurned }];
  }
  if (item.kind === "flow") return [packetOf(item, back)];
  const [from, to] = back ? route.ends.toReversed() : route.ends;
  const declared = network.sorted.flows.filter((flow) => flow.route?.id === route.id && (flow.both_ways || flow.ends[0].at === from));
  const hostsOn = (at) => at.hosts.filter((host) => host.segment === route.segment).slice(0, HOSTS_TRIED);
  const pairs = hostsOn(from).flatMap((src) => hostsOn(to).map((dst) => ({ src: { host: src.mac }, dst: { host: dst.mac } })));
  const plain = (pairs.length ? pairs : [{ src: { switch: from.id }, dst: { switch: to.id } }]).map((ends) => ({ ...ends, segment: route.segment }));
  return [...declared.slice(0, 1).map((flow) => packetOf(flow, flow.ends[0].at !== from)), ...plain];
}

/** A packet that this flow matches, or with `back` its reply. */
function packetOf(flow, back) {
  const side = (name, as) => ({ [as]: flow[name], [`${as}_ip`]: flow[`${name}_prefix`]?.split("/")[0], [`${as}_port`]: flow[`${name}_port`] });
  return { ...side("src", back ? "dst" : "src"), ...side("dst", back ? "src" : "dst"), protocol: flow.protocol, segment: flow.segment };
}

/** The links that the packet crosses, in order. One that it comes back over is there twice. */
function crossed(answer, network) {
  const linkAt = (id, port) => network.switch(id).links.find(({ a, b }) => [a, b].some((end) => end.switch === id && end.port === port));
  return answer.hops.flatMap((hop) => hop.exits.filter((exit) => exit.to === "link").flatMap((exit) => linkAt(hop.switch, exit.port) ?? []));
}

/** What the map draws: ids of what has failed, of what the packet passes, and of where it is lost. */
export function sketch({ down }, { answer }, network) {
  const switches = answer?.hops.map((hop) => hop.switch) ?? [];
  const links = answer ? crossed(answer, network).map((link) => link.id) : [];
  return { failed: new Set(down), switches, links, lostAt: LOOKS[answer?.outcome] === "down" ? switches.at(-1) : null };
}

export function whatIfDetails(item, question, result, network) {
  const { down, back } = question;
  const chip = (id) => {
    const part = partOf(id, network);
    return html(
      "a",
      { class: "chip", href: whatIfAddress(item, toggled(question, id)), title: "Mend it" },
      part ? badge("failed", html("bdi", {}, part.title)) : badge("warning", `${id} is not in the network, and is left out`),
    );
  };
  const options = (label, parts) => html("optgroup", { label }, parts.filter(({ id }) => !down.includes(id)).map(({ id, title }) => html("option", { value: id }, title)));
  return [
    html(
      "div",
      { class: "heading" },
      html("h2", {}, "What if: ", item.title),
      html(
        "span",
        { class: "actions" },
        item.both_ways !== false && html("a", { class: "button", href: whatIfAddress(item, { down, back: !back }) }, "Other direction"),
        html("a", { class: "button", href: address(item) }, "Done"),
      ),
    ),
    html(
      "div",
      { class: "chips" },
      html(
        "select",
        { "aria-label": "Fail a link or switch" },
        html("option", { value: "" }, "Fail…"),
        options("Links", [...network.links.values()]),
        options("Switches", [...network.switches.values()]),
      ),
      down.length ? down.map(chip) : html("span", { class: "hint" }, "or click links and switches on the map"),
    ),
    html("div", { class: "verdict", role: "status" }, verdict(item, result, network)),
  ];
}

function verdict(item, { answer, error }, network) {
  if (error) return html("p", {}, badge("error", `No trace: ${error}.`));
  if (!answer) return html("p", { class: "hint" }, "Tracing…");
  const links = crossed(answer, network);
  const turn = ({ exits, detour }) => (!detour && exits.some((exit) => exit.detour) ? "takes a repair" : exits.some((exit) => exit.failed_over) && "fails over");
  const hop = (each) => [anchor(network.switch(each.switch)), turn(each) && html("small", {}, ` (${turn(each)})`)];
  const length = links.reduce((sum, link) => sum + link.cost, 0);
  const { primary } = routeOf(item);
  return [
    html("p", {}, badge(LOOKS[answer.outcome], html("b", {}, answer.summary[0].toUpperCase() + answer.summary.slice(1)))),
    isDiverted(answer, item, network) && html("p", {}, badge("warning", `The flow ${answer.flow} takes this packet, on another route.`)),
    links.length > 0 && html("p", { class: "walk" }, sample("path traced"), joined(answer.hops.map(hop), " › ")),
    answer.planned?.primary && html("p", {}, "It would then be given ", joined(answer.planned.primary.switches.map((id) => anchor(network.switch(id))), " › ")),
    answer.outcome === "delivered" && primary && html("p", {}, `${count(links.length, "link")}, of length ${number(length)}; the primary's is ${number(primary.length)}.`),
    html("p", { class: "hint" }, "By the installed tables, before the controller reroutes. ", answer.assumed && `Assumed: ${answer.assumed}.`),
  ];
}
