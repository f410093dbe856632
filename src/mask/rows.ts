// A mask as a licence gives it: rows of limits, of which the first that covers a frequency applies there.
import { intersection, overlaps, type Range, widthHz } from '../units.js';
import type { Per } from './decision.js';

export const ELEMENTS = ['in-block', 'transitional', 'baseline', 'guard-band', 'duplex-gap'] as const;
export type Element = (typeof ELEMENTS)[number];

/** One measurement bandwidth with its limit on mean EIRP. */
export interface MaskWindow extends Range {
  /** The bandwidth that the limit refers to. A window that is left over beside another is narrower. */
  bandwidthHz: number;
  /** Null in a block for which the plan sets no limit. */
  limitDbm: number | null;
  element: Element;
  /** The table that governs this window. */
  table: number;
  /** What the licence calls that table, where that is no plain number. */
  clause?: string;
  per: Per;
  /** The limit is on the power at the antenna port, and not on EIRP. */
  atPort?: true;
  /** Set where a licence has replaced the table's limit. */
  overridden?: true;
}

export interface Row extends Omit<MaskWindow, keyof Range | 'overridden'> {
  /** Where it applies. An in-block row applies only where this is in the block, too. */
  range: Range;
  /** It applies only so far from the block's edges. */
  offset?: Range;
  side?: 'below' | 'above';
  /** It applies only to a block that reaches into one of these. */
  blocks?: readonly Range[];
  /** An edge of its windows. By default they start at the block's edges, or at the low end of a range beside it. */
  rasterHz?: number;
}

/** Cuts a range at each whole step from an edge, which may lie anywhere. */
export function cutAt(range: Range, edgeHz: number, stepHz: number): Range[] {
  const first = Math.floor((range.lowHz - edgeHz) / stepHz);
  const count = widthHz(range) > 0 ? Math.ceil((range.highHz - edgeHz) / stepHz) - first : 0;
  return Array.from({ length: count }, (_, at) =>
    intersection(range, { lowHz: edgeHz + (first + at) * stepHz, highHz: edgeHz + (first + at + 1) * stepHz }),
  );
}

/** What is left of a range without the others. */
export function without(range: Range, others: readonly Range[]): Range[] {
  const rest: Range[] = [];
  let { lowHz } = range;
  for (const other of others.filter((one) => overlaps(one, range)).sort((a, b) => a.lowHz - b.lowHz)) {
    if (other.lowHz > lowHz) rest.push({ lowHz, highHz: other.lowHz });
    lowHz = Math.max(lowHz, other.highHz);
  }
  return lowHz < range.highHz ? [...rest, { lowHz, highHz: range.highHz }] : rest;
}

/** The first ranges, and what each of the others adds, by rising frequency. */
export function joined(first: readonly Range[], more: readonly Range[]): Range[] {
  const all = [...first];
  for (const range of more) all.push(...without(range, all));
  return all.sort((a, b) => a.lowHz - b.lowHz);
}

/** The stretches that a row covers about a block, each with the edge that its windows start from. */
function stretchesOf({ range, offset, side, blocks, element, rasterHz }: Row, block: Range): [Range, number][] {
  if (blocks && !blocks.some((one) => overlaps(one, block))) return [];
  if (element === 'in-block') return [[intersection(range, block), rasterHz ?? block.lowHz]];
  const { lowHz: nearHz, highHz: farHz } = offset ?? { lowHz: 0, highHz: Number.POSITIVE_INFINITY };
  const sides = [
    ['below', { lowHz: block.lowHz - farHz, highHz: block.lowHz - nearHz }, block.lowHz - nearHz],
    ['above', { lowHz: block.highHz + nearHz, highHz: block.highHz + farHz }, block.highHz + nearHz],
  ] as const;
  const isFromBlock = offset !== undefined || overlaps(range, block);
  return sides
    .filter(([name]) => name === (side ?? name))
    .map(([, part, edgeHz]) => [intersection(range, part), rasterHz ?? (isFromBlock ? edgeHz : range.lowHz)]);
}

/** For each row, the windows that the rows before it have left it. */
export function windowsByRow(rows: readonly Row[], block: Range): MaskWindow[][] {
  const taken: Range[] = [];
  return rows.map((row) => {
    const { bandwidthHz, limitDbm, element, table, per, clause, atPort } = row;
    const stretches = stretchesOf(row, block).filter(([range]) => widthHz(range) > 0);
    const parts = stretches.flatMap(([range, edgeHz]) =>
      without(range, taken).flatMap((rest) => cutAt(rest, edgeHz, bandwidthHz)),
    );
    taken.push(...stretches.map(([range]) => range));
    return parts.map((part) => ({
      ...part,
      bandwidthHz,
      limitDbm,
      element,
      table,
      per,
      ...(clause && { clause }),
      ...(atPort && { atPort }),
    }));
  });
}

/** By rising frequency. Outside the block, a row without a limit leaves no window. */
export const windowsOf = (rows: readonly Row[], block: Range): MaskWindow[] =>
  windowsByRow(rows, block)
    .flat()
    .filter(({ limitDbm, element }) => limitDbm !== null || element === 'in-block')
    .sort((a, b) => a.lowHz - b.lowHz);
