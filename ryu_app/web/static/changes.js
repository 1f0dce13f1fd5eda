// The changes that the page can make, each as `dialog.js` wants it. The API does all the checking.

import { post, request } from "./api.js";
import { choice, field, tick } from "./dialog.js";
import { html } from "./dom.js";
import { ownDrain } from "./items.js";
import { brokenList } from "./limits.js";
import { address } from "./network.js";
import { paths } from "./route-details.js";
import { badge, count } from "./words.js";

const MOST_NAMED = 100;
const MOST_SUGGESTED = 500;
const MAC_OR_IP = /^(([0-9a-f]{2}[:-]){5}[0-9a-f]{2}|\d+(\.\d+){3}|[0-9a-f:]*::[0-9a-f:.]*|([0-9a-f]{1,4}:){7}[0-9a-f]{1,4})$/i;
const REQUIRED = { required: "" };
const AMOUNT = { type: "number", min: 0, step: "any" };
const PORT = { type: "number", min: 0, max: 65535 };

/** By the `data-change` of a button. Each takes the chosen item and the network. */
export const CHANGES = { addFlow, addCircuit, remove, drain, undrain };

const grid = (...fields) => html("div", { class: "fields" }, fields);
const folded = (title, ...fields) => html("details", {}, html("summary", {}, title), grid(fields));
const suggestions = (id, values) => html("datalist", { id }, values.slice(0, MOST_SUGGESTED).map((value) => html("option", { value })));

const policyAndLimits = () => folded(
  "Policy and limits",
  field("α", "alpha", AMOUNT),
  choice("Mode", "mode", ["approximate", "dag-exact", "exact"]),
  choice("Disjoint", "disjoint", ["node", "edge"]),
  field("Bandwidth, Mbit/s", "bandwidth", AMOUNT),
  field("Max length", "max_length", AMOUNT),
  field("Max delay, ms", "max_delay", AMOUNT),
  field("Avoid", "avoid", { placeholder: "SWITCH; A,B" }),
);

function addition(kind, content, bodyOf, network) {
  const body = ({ avoid = "", ...values }) => ({ ...bodyOf(values), avoid: avoid.split(";").map((part) => part.trim()).filter(Boolean) });
  return {
    title: `Add a ${kind}`,
    verb: `Add ${kind}`,
    content: [content, policyAndLimits()],
    preview: async (values) => planned(await post(`${kind}s?dry_run=true`, body(values)), network),
    make: async (values) => address({ kind, id: (await post(`${kind}s`, body(values))).name }),
  };
}

/** A link would change the choice behind the dialog. */
function unlinked(element) {
  for (const link of element.querySelectorAll("a")) link.removeAttribute("href");
  return element;
}

function planned({ route, state, problem, displaced_hosts: displaced = [] }, network) {
  const names = displaced.slice(0, MOST_NAMED).map((host) => host.address ?? host.mac).join(", ");
  return [
    route && [html("p", {}, badge(route.protection, `Its route would be ${route.protection}`)), unlinked(paths(route, network))],
    route && brokenList(route.broken_limits),
    state === "local" && html("p", {}, badge("local", "Both ends are on one switch, so it needs no route")),
    (problem || state === "waiting") && html("p", {}, badge("warning", `${state === "waiting" ? "It would wait: " : ""}${problem ?? "an end is not known"}`)),
    displaced.length > 0 && html("p", {}, badge("warning", `It takes the port of ${count(displaced.length, "host")}: ${names}`)),
  ];
}

function addFlow(chosen, network) {
  const switches = [...network.switches.values()].map((item) => item.title);
  const end = (text) => (MAC_OR_IP.test(text) && !switches.includes(text) ? { host: text } : { switch: text });
  const place = { ...REQUIRED, list: "places", placeholder: "switch, MAC or IP" };
  const [from, to] = chosen?.kind === "route" ? chosen.ends : ["switch", "host"].includes(chosen?.kind) ? [chosen] : [];
  const content = [
    grid(
      field("Name", "name", REQUIRED),
      field("From", "src", { ...place, value: from?.title }),
      field("To", "dst", { ...place, value: to?.title }),
      field("Protocol", "protocol", { list: "protocols", placeholder: "any" }),
      field("Source port", "src_port", PORT),
      field("Destination port", "dst_port", PORT),
    ),
    folded(
      "More to match",
      field("Source prefix", "src_prefix"),
      field("Destination prefix", "dst_prefix"),
      field("Segment", "segment", { list: "segments", placeholder: "default", value: chosen?.segment }),
      field("Priority", "priority", { type: "number", min: 0 }),
      tick("Match the replies too", "both_ways", { checked: "" }),
    ),
    suggestions("places", [...switches, ...network.sorted.hosts.map((host) => host.title)]),
    suggestions("protocols", ["tcp", "udp", "sctp", "icmp", "icmpv6"]),
    suggestions("segments", [...network.segments.keys()]),
  ];
  const bodyOf = ({ src, dst, protocol, ...rest }) => (
    { ...rest, src: end(src ?? ""), dst: end(dst ?? ""), protocol: /^\d+$/.test(protocol) ? Number(protocol) : protocol }
  );
  return addition("flow", content, bodyOf, network);
}

