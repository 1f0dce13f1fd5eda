// The header, the notice under it, and the events.

import { html } from "./dom.js";
import { LIMITS_ADDRESS, RELOAD_ADDRESS, WARNINGS_ADDRESS, address } from "./network.js";
import { PROTECTIONS } from "./order.js";
import { badge, clock, count, gravity, icon, number } from "./words.js";

const SHOWN_EVENTS = 200;

export function role(status) {
  const name = status.role === "single" ? "single controller" : status.role;
  if (status.role === "standby") return badge("standby");
  return status.ready ? badge("up", name) : badge("held", `${name}, not ready`);
}

export function protections(status, pressed) {
  return [...PROTECTIONS].reverse().map((value) => html(
    "button",
    { type: "button", value, class: status.routes[value] ? null : "none", "aria-pressed": value === pressed },
    icon(value),
    html("b", {}, number(status.routes[value] ?? 0)),
    ` ${status.routes[value] === 1 ? "route" : "routes"} ${value}`,
  ));
}

const troubleText = ({ amount, first, fault }) => `${count(amount, first.kind)} ${fault}`;

export const troubleLink = (trouble) => html("a", { href: address(trouble.first) }, badge(trouble.look, troubleText(trouble)));

// A limit that is broken in two ways counts once, as in the metrics.
const brokenText = (broken) => count(new Set(broken.map(({ kind, name, limit }) => `${kind} ${name} ${limit}`)).size, "broken limit");

export const brokenLink = (broken) => broken.length > 0 && html(
  "a", { href: LIMITS_ADDRESS }, badge(broken.some((each) => each.on_primary) ? "error" : "warning", brokenText(broken)),
);

export const reloadLink = (refusal) => refusal && html("a", { href: RELOAD_ADDRESS }, badge("warning", "reload refused"));

export function totals({ switches, links, hosts, flows, warnings, unverified_routes: unverified, broken_limits: broken }, network) {
  const { troubles, refusedReload, sorted: { drains } } = network;
  const faults = ["down", "held"].filter((state) => links[state]);
  return [
    troubles.map(troubleLink),
    brokenLink(broken),
    reloadLink(refusedReload),
    warnings.length > 0 && html("a", { href: WARNINGS_ADDRESS }, badge(gravity(warnings), count(warnings.length, "warning"))),
    drains.length > 0 && html("a", { href: address(drains[0]) }, badge("drained", count(drains.length, "drain"))),
    html("span", {}, count(switches, "switch", "switches")),
    html("span", {}, `${count(links.up, "link")} up`),
    faults.map((state) => badge(state, `${count(links[state], "link")} ${state}`)),
    unverified > 0 && badge("warning", `${count(unverified, "route")} unverified`),
    html("span", {}, count(hosts, "host")),
    html("span", {}, `${count(flows, "flow")} with rules`),
  ];
}

/** What the browser's tab says, for a page that is left open behind others. */
export function title(status, { troubles: [trouble] }) {
  if (status.role === "standby") return `${status.leader ? "standby" : "no leader"} · twinpath`;
  const worst = PROTECTIONS.find((state) => status.routes[state]);
  // Weak routes come before doubts, but after traffic that is being lost.
  const isLosing = trouble && trouble.look !== "warning";
  if (trouble && worst !== "down" && (isLosing || !worst || worst === "protected")) return `${troubleText(trouble)} · twinpath`;
  if (worst && worst !== "protected") return `${count(status.routes[worst], "route")} ${worst} · twinpath`;
  if (status.broken_limits.length) return `${brokenText(status.broken_limits)} · twinpath`;
  if (status.refused_reload) return "reload refused · twinpath";
  return status.warnings.length ? `${count(status.warnings.length, "warning")} · twinpath` : "twinpath";
}

function notice(state, headline, ...rest) {
  return html("p", { class: `notice ${state}` }, icon(state), " ", html("b", {}, headline), " ", rest);
}

export function standbyNotice({ role, leader }) {
  if (role !== "standby") return null;
  if (!leader) return notice("error", "This standby knows of no leader.", "Check etcd. Switches keep forwarding with the rules they have.");
  return notice("standby", "This controller is a standby.", "The leader, ", html("bdi", {}, leader), ", shows the network.");
}

export function lostNotice(reason, lastHeard) {
  return notice(
    "error",
    reason ? `The controller answered ${reason}.` : "The controller is not answering.",
    lastHeard && `This is the network as it was at ${clock(lastHeard)}. `,
    "Trying again.",
  );
}

export function events(list) {
  if (!list.length) return html("li", { class: "hint" }, "Nothing has happened yet.");
  return list.slice(-SHOWN_EVENTS).reverse().map(({ time, level, text }) => html(
    "li",
    {},
    html("time", { datetime: time, title: time }, clock(new Date(time))),
    icon(level, { role: "img", "aria-label": level, "aria-hidden": null }),
    html("span", {}, text),
  ));
}
