// Holds the answer to one question that the page asks only about what is chosen.

import { explain } from "./api.js";

const FRESH_FOR = 10000;

export class Lookup {
  #changed;
  #held = { subject: null };
  #isAsking = false;

  /** `changed()` is called when an answer has come. */
  constructor(changed) {
    this.#changed = changed;
  }

  /**
   * `{ answer }`, `{ error }`, or neither until the first answer about this `subject` has come.
   * It calls `ask()` again when `version` changes or the answer is old, but never twice at once.
   */
  read(subject, version, ask) {
    const held = this.#held.subject === subject ? this.#held : {};
    const isFresh = held.version === version && Date.now() - held.time < FRESH_FOR;
    if (!isFresh && !this.#isAsking) this.#ask(subject, version, ask);
    return held;
  }

  async #ask(subject, version, ask) {
    this.#isAsking = true;
    const result = await ask().then((answer) => ({ answer }), (error) => ({ error: explain(error) }));
    this.#held = { subject, version, time: Date.now(), ...result };
    this.#isAsking = false;
    this.#changed();
  }
}

/** Changes whenever what is known about an item's route could have. */
export function versionOf(item, serial) {
  const route = item.kind === "route" ? item : item.route;
  return JSON.stringify([serial, item.state, route?.settled, route?.survives, route?.primary?.links, route?.secondary?.links]);
}