function addCircuit(chosen, network) {
  const ports = [...network.switches.values()].flatMap((at) => at.ports.filter((port) => port.role === "edge").map((port) => `${at.title}:${port.number}`));
  const end = { ...REQUIRED, list: "ports", placeholder: "SWITCH:PORT/VLAN" };
  const content = [
    grid(field("Name", "name", REQUIRED), field("One end", "one", end), field("Other end", "other", end)),
    html("p", { class: "hint" }, "An end is SWITCH:PORT for a whole port, SWITCH:PORT/100 for one VLAN, or SWITCH:PORT/untagged."),
    suggestions("ports", ports),
  ];
  return addition("circuit", content, ({ one, other, ...rest }) => ({ ...rest, ends: [one, other] }), network);
}

function deletion({ kind, id, title }, verb, consequence, next = "") {
  return {
    title: `${verb} ${kind === "drain" ? "" : `${kind} `}${title}?`,
    verb,
    isHarmful: true,
    content: html("p", {}, consequence),
    make: () => request(`${kind}s/${encodeURIComponent(id)}`, { method: "DELETE" }).then(() => next),
  };
}

function remove(item) {
  const consequence = item.kind === "flow" ? "Its traffic goes on by another flow that matches, or else by the usual route." : "Traffic between its ends stops.";
  return deletion(item, "Remove", consequence);
}

function undrain(item) {
  const own = item.kind === "drain" ? item : ownDrain(item);
  const consequence = own.state === "scheduled" ? "The drain is called off." : "Routes may use its links again at once.";
  return deletion(own, "Undrain", consequence, own === item ? "" : address(item));
}

function drain(part, network) {
  const target = part.kind === "switch" ? { switch: part.id } : { link: [part.a, part.b].map((end) => `${end.switch}:${end.port}`) };
  const body = ({ reason, start, minutes, force }) => (
    { ...target, reason, force, starts_at: start && new Date(start).toISOString(), seconds: minutes && minutes * 60 }
  );
  return {
    title: `Drain ${part.kind} ${part.title}`,
    verb: "Drain",
    opensWithPreview: true,
    content: grid(
      field("Reason", "reason", { maxlength: 500 }),
      field("Start, if not now", "start", { type: "datetime-local" }),
      field("Minutes", "minutes", { type: "number", min: 1, placeholder: "until undrained" }),
    ),
    preview: async () => harm((await post("drains?dry_run=true", target)).impact, network),
    make: async (values) => address({ kind: "drain", id: (await post("drains", body(values))).id }),
  };
}

function harm({ affected, weakened, cut_off: cutOff, hosts_cut_off: hosts, broken_limits: broken }, network) {
  const [ending, passing] = [true, false].map((endsThere) => cutOff.filter((change) => Boolean(change.ends_there) === endsThere));
  const name = (route) => {
    const owner = ["flow", "circuit", "segment"].find((kind) => route[kind]);
    return [owner && `${owner} ${route[owner]}: `, html("bdi", {}, network.switch(route.src).title), " ↔ ", html("bdi", {}, network.switch(route.dst).title)];
  };
  const section = (look, headline, routes, note) => routes.length > 0 && [
    html("p", {}, badge(look, html("b", {}, headline))),
    html("ul", {}, routes.slice(0, MOST_NAMED).map((route) => html("li", {}, name(route), note && html("small", {}, note(route))))),
  ];
  return [
    html("p", {}, affected ? `It affects ${count(affected, "route")}.` : "No route uses it."),
    section("cut off", `${count(passing.length, "route")} would be cut off`, passing),
    section("ends here", `${count(ending.length, "route")} would stop, ending at this switch`, ending),
    hosts > 0 && html("p", {}, badge("warning", `${count(hosts, "host")} would be cut off`)),
    section("partial", `${count(weakened.length, "route")} would be weaker`, weakened, ({ before, after }) => ` ${before} → ${after}`),
    section("warning", `${count(broken.length, "limit")} would be broken`, broken, ({ text }) => ` ${text}`),
    affected > 0 && !cutOff.length && !weakened.length && !broken.length && html("p", {}, badge("protected", "Each keeps its protection.")),
    passing.length > 0 && tick("Drain all the same, and cut them off", "force", REQUIRED),
  ];
}
