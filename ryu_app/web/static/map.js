// Draws the network. Everything is in screen pixels, so lines and text keep their size under zoom.

import { html, show, svg } from "./dom.js";
import { graticule } from "./graticule.js";
import { Layout } from "./layout.js";
import { drawLoad, loadLabel, loadLegend } from "./load.js";
import { address, isSame } from "./network.js";
import { Places, separate } from "./spacing.js";
import { Viewport } from "./viewport.js";
import { badge, icon, number } from "./words.js";

const LONGEST_LABEL = 24;
const CROWD = 40; // switches
const ruler = document.createElement("canvas").getContext("2d");

export class NetworkMap {
  showsLoad = false;
  #element;
  #legend;
  #layout = new Layout();
  #network = null;
  #focus = focusOn(undefined);
  #waiting = false;
  #drawn = { milliseconds: 0 };
  #timer;

  constructor(element, legend, choose) {
    this.#element = element;
    this.#legend = legend;
    this.viewport = new Viewport(element, () => this.#follow());
    element.addEventListener("click", (event) => {
      if (!this.viewport.dragged) choose(event.target.closest("[data-address]")?.dataset.address ?? "");
    });
  }

  /** `sketch` is that of a what-if, if one is being asked. */
  update(network, chosen, sketch) {
    const moved = !isSame(chosen, this.#focus.chosen);
    this.#network = network;
    this.#focus = sketch ? withSketch(focusOn(chosen, network), sketch) : focusOn(chosen, network);
    this.#layout.update(network);
    if (moved) this.viewport.reveal(this.#focusedPoints());
    show(this.#legend, legend(this.#focus, this.#guessed().length > 0, this.showsLoad));
    this.#redraw();
  }

  #focusedPoints() {
    return [...this.#focus.switches].map((id) => this.#layout.points.get(id)).filter(Boolean);
  }

  #guessed() {
    return this.#layout.geographic ? [...this.#network.switches.values()].filter((item) => !item.position) : [];
  }

  // A map that is too large to draw in one frame slides as it is, and is drawn once it rests.
  #follow() {
    const { milliseconds, corner, scale } = this.#drawn;
    if (milliseconds < 12) return this.#redraw();
    const { x, y } = this.viewport.toScreen(corner);
    this.#element.firstChild.setAttribute("transform", `translate(${x} ${y}) scale(${this.viewport.scale / scale})`);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#redraw(), 120);
  }

  #redraw() {
    if (this.#waiting || !this.#network) return;
    this.#waiting = true;
    requestAnimationFrame(() => {
      this.#waiting = false;
      const start = performance.now();
      this.#draw();
      const { viewport } = this;
      const corner = viewport.toWorld({ x: 0, y: 0 });
      this.#drawn = { milliseconds: performance.now() - start, corner, scale: viewport.scale };
    });
  }

  #draw() {
    const { viewport } = this;
    const switches = [...this.#network.switches.values()];
    const crowded = switches.length > CROWD;
    const { routed } = this.#focus;
    viewport.frame([...this.#layout.points.values()], crowded && routed ? this.#focusedPoints() : []);
    if (!switches.length) {
      show(this.#element, svg("text", { class: "empty", x: "50%", y: "50%" }, "No switches to show"));
      return;
    }
    const radius = crowded ? 4.5 : 7;
    const points = new Map([...this.#layout.points].map(([id, point]) => [id, viewport.toScreen(point)]));
    separate([...points.values()], radius * 3.2);
    const curves = curvesOf(this.#network.links.values(), points);
    const guessed = new Set(this.#guessed());
    const scene = { switches, points, curves, radius, focus: this.#focus, guessed, showsLoad: this.showsLoad, fontSize: crowded ? 11 : 13 };
    ruler.font = `600 ${scene.fontSize}px ${getComputedStyle(this.#element).fontFamily}`;
    this.#element.classList.toggle("focused", routed);
    const places = new Places(viewport);
    const labels = drawLabels(scene, places); // before the degrees, which take what room is left
    show(this.#element, svg(
      "g",
      {},
      svg("g", { class: "graticule" }, this.#layout.geographic && graticule(viewport, places)),
      svg("g", {}, [...curves.values()].map((curve) => drawLink(curve, scene))),
      svg("g", { class: "overlay" }, drawPaths(scene)),
      svg("g", {}, switches.map((item) => drawSwitch(item, scene))),
      svg("g", { class: "overlay" }, [...curves.values()].map((curve) => drawMark(curve, scene))),
      svg("g", { "font-size": scene.fontSize }, labels),
    ));
  }
}

/** The ids of what stands out while `chosen` is chosen. `lines` are drawn over links, by role. */
function focusOn(chosen, network) {
  const over = (ends, lines, passed, route) => ({
    chosen, route, lines, routed: true, ends: new Set(ends), switches: new Set([...ends, ...passed]), links: new Set(Object.values(lines).flat()),
  });
  if (chosen?.kind === "segment") {
    const passed = chosen.tree.flatMap((id) => network.links.get(id)?.ends ?? []).map((item) => item.id);
    return over(chosen.ends.map((end) => end.switch), chosen.tree.length ? { tree: chosen.tree } : {}, passed);
  }
  if (["route", "circuit", "flow"].includes(chosen?.kind)) {
    const route = chosen.kind === "route" ? chosen : chosen.route;
    const roles = ["primary", "secondary"].filter((role) => route?.[role]);
    const ends = route ? [route.src, route.dst] : chosen.ends.flatMap((end) => end.at?.id ?? []);
    const lines = Object.fromEntries(roles.map((role) => [role, route[role].links]));
    return over(ends, lines, roles.flatMap((role) => route[role].switches), route);
  }
  const links = chosen?.kind === "link" ? [chosen] : chosen?.links ?? [];
  const at = chosen?.kind === "switch" ? chosen : chosen?.at; // a host is at a switch, and a drain may be
  const switches = at ? [at] : links.flatMap((link) => link.ends);
  const ids = (items) => new Set(items.map((item) => item.id));
  const ends = ids(at ? [at] : []);
  return { chosen, lines: {}, routed: false, ends, switches: ids(switches), links: ids(links) };
}

function withSketch(focus, { failed, switches, links, lostAt }) {
  const working = Object.entries(focus.lines).map(([role, ids]) => [role, ids.filter((id) => !failed.has(id))]);
  const lines = { ...Object.fromEntries(working), traced: links };
  return { ...focus, failed, lostAt, lines, switches: new Set([...focus.switches, ...switches]), links: new Set(links) };
}

/** Each link as an SVG path and a function along it. Parallel links bow apart. */
function curvesOf(links, points) {
  const bundles = new Map();
  for (const link of links) {
    const key = `${link.a.switch} ${link.b.switch}`;
    if (link.ends.every((end) => points.has(end.id))) bundles.set(key, [...(bundles.get(key) ?? []), link]);
  }
  const curves = new Map();
  for (const bundle of bundles.values()) {
    bundle.forEach((link, place) => {
      const [a, b] = link.ends.map((end) => points.get(end.id));
      const length = Math.hypot(b.x - a.x, b.y - a.y);
      const bow = (place - (bundle.length - 1) / 2) * 22;
      const loop = 30 + 12 * place;
      const handle = (t) => (a === b
        ? { x: a.x + (t - 0.5) * 4 * loop, y: a.y - loop }
        : {
          x: a.x + t * (b.x - a.x) - (bow * (b.y - a.y)) / (length || 1),
          y: a.y + t * (b.y - a.y) + (bow * (b.x - a.x)) / (length || 1),
        });
      curves.set(link.id, { link, length, ...cubic([a, handle(1 / 3), handle(2 / 3), b]) });
    });
  }
  return curves;
}

function cubic(controls) {
  const [start, ...rest] = controls.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`);
  const at = (t) => {
    const weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t ** 3];
    const blend = (axis) => controls.reduce((sum, point, i) => sum + weights[i] * point[axis], 0);
    return { x: blend("x"), y: blend("y") };
  };
  return { d: `M${start}C${rest.join(" ")}`, at };
}

const classes = (...names) => names.filter(Boolean).join(" ");

function drawLink({ link, d }, { focus, showsLoad }) {
  const lit = !focus.routed && focus.links.has(link.id);
  return svg(
    "g",
    { class: classes("link", link.state, lit && "lit", focus.failed?.has(link.id) && "failed"), "data-address": address(link) },
    svg("title", {}, `${link.title}: ${link.state}, cost ${number(link.cost)}`),
    svg("path", { class: "reach", d }),
    svg("path", { class: "line", d }),
    showsLoad && drawLoad(link, d),
  );
}

function drawPaths({ focus, curves }) {
  return Object.entries(focus.lines).map(([role, links]) => {
    const d = links.map((id) => curves.get(id)?.d ?? "").join("");
    return d && svg("path", { class: `path ${role}`, d });
  });
}

function drawSwitch(item, { points, radius, focus, guessed }) {
  const { x, y } = points.get(item.id);
  const end = focus.ends.has(item.id);
  const shared = focus.route?.shared.switches.includes(item.id);
  const supposed = focus.failed?.has(item.id) ? "failed" : focus.lostAt === item.id && "down";
  const state = supposed || (item.connected ? shared && "warning" : item.state);
  const names = [end && "end", focus.switches.has(item.id) && "lit", guessed.has(item) && "guessed"];
  return svg(
    "g",
    { class: classes("switch", item.state, ...names), "data-address": address(item) },
    svg("title", {}, `${item.title}: ${item.state}`),
    svg("circle", { cx: x, cy: y, r: end ? radius + 1.5 : radius }),
    state && mark(state, { x, y }),
  );
}

/** On a disc, which keeps its shape clear of the lines beneath. */
function mark(state, { x, y }) {
  return [
    svg("circle", { class: "backing", cx: x, cy: y, r: 10 }),
    icon(state, { x: x - 8, y: y - 8, width: 16, height: 16 }),
  ];
}

function markOf(link, { route, failed }) {
  if (failed?.has(link.id)) return "failed";
  if (link.state !== "up") return link.state;
  const shared = route?.secondary && route.shared;
  return shared && (shared.links.includes(link.id) || link.srlg.some((name) => shared.srlg.includes(name)))
    ? "warning"
    : null;
}

function drawMark({ link, at }, { focus }) {
  const state = markOf(link, focus);
  return state && mark(state, at(0.5));
}

/** Labels that find no free place are left out; zooming in makes room for them. */
function drawLabels(scene, places) {
  const { switches, points, curves, radius, focus, showsLoad } = scene;
  for (const point of points.values()) places.block(point, 2 * radius + 2);
  for (const { link, length, at } of curves.values()) {
    if (markOf(link, focus)) places.block(at(0.5), 16);
    const steps = Math.min(Math.ceil(length / 8), 150);
    for (let step = 1; step < steps; step++) places.avoid(at(step / steps));
  }
  const lit = [...focus.switches].flatMap((id) => switches.filter((item) => item.id === id));
  const others = switches.filter((item) => !focus.switches.has(item.id));
  others.sort((a, b) => a.connected - b.connected || b.links.length - a.links.length);
  return [
    lit.map((item) => drawName(item, scene, places)),
    !showsLoad && [...focus.links].map((id) => curves.has(id) && drawFigure(curves.get(id), number(curves.get(id).link.cost), scene, places)),
    others.map((item) => drawName(item, scene, places)),
    showsLoad && [...curves.values()].map((curve) => drawFigure(curve, loadLabel(curve.link), scene, places)),
  ];
}

function drawName(item, { points, radius, focus, fontSize }, places) {
  const letters = [...item.title];
  const text = letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : item.title;
  const lit = focus.switches.has(item.id);
  const place = (reach) => places.beside(points.get(item.id), reach, ruler.measureText(text).width + 2, fontSize + 3);
  const box = place(radius + (lit ? 6 : 4)) ?? (lit && place(radius + 16));
  return box && svg("text", { class: classes("name", lit && "lit"), x: box.x, y: box.y, "data-address": address(item) }, text);
}

function drawFigure({ length, at }, text, { fontSize }, places) {
  if (!text) return null;
  const [width, height] = [ruler.measureText(text).width * 0.85 + 8, fontSize + 3];
  const box = length > width + Math.min(width, 30) + 12 && places.firstOf([0.5, 0.3, 0.7].map((t) => ({ ...at(t), width, height })));
  return box && svg(
    "g",
    { class: "cost" },
    svg("rect", { x: box.x - width / 2, y: box.y - height / 2, width, height, rx: 4 }),
    svg("text", { x: box.x, y: box.y }, text),
  );
}

export function sample(name) {
  return svg("svg", { class: "sample", "aria-hidden": true }, svg("path", { class: name, d: "M1 6H29" }));
}

function legend({ route, lines, failed }, someGuessed, showsLoad) {
  const ring = svg("g", { class: "switch guessed" }, svg("circle", { cx: 8, cy: 8, r: 5 }));
  const entries = [
    ...Object.keys(lines).map((role) => [sample(`path ${role}`), { tree: "flood tree", traced: "the packet" }[role] ?? role]),
    route?.secondary && Object.values(route.shared).flat().length && badge("warning", "shared"),
    failed && badge("failed", "supposed down"),
    showsLoad ? loadLegend(sample) : !failed && [sample("line"), "up"],
    ...(showsLoad || failed ? ["down"] : ["down", "held", "drained"]).map((state) => badge(state)),
    someGuessed && html("span", { class: "badge" }, svg("svg", { class: "icon" }, ring), "no position"),
  ];
  return entries.map((entry) => entry && html("li", {}, entry));
}
