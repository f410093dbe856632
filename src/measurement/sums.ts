import type { Range } from '../units.js';

/** Names a block in a tally. */
export const keyOf = ({ lowHz, highHz }: Range): string => `${lowHz}-${highHz}`;

/** Joins two maps. `add` joins the values that both have. */
export function addMaps<Key, Value>(
  a: ReadonlyMap<Key, Value>,
  b: ReadonlyMap<Key, Value>,
  add: (a: Value, b: Value) => Value,
): Map<Key, Value> {
  const both = new Map(a);
  for (const [key, value] of b) both.set(key, a.has(key) ? add(a.get(key) as Value, value) : value);
  return both;
}

/** Adds two structures that hold nothing but sums and counts. Neither is changed. */
export function addSums<Sums>(a: Sums, b: Sums): Sums {
  if (typeof a === 'number') return (a + (b as number)) as Sums;
  if (a instanceof Float64Array) {
    const total = a.slice();
    for (let at = 0; at < total.length; at++) total[at] += (b as Float64Array)[at];
    return total as Sums;
  }
  if (a instanceof Map) return addMaps(a, b as typeof a, addSums) as Sums;
  const entries = Object.entries(a as object).map(([key, value]) => [key, addSums(value, b[key as keyof Sums])]);
  return Object.fromEntries(entries);
}
