// Joins the parts of the page. What is chosen lives in the address, so it can be shared.

import { Browser } from "./browser.js";
import { details } from "./details.js";
import { show } from "./dom.js";
import { Feed } from "./feed.js";
import { NetworkMap } from "./map.js";
import { Network, shapeOf } from "./network.js";
import * as summary from "./summary.js";
import { offerThemes } from "./theme.js";
import { badge } from "./words.js";

const parts = Object.fromEntries([...document.querySelectorAll("[id]")].map((part) => [part.id, part]));
const map = new NetworkMap(parts.map, parts.legend, choose);
const browser = new Browser(parts, choose, render);
let latest = null;

function choose(hash, { replace = false } = {}) {
  const target = hash || location.pathname + location.search;
  if (hash !== location.hash) history[replace ? "replaceState" : "pushState"](null, "", target);
  render();
}

function render() {
  if (!latest) return;
  const { network, status } = latest;
  const chosen = network.find(location.hash);
  browser.update(network, chosen);
  map.update(network, chosen);
  describe();
  show(parts.protections, summary.protections(status, browser.protection));
}

function describe() {
  const { network } = latest;
  show(parts.details, details(network, network.find(location.hash), location.hash));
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
    latest = { status, routes, shape, network: same ? latest.network : new Network(answers), heard: new Date() };
    document.body.dataset.role = status.role;
    setConnection("live", summary.title(status, latest.network), summary.role(status), summary.standbyNotice(status));
    parts.role.title = `twinpath ${status.version}, policy ${status.policy}`;
    show(parts.totals, summary.totals(status, latest.network));
    show(parts.events, summary.events(events));
    if (!same) return render();
    latest.network.measure(answers);
    describe();
  },
  lost(reason) {
    const pictured = latest?.status.role !== "standby" && latest?.heard;
    setConnection("lost", "no contact · twinpath", badge("error", "no contact"), summary.lostNotice(reason, pictured));
  },
  locked(tokenWasTried) {
    setConnection("locked", "twinpath");
    show(parts.refusal, tokenWasTried && badge("error", "The controller refused that token."));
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
addEventListener("hashchange", render);
addEventListener("keydown", (event) => {
  const typing = event.target instanceof HTMLInputElement;
  if (event.key === "Escape" && !(typing && event.target.value)) choose("");
  if (event.key === "/" && !typing) {
    event.preventDefault();
    parts.search.select();
    parts.search.focus();
  }
});
offerThemes(parts.theme);
feed.run();
