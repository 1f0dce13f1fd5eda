// The searchable lists of routes, flows, circuits, segments, hosts, links, switches and drains.

import { html, show } from "./dom.js";
import { List } from "./list.js";
import { EFFECTS, address, isSame } from "./network.js";
import { PROTECTIONS } from "./order.js";
import { cells } from "./rows.js";
import { count, fold, number } from "./words.js";

const TABS = {
  routes: { name: "Routes", one: "route", figure: "cost" },
  flows: { name: "Flows", one: "flow", figure: "cost", optional: true },
  circuits: { name: "Circuits", one: "circuit", figure: "cost", optional: true },
  segments: { name: "Segments", one: "segment", figure: "hosts", optional: true },
  hosts: { name: "Hosts", one: "host", figure: "port", optional: true, order: "by switch" },
  links: { name: "Links", one: "link", figure: "routes" },
  switches: { name: "Switches", one: "switch", figure: "routes" },
  drains: { name: "Drains", one: "drain", figure: "links", optional: true },
};
const STATES = new Set([...PROTECTIONS, "up", "held", "drained", "connected", "disconnected", "clear"]);

export class Browser {
  protection = null; // list only the routes in this state
  #parts;
  #list;
  #network = null;
  #chosen;
  #tab = "routes";
  #scope = ""; // list only the routes that the item at this address would hit, or owns

  constructor(parts, choose, changed) {
    this.#parts = parts;
    this.#list = new List(parts.list, choose);
    const relist = (change) => (event) => {
      change(event.target.closest("button"));
      this.#list.rewind();
      changed();
    };
    parts.tabs.addEventListener("click", relist((button) => (this.#tab = button?.value ?? this.#tab)));
    parts.search.addEventListener("input", relist(() => {}));
    parts.caption.addEventListener("click", (event) => {
      if (!event.target.closest("button")) return;
      this.filter(null);
      parts.search.focus();
      changed();
    });
    parts.search.addEventListener("keydown", (event) => {
      if (event.key !== "ArrowDown" && event.key !== "Enter") return;
      event.preventDefault();
      this.#list.enter();
    });
  }

  filter(protection) {
    [this.#tab, this.protection, this.#scope] = ["routes", protection, ""];
    this.#parts.search.value = "";
    this.#list.rewind();
  }

  update(network, chosen) {
    const tabs = Object.entries(TABS).filter(([value, { optional }]) => !optional || network.sorted[value].length);
    const isFresh = !isSame(chosen, this.#chosen);
    // What is not on the map has its list as the place where it is seen to be chosen.
    const [home] = tabs.find(([, { one, optional }]) => optional && one === chosen?.kind) ?? [];
    if (isFresh && home) this.#open(home);
    if (!tabs.some(([value]) => value === this.#tab)) this.#open("routes");
    // The scope outlasts the choice of a route, so that the routes it hits can be stepped through.
    if (isFresh && chosen?.kind !== "route") {
      const scope = chosen?.hits || chosen?.routes ? address(chosen) : "";
      if (scope !== this.#scope && this.#tab === "routes") this.#list.rewind();
      this.#scope = scope;
    }
    [this.#network, this.#chosen] = [network, chosen];
    const scope = this.#tab === "routes" ? network.find(this.#scope) : undefined;
    const items = this.#matching(scope);
    show(this.#parts.tabs, tabs.map(([value, { name }]) => html(
      "button",
      { type: "button", value, "aria-pressed": value === this.#tab },
      `${name} `,
      html("small", {}, number(network.sorted[value].length)),
    )));
    show(this.#parts.caption, this.#caption(items, scope));
    this.#parts.list.classList.toggle("scoped", Boolean(scope?.hits));
    this.#list.update(items, (item) => cells(item, scope?.hits?.get(item)), chosen);
  }

  #open(tab) {
    if (tab === this.#tab) return;
    this.#tab = tab;
    this.#parts.search.value = "";
    this.#list.rewind();
  }

  #matching(scope) {
    let items = this.#network.sorted[this.#tab];
    if (scope?.hits) {
      items = EFFECTS.flatMap((effect) => items.filter((route) => scope.hits.get(route) === effect));
    } else if (scope) {
      const own = new Set(scope.routes);
      items = items.filter((route) => own.has(route));
    }
    if (this.#tab === "routes" && this.protection) items = items.filter((item) => item.state === this.protection);
    // A state is matched whole: "protected" must not find the unprotected routes.
    for (const word of fold(this.#parts.search.value).split(/\s+/).filter(Boolean)) {
      items = items.filter((item) => (
        item.text.includes(word) || (STATES.has(word) ? item.state === word : item.state.startsWith(word))
      ));
    }
    return items;
  }

  #caption(items, scope) {
    const { one, figure, order = "worst first" } = TABS[this.#tab];
    const all = this.#network.sorted[this.#tab].length;
    const protection = this.#tab === "routes" && this.protection;
    const noun = protection ? [`${protection} route`] : [one, this.#tab];
    let text = count(items.length, ...noun);
    if (scope) text += scope.hits ? ` hit if ${scope.title} fails` : ` of ${scope.kind} ${scope.title}`;
    else if (items.length < all) text += ` of ${number(all)}`;
    else if (!all && this.#tab === "routes") text = "No routes yet: traffic or a declared flow makes one";
    else text += `, ${order}`;
    return [
      html("span", { role: "status", title: text }, text),
      (scope || protection) && html("button", { type: "button" }, "Show all"),
      html("span", { class: "figure" }, figure),
    ];
  }
}
