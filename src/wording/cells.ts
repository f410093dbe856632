// Cells that cannot be taken as they appear, in words.
import type { Stray } from '../cells/strays.js';
import { MHZ } from '../units.js';
import { cellName } from './verdicts.js';

const at = (hz: number): string => `${(hz / MHZ).toFixed(2)} MHz`;

const OTHER_RATE = 'Another sample rate would show whether that is so.';

function strayWords(stray: Stray): string {
  const cell = `${cellName(stray)} at ${at(stray.centerHz)}`;
  switch (stray.kind) {
    case 'alias':
      return `${cell} is left out as an alias: it seems to fold in from ${at(stray.sourceHz ?? stray.centerHz)}. ${OTHER_RATE}`;
    case 'overlap':
      return `${cell} overlaps a weaker cell on another frequency, so one of them may be an alias. ${OTHER_RATE}`;
    case 'tdd':
      return `${cell} is a TDD cell. bemwatch measures only FDD downlinks.`;
    case 'mirrored':
      return `${cell} shows only with I and Q swapped.`;
  }
}

const MIRRORED =
  'So the spectrum is mirrored about its centre. Read a recording with --swap-iq or source.swapIq. For a receiver, check its driver and any converter before it.';

/** A sentence or two for each, and what to do. */
export const straysWords = (strays: readonly Stray[] = []): string[] => [
  ...strays.map(strayWords),
  ...(strays.some(({ kind }) => kind === 'mirrored') ? [MIRRORED] : []),
];
