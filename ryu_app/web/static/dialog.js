// The dialog in which a change is filled in, previewed and confirmed.
//
// A change is an object with a `title`, the `verb` on its button, its `content`, and
//   preview(values)   optional; asks for a dry run, and gives what to show of it
//   make(values)      makes the change, and gives the address to go to
// One with a preview cannot be made until the values as they stand have been previewed. If it
// `opensWithPreview`, its fields do not bear on the preview, so an edit does not void it.

import { Refused } from "./api.js";
import { html, show } from "./dom.js";
import { badge } from "./words.js";

export function field(label, name, attributes = {}) {
  return html("label", {}, html("span", {}, label), html("input", { name, autocomplete: "off", spellcheck: false, ...attributes }));
}

export function choice(label, name, options) {
  const option = (value) => html("option", { value }, value || "as configured");
  return html("label", {}, html("span", {}, label), html("select", { name }, ["", ...options].map(option)));
}

export const tick = (label, name, attributes = {}) => html("label", { class: "tick" }, html("input", { type: "checkbox", name, ...attributes }), label);

/** The fields that are filled in, with numbers as numbers and ticks as booleans. */
function valuesOf(form) {
  const valueOf = (input) => ({ checkbox: input.checked, number: input.valueAsNumber })[input.type] ?? input.value.trim();
  return Object.fromEntries([...form.querySelectorAll("[name]")].filter((input) => input.value.trim()).map((input) => [input.name, valueOf(input)]));
}

/** `made(address)` is awaited before the dialog closes, so that the page behind it is current. */
export function offer(change, made) {
  const outcome = html("div", { class: "outcome", role: "status" });
  const refusal = html("p", { role: "alert" });
  const fields = html("fieldset", {}, change.content);
  const cancel = html("button", { type: "button", autofocus: change.isHarmful ? "" : null }, "Cancel");
  const submit = html("button", { class: change.isHarmful ? "harmful" : "main" });
  const form = html("form", {}, html("h2", { id: "change" }, change.title), fields, outcome, refusal, html("footer", {}, cancel, submit));
  const dialog = html("dialog", { "aria-labelledby": "change" }, form);
  let [isPreviewed, isBusy, edits] = [!change.preview, false, 0];

  function label() {
    submit.textContent = isPreviewed ? change.verb : "Preview";
    submit.setAttribute("aria-disabled", isBusy); // `disabled` would drop the focus
  }

  async function preview() {
    const before = edits;
    const shown = await change.preview(valuesOf(form));
    if (edits !== before) return;
    outcome.replaceChildren(html("div", {}, shown));
    isPreviewed = true;
  }

  async function make() {
    await made(await change.make(valuesOf(form)));
    dialog.close();
  }

  async function step() {
    if (isBusy) return;
    isBusy = true;
    label();
    show(refusal);
    try {
      await (isPreviewed ? make() : preview());
    } catch (error) {
      const silence = `The controller did not answer.${isPreviewed ? " The change may have been made all the same." : ""}`;
      show(refusal, badge("error", error instanceof Refused ? error.message : silence));
      // A conflict means that the network is no longer as it was previewed.
      if (error.status === 409 && change.preview) forgetPreview();
    }
    isBusy = false;
    label();
  }

  function forgetPreview() {
    edits += 1;
    isPreviewed = false;
    outcome.replaceChildren();
    label();
  }

  if (!change.opensWithPreview) fields.addEventListener("input", forgetPreview);
  // The second half of a double click must not confirm a preview that nobody has read.
  submit.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    step();
  });
  // A browser cannot point at a bad field that is folded away.
  form.addEventListener("invalid", (event) => event.target.closest("details")?.setAttribute("open", ""), true);
  cancel.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  label();
  dialog.showModal();
  if (change.opensWithPreview) step();
}
