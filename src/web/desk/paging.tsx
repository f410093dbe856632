import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { parameter, setParameters } from '../router.js';

const STEP = 100;

/** A search field, the rows that it leaves, and a button for those past the first hundred. */
export function useSearch<Row>(
  rows: readonly Row[],
  textOf: (row: Row) => unknown[],
): { field: JSX.Element; matching: Row[]; shown: Row[]; more: JSX.Element | false } {
  const [most, setMost] = useState(STEP);
  const text = parameter('find');
  const matching = rows.filter((row) => textOf(row).join(' ').toLowerCase().includes(text.trim().toLowerCase()));
  return {
    field: (
      <label class="wide">
        Find
        <input
          type="search"
          value={text}
          onInput={({ currentTarget }) => setParameters({ find: currentTarget.value }, true)}
        />
      </label>
    ),
    matching,
    shown: matching.slice(0, most),
    more: matching.length > most && (
      <button type="button" onClick={() => setMost(most + STEP)}>
        Show more of the {matching.length}
      </button>
    ),
  };
}
