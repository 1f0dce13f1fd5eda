// Joins the parts of the page. What is chosen lives in the address, so it can be shared.

import { Browser } from "./browser.js";
import { CHANGES } from "./changes.js";
import { details } from "./details.js";
import { offer } from "./dialog.js";
import { show } from "./dom.js";
import { Feed } from "./feed.js";
import { historyList, readHistory } from "./history.js";
import { Lookup, versionOf } from "./lookup.js";
import { NetworkMap } from "./map.js";
import { Network, address, shapeOf } from "./network.js";
import * as summary from "./summary.js";
import { offerThemes } from "./theme.js";
import { questionIn, routeOf, sketch, toggled, trace, whatIfAddress, whatIfDetails } from "./what-if.js";
import { badge } from "./words.js";

const parts = Object.fromEntries([...document.querySelectorAll("[id]")].map((part) => [part.id, part]));
const map = new NetworkMap(parts.map, parts.legend, chooseOnMap);
const browser = new Browser(parts, chooseInList, render);
const traces = new Lookup(render);
const histories = new Lookup(describe);
let latest = null;

function choose(hash, { replace = false } = {}) {
  const target = hash || location.pathname + location.search;
  if (hash !== location.hash) history[replace ? "replaceState" : "pushState"](null, "", target);
  render();
}

/** What the address chooses, and the what-if that it asks about that. */
function current() {
  const chosen = latest?.network.find(location.hash);
  return { chosen, question: routeOf(chosen) && questionIn(location.hash) };
}

function chooseOnMap(hash) {
  if (!current().question) choose(hash);
  else if (hash) toggleFailure(latest.network.find(hash).id);
}

function toggleFailure(id) {
  const { chosen, question } = current();
  choose(whatIfAddress(chosen, toggled(question, id)), { replace: true });
}

function chooseInList(hash, options) {
  // The failures stay, so that one route after another can be tried against them.
  const [{ question }, item] = [current(), latest.network.find(hash)];
  choose(question && routeOf(item) ? whatIfAddress(item, { down: question.down }) : hash, options);
  // The keyboard steps through the list, which must then stay in view.
  if (!options?.replace) revealMap();
}

/** On a narrow screen the map and the details are above the list, and out of sight. */
function revealMap() {
  if (parts.chart.getBoundingClientRect().top < 0) parts.chart.scrollIntoView();
}

function traced(chosen, question) {
  return traces.read(whatIfAddress(chosen, question), versionOf(chosen, latest.serial), () => trace(chosen, question, latest.network));
}

function render() {
  if (!latest) return;
  const { network, status } = latest;
  const { chosen, question } = current();
  browser.update(network, chosen);
  map.update(network, chosen, question && sketch(question, traced(chosen, question), network));
  parts.supposing.hidden = !question;
  describe();
  show(parts.protections, summary.protections(status, browser.protection));
}

function describe() {
  const { network, serial } = latest;
  const { chosen, question } = current();
  if (question) return show(parts.details, whatIfDetails(chosen, question, traced(chosen, question), network));
  const hasHistory = ["route", "flow", "circuit"].includes(chosen?.kind);
  const past = hasHistory && histories.read(address(chosen), versionOf(chosen, serial), () => readHistory(chosen));
  show(parts.details, details(network, chosen, location.hash), past && historyList(past));
}

async function showChange(hash) {
  await feed.refresh();
  choose(hash);
  revealMap();
}

function setConnection(state, title, role, notice) {
  document.body.dataset.connection = state;
  document.title = title;
  parts["sign-in"].hidden = state !== "locked";
  show(parts.role, role);
  show(parts.notice, notice);
}

const feed = new Feed({
  data(answers) {
    const { status, topology, routes, events } = answers;
    const shape = shapeOf(answers);
    const same = latest?.routes === routes && latest.shape === shape;
    latest = { status, routes, shape, network: same ? latest.network : new Network(answers), heard: new Date(), serial: events.at(-1)?.serial };
    document.body.dataset.role = status.role;
    setConnection("live", summary.title(status, latest.network), summary.role(status), summary.standbyNotice(status));
    parts.role.title = `twinpath ${status.version}, policy ${status.policy}`;
    show(parts.totals, summary.totals(status, latest.network));
    show(parts.events, summary.events(events));
    if (!same) return render();
    latest.network.measure(answers);
    if (map.showsLoad) render();
    else describe();
  },
  lost(reason) {
    const pictured = latest?.status.role !== "standby" && latest?.heard;
    setConnection("lost", "no contact · twinpath", badge("error", "no contact"), summary.lostNotice(reason, pictured));
  },
  locked(tokenWasTried) {
    setConnection("locked", "twinpath");
    show(parts.refusal, tokenWasTried && badge("error", "The controller refused that token."));
    document.querySelector("dialog")?.close();
    parts.token.focus();
  },
});

parts["sign-in"].addEventListener("submit", (event) => {
  event.preventDefault();
  feed.signIn(parts.token.value.trim());
  parts.token.value = "";
});
parts.protections.addEventListener("click", (event) => {
  const value = event.target.closest("button")?.value;
  if (!value) return;
  browser.filter(value === browser.protection ? null : value);
  render();
});
parts.zoom.addEventListener("click", (event) => map.viewport.press(event.target.dataset.key));
parts.load.addEventListener("click", () => {
  map.showsLoad = !map.showsLoad;
  parts.load.setAttribute("aria-pressed", map.showsLoad);
  render();
});
parts.details.addEventListener("change", ({ target }) => {
  const id = target.value;
  target.value = "";
  if (id) toggleFailure(id);
});
addEventListener("click", ({ target }) => {
  const change = CHANGES[target.closest("[data-change]")?.dataset.change];
  if (change && latest) offer(change(current().chosen, latest.network), showChange);
  else if (target.closest("#details a")) revealMap();
  else if (target.closest("#totals a")) parts.details.scrollIntoView({ block: "nearest" });
});
addEventListener("hashchange", render);
addEventListener("keydown", (event) => {
  if (document.querySelector("dialog")) return;
  const { chosen, question } = current();
  const typing = event.target instanceof HTMLInputElement;
  if (event.key === "Escape" && !(typing && event.target.value)) choose(question ? address(chosen) : "");
  if (event.key === "/" && !typing) {
    event.preventDefault();
    parts.search.select();
    parts.search.focus();
  }
});
offerThemes(parts.theme);
feed.run();
