// Polls the API, and reports what it read or why it could not.

import { Refused, hasToken, request, useToken } from "./api.js";

const INTERVAL = 1000;
const PATIENCE = 5000;

const get = (name) => request(name, { patience: PATIENCE });

export class Feed {
  #listener;
  #lists = null;
  #wake = () => {};
  #awaited = []; // called after the next whole poll

  /** `listener` has `data(answers)`, `locked(tokenWasTried)` and `lost(reason)`. */
  constructor(listener) {
    this.#listener = listener;
    document.addEventListener("visibilitychange", () => this.#wake());
  }

  signIn(token) {
    useToken(token);
    this.#wake();
  }

  /** Reads everything again at once. Resolves when the listener has heard. */
  refresh() {
    return new Promise((resolve) => {
      this.#awaited.push(resolve);
      this.#wake();
    });
  }

  async run() {
    for (;;) {
      const awaited = this.#awaited.splice(0);
      if (awaited.length) this.#lists = null;
      const locked = await this.#poll();
      for (const resolve of awaited) resolve();
      if (this.#awaited.length) continue;
      await new Promise((resolve) => {
        this.#wake = resolve;
        // A hidden tab still keeps its title current.
        if (!locked) setTimeout(resolve, document.hidden ? 15 * INTERVAL : INTERVAL);
      });
    }
  }

  async #poll() {
    try {
      const status = await get("status");
      const [topology, { events }] = await Promise.all([get("topology"), get("events")]);
      this.#listener.data({ status, topology, events, ...await this.#getLists(status, events) });
      return false;
    } catch (error) {
      this.#lists = null;
      if (error.status === 401) {
        this.#listener.locked(hasToken());
        return true;
      }
      this.#listener.lost(error instanceof Refused ? `${error.status}: ${error.message}` : null);
      // A network failure is in the console already; anything else should be.
      if (!(error instanceof Refused)) console.warn(error);
      return false;
    }
  }

  // Thousands of routes or circuits cost the controller real time to list. Unless something has
  // visibly changed, one page takes at most a thirtieth of that time.
  async #getLists(status, events) {
    const { role, routes, unverified_routes: unverified, links, circuits, segments, declared_flows: flows, hosts, drains } = status;
    const broken = status.broken_limits.map(({ text, ...which }) => which); // a text can quote a delay, which drifts
    const summary = JSON.stringify([role, routes, unverified, links, circuits, segments, flows, drains, broken, events.at(-1)?.serial]);
    const start = performance.now();
    if (this.#lists?.summary !== summary || start > this.#lists.due) {
      const any = (counts) => Object.values(counts).some(Boolean);
      const wanted = { routes: true, circuits: any(circuits), segments: any(segments), flows, hosts, drains };
      const read = ([name, isWanted]) => (isWanted ? request(name) : { [name]: [] });
      const lists = Object.assign({}, ...await Promise.all(Object.entries(wanted).map(read)));
      const share = lists.routes.every((route) => route.settled) ? 30 : 5;
      this.#lists = { lists, summary, due: start + share * (performance.now() - start) };
    }
    return this.#lists.lists;
  }
}
