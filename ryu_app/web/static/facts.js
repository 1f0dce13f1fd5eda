// The small pieces that the panel of details is made of.

import { html } from "./dom.js";
import { address } from "./network.js";
import { badge } from "./words.js";

export const anchor = (item, text = item.title) => html("a", { href: address(item) }, html("bdi", {}, text));
export const joined = (items, glue) => items.map((item, i) => [i > 0 && glue, item]);

export function facts(entries) {
  const pairs = Object.entries(entries).filter(([, value]) => value?.length);
  return html("dl", {}, pairs.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
}

export function linkList(links) {
  const entry = (item) => html("li", {}, anchor(item), item.state !== "up" && [" ", badge(item.state)]);
  return html("ul", { class: "columns", "aria-label": "Links" }, links.map(entry));
}
