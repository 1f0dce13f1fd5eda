// Polls the API, and reports what it read or why it could not.

const INTERVAL = 1000;
const PATIENCE = 5000;
const LISTS_PATIENCE = 30000;
const TOKEN = "twinpath-token";

class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export class Feed {
  #listener;
  #token = recall();
  #lists = null;
  #wake = () => {};

  /** `listener` has `data(answers)`, `locked(tokenWasTried)` and `lost(reason)`. */
  constructor(listener) {
    this.#listener = listener;
    document.addEventListener("visibilitychange", () => this.#wake());
  }

  signIn(token) {
    this.#token = token;
    remember(token);
    this.#wake();
  }

  async run() {
    for (;;) {
      const locked = await this.#poll();
      await new Promise((resolve) => {
        this.#wake = resolve;
        // A hidden tab still keeps its title current.
        if (!locked) setTimeout(resolve, document.hidden ? 15 * INTERVAL : INTERVAL);
      });
    }
  }

  async #poll() {
    try {
      const status = await this.#get("status");
      const [topology, { events }] = await Promise.all([this.#get("topology"), this.#get("events")]);
      this.#listener.data({ status, topology, events, ...await this.#getLists(status, events) });
      return false;
    } catch (error) {
      this.#lists = null;
      if (error.status === 401) {
        this.#listener.locked(Boolean(this.#token));
        return true;
      }
      this.#listener.lost(error instanceof Refused ? error.message : null);
      // A network failure is in the console already; anything else should be.
      if (!(error instanceof Refused)) console.warn(error);
      return false;
    }
  }

  // Thousands of routes or circuits cost the controller real time to list. Unless something has
  // visibly changed, one page takes at most a thirtieth of that time.
  async #getLists(status, events) {
    const { role, routes, unverified_routes: unverified, links, circuits, segments } = status;
    const broken = status.broken_limits.map(({ text, ...which }) => which); // a text can quote a delay, which drifts
    const summary = JSON.stringify([role, routes, unverified, links, circuits, segments, broken, events.at(-1)?.serial]);
    const start = performance.now();
    if (this.#lists?.summary !== summary || start > this.#lists.due) {
      const any = (counts) => Object.values(counts).some(Boolean);
      // Hosts are shown only for the sake of their segments.
      const wanted = { routes: true, circuits: any(circuits), segments: any(segments), hosts: any(segments) };
      const read = ([name, isWanted]) => (isWanted ? this.#get(name, LISTS_PATIENCE) : { [name]: [] });
      const lists = Object.assign({}, ...await Promise.all(Object.entries(wanted).map(read)));
      // And flows for the sake of their limits.
      Object.assign(lists, await read(["flows", lists.routes.some((route) => route.flow)]));
      const share = lists.routes.every((route) => route.settled) ? 30 : 5;
      this.#lists = { lists, summary, due: start + share * (performance.now() - start) };
    }
    return this.#lists.lists;
  }

  async #get(name, patience = PATIENCE) {
    // The address is relative, so that a proxy may serve the page under a prefix.
    const answer = await fetch(`api/v1/${name}`, {
      headers: this.#token ? { Authorization: `Bearer ${this.#token}` } : {},
      cache: "no-store",
      signal: AbortSignal.timeout(patience),
    });
    if (answer.ok) return answer.json();
    const body = await answer.json().catch(() => ({}));
    throw new Refused(answer.status, `${answer.status}: ${body.error ?? answer.statusText}`);
  }
}

// A browser may forbid storage. The token then lasts until the page is reloaded.
function recall() {
  try {
    return sessionStorage.getItem(TOKEN);
  } catch {
    return null;
  }
}

function remember(token) {
  try {
    sessionStorage.setItem(TOKEN, token);
  } catch {}
}
