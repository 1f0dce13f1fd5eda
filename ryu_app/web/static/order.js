// What counts as worse, and sorting by it.

export const PROTECTIONS = ["down", "unprotected", "partial", "protected"];

const collator = new Intl.Collator("en", { numeric: true });

export const byTitle = (a, b) => collator.compare(a.title, b.title);

/** `keyOf` gives numbers, the lower the worse. Equal items keep their order. */
export function worstFirst(items, keyOf) {
  const keyed = [...items.values()].map((item) => ({ item, key: keyOf(item) }));
  keyed.sort((a, b) => a.key.reduce((order, value, at) => order || value - b.key[at], 0));
  return keyed.map(({ item }) => item);
}
