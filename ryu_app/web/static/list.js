// A list box that builds only the rows in view, so that its length costs nothing.

import { html, show } from "./dom.js";
import { address, isSame } from "./network.js";

const SPARE_ROWS = 6;

export class List {
  #element;
  #choose;
  #spacer = html("div", { role: "none" });
  #window = html("div", { role: "none" });
  #items = [];
  #cells = () => [];
  #chosen;
  #cursor = null; // the id of the row that the keyboard is on

  constructor(element, choose) {
    this.#element = element;
    this.#choose = choose;
    this.#spacer.append(this.#window);
    element.append(this.#spacer);
    element.addEventListener("scroll", () => this.#draw());
    element.addEventListener("keydown", (event) => this.#press(event));
    element.addEventListener("click", (event) => {
      const item = this.#items[event.target.closest("[role=option]")?.getAttribute("aria-posinset") - 1];
      if (item) this.#pick(item);
    });
    new ResizeObserver(() => this.#draw()).observe(element);
  }

  update(items, cells, chosen) {
    const fresh = !isSame(chosen, this.#chosen);
    [this.#items, this.#cells, this.#chosen] = [items, cells, chosen];
    this.#spacer.style.height = `${items.length * this.#rowHeight}px`;
    // A choice may come from the address or the map.
    if (fresh && items.includes(chosen)) this.#scrollTo(items.indexOf(chosen));
    this.#draw();
  }

  rewind() {
    this.#element.scrollTop = 0;
    this.#cursor = null;
  }

  /** Moves the keyboard into the list, on to its first row. */
  enter() {
    this.#element.focus();
    this.#moveTo(0);
  }

  get #rowHeight() {
    return parseFloat(getComputedStyle(this.#element).lineHeight);
  }

  #pick(item) {
    this.#cursor = item.id;
    this.#choose(address(item));
  }

  #press(event) {
    const at = this.#items.findIndex((item) => item.id === this.#cursor);
    const page = Math.floor(this.#element.clientHeight / this.#rowHeight);
    const targets = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + page, PageUp: at - page, Home: 0, End: Infinity };
    if (event.key in targets) this.#moveTo(targets[event.key]);
    else if ((event.key === "Enter" || event.key === " ") && at >= 0) this.#pick(this.#items[at]);
    else return;
    event.preventDefault();
  }

  #moveTo(target) {
    if (!this.#items.length) return;
    const at = Math.max(0, Math.min(this.#items.length - 1, target));
    this.#scrollTo(at);
    this.#cursor = this.#items[at].id;
    this.#choose(address(this.#items[at]), { replace: true });
  }

  #scrollTo(at) {
    const { scrollTop, clientHeight } = this.#element;
    const top = at * this.#rowHeight;
    this.#element.scrollTop = Math.min(top, Math.max(scrollTop, top + this.#rowHeight - clientHeight));
  }

  #draw() {
    const height = this.#rowHeight;
    const first = Math.max(0, Math.floor(this.#element.scrollTop / height) - SPARE_ROWS);
    const last = first + Math.ceil(this.#element.clientHeight / height) + 2 * SPARE_ROWS;
    const visible = this.#items.slice(first, last);
    this.#window.style.transform = `translateY(${first * height}px)`;
    show(this.#window, visible.map((item, i) => html(
      "div",
      {
        role: "option",
        id: `row-${first + i}`,
        class: item.id === this.#cursor ? "cursor" : null,
        "aria-selected": item === this.#chosen,
        "aria-posinset": first + i + 1,
        "aria-setsize": this.#items.length,
      },
      this.#cells(item),
    )));
    const cursor = this.#window.querySelector(".cursor");
    if (cursor) this.#element.setAttribute("aria-activedescendant", cursor.id);
    else this.#element.removeAttribute("aria-activedescendant");
  }
}
