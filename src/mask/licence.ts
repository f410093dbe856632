// A mask that is given as data, and what it says of its band.
import { contains, MHZ, overlaps, type Range, widthHz } from '../units.js';
import { DOWNLINK_700, downlinks, examinedSlots, SLOT_HZ, slotsOf } from './band.js';
import { type Band, downlinkRanges, licensedRanges, type Plan } from './plan.js';
import { cutAt, joined, type Row, windowsByRow, without } from './rows.js';

export interface Licence {
  name: string;
  downlink: Range;
  uplink?: Range;
  /** Where others may send. In a `downlink` their carriers are base stations'. */
  licensed: (Range & { name?: string; downlink?: boolean })[];
  rows: Row[];
}

/** A carrier's third order reaches its own width beyond it, and LTE's widest is this (TS 36.104, table 5.6-1). */
const BEYOND_HZ = 20 * MHZ;

/** Slots start at the block's edges, since a neighbour's carrier does. */
const slotsAbout = (range: Range, block: Range): Range[] => [
  ...cutAt({ ...range, highHz: Math.min(range.highHz, block.lowHz) }, block.lowHz, SLOT_HZ),
  ...slotsOf(block),
  ...cutAt({ ...range, lowHz: Math.max(range.lowHz, block.highHz) }, block.highHz, SLOT_HZ),
];

/** A licence in the 700 MHz band has that band's neighbours, whether it names them or not. */
export function planUnder({ downlink, uplink, licensed }: Licence, block: Range, national: Plan): Plan {
  const isKnown = overlaps(downlink, DOWNLINK_700);
  const known = (ranges: Range[]): Range[] => (isKnown ? ranges : []);
  const edges = ({ lowHz, highHz }: Range): Range => ({ lowHz, highHz });
  const all = joined([downlink], [...licensed.filter((one) => one.downlink).map(edges), ...known(downlinks(national))]);
  const slots = all.flatMap((range) => (range === downlink ? slotsAbout(range, block) : slotsOf(range)));
  const beside = [
    ...cutAt({ lowHz: downlink.lowHz - BEYOND_HZ, highHz: downlink.lowHz }, downlink.lowHz, SLOT_HZ),
    ...slotsOf({ lowHz: downlink.highHz, highHz: downlink.highHz + BEYOND_HZ }),
  ];
  const band: Band = {
    own: joined([downlink], known(downlinkRanges(national))),
    downlinks: all,
    slots,
    examined: joined(slots, [...known(examinedSlots(national)), ...beside]),
    licensed: [downlink, ...(uplink ? [uplink] : []), ...licensed.map(edges), ...known(licensedRanges(national))],
    named: [
      ...(uplink ? [{ ...uplink, name: 'Uplink' }] : []),
      ...licensed.flatMap(({ name, ...range }) => (name ? { ...edges(range), name } : [])),
    ],
    ...(uplink && { uplink }),
  };
  return { ...national, operators: isKnown ? national.operators : [], band };
}

/** In the block there is no limit unless a row sets one. */
export const rowsOf = ({ rows, downlink }: Licence): Row[] => [
  ...rows,
  { range: downlink, element: 'in-block', limitDbm: null, bandwidthHz: SLOT_HZ, per: 'antenna', table: 0 },
];

/** The first stretch of the downlink that no row covers, and the last row that borders on it. */
export function gapFor(licence: Licence, block: Range): { range: Range; row?: number } | undefined {
  const byRow = windowsByRow(licence.rows, block);
  const [range] = without(licence.downlink, [block, ...byRow.flat()]);
  if (!range) return undefined;
  const row = byRow.findLastIndex((windows) =>
    windows.some((one) => one.lowHz === range.highHz || one.highHz === range.lowHz),
  );
  return { range, row: row < 0 ? undefined : row };
}

/** Enough blocks to meet every row: each slot, and those that a row names. */
export function sampleBlocks({ downlink, rows }: Licence): Range[] {
  const named = rows.flatMap(({ blocks = [] }) => blocks).filter((block) => contains(downlink, block));
  return [...slotsOf(downlink), ...named].filter((block) => widthHz(block) > 0);
}

/** The rows that give no window for any block. */
export function idleRows(licence: Licence, block?: Range): number[] {
  // Whether a row is left anything does not depend on how it is cut.
  const rows = licence.rows.map((row) => ({ ...row, bandwidthHz: widthHz(row.range) }));
  const used = [...sampleBlocks(licence), ...(block ? [block] : [])].map((one) => windowsByRow(rows, one));
  return rows.flatMap((_, at) => (used.some((byRow) => byRow[at].length > 0) ? [] : at));
}
