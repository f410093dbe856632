// Reads a licence's mask from YAML, and says on which line each fault is.
import { existsSync } from 'node:fs';
import { z } from 'zod';
import { InputError, quote } from '../errors.js';
import { readTextFile } from '../formats/text/decode.js';
import { gapFor, idleRows, type Licence, sampleBlocks } from '../mask/licence.js';
import { BUILT_IN_MASKS, type MaskOptions } from '../mask/mask.js';
import { ELEMENTS, type Row } from '../mask/rows.js';
import { parseLimitDbm, splitQuantity, within } from '../quantities.js';
import { contains, formatRange, MHZ, overlaps, parseFrequencyHz, type Range, widthHz } from '../units.js';
import { ConfigDocument, describeIssue } from './document.js';
import { flag, frequency, name, oneOrMore, parsed, range, section, word } from './values.js';

/** An exhibit holds the windows, and each costs time in every cycle. */
const MOST_WINDOWS = 2000;
const WIDEST_DOWNLINK_HZ = 500 * MHZ;

const TDD =
  'a TDD band cannot be judged. Base stations and handsets take turns on the same frequencies there, and its limits depend on whether networks are in step, while bemwatch takes all power for the downlink';

const bandwidth = parsed('5M', (value) => {
  const [, unit] = splitQuantity(value) ?? [];
  if (!unit && Number(value) < 10_000)
    throw new InputError(`${quote(value)} has no unit. Write it like ${value} MHz or ${value} kHz`);
  return Math.round(within(parseFrequencyHz(value), 1000, 200 * MHZ, ' Hz'));
});

const limit = parsed('16', (value) =>
  /^none$/i.test(value.trim()) ? null : within(parseLimitDbm(value), -150, 100, ' dBm'),
);

const row = section({
  range: range.optional().describe('Where the row applies. By default the downlink.'),
  offset: range.optional().describe('Only so many MHz from either edge of the block.'),
  inBlock: flag.optional().describe('It applies in the block itself. No other row does.'),
  side: word(['below', 'above']).optional().describe('Only on this side of the block.'),
  blocks: oneOrMore(range).optional().describe('Only for a block that reaches into one of these.'),
  limit: limit.describe('The highest mean EIRP in the bandwidth: dBm, or as in "-72 dBW", or none.'),
  bandwidth: bandwidth.describe('The measurement bandwidth, with its unit.'),
  per: word(['antenna', 'cell']).describe('antenna or cell.'),
  atPort: flag.optional().describe('The limit is on the power at the antenna port.'),
  table: name.describe('What reports cite.'),
  element: z
    .enum(ELEMENTS)
    .exclude(['in-block'])
    .optional()
    .describe('By default transitional with an offset, and else baseline.'),
  raster: frequency
    .optional()
    .describe("An edge of its windows. By default the block's edges, or the low end of its range."),
});

const neighbour = section({
  range: range.describe('In MHz.'),
  name: name.optional().describe('Who they are.'),
  downlink: flag.optional().describe("It holds base stations' carriers, on slots of 5 MHz."),
});

export const maskSchema = section({
  name: name.describe('What reports cite.'),
  duplex: word(['fdd', 'sdl', 'tdd']).optional().describe('A TDD mask is refused.'),
  downlink: range.describe('Where the blocks lie.'),
  uplink: range.optional().describe('Where its handsets send.'),
  licensed: z
    .array(z.union([range.transform((one) => ({ range: one })), neighbour]))
    .max(50)
    .default([])
    .describe('Where others may send. Power there is not reported unless it is tied to the station.'),
  limits: z
    .array(row)
    .min(1, 'must list a row')
    .max(200)
    .describe('At each frequency, the first row that covers it applies.'),
});

export const maskJsonSchema = (): object => ({
  title: 'bemwatch mask',
  ...z.toJSONSchema(maskSchema, { io: 'input', target: 'draft-7' }),
});

function rowOf(given: z.output<typeof row>, downlink: Range): Row {
  const { range = downlink, offset, side, blocks, inBlock, per, atPort, table } = given;
  const isPlain = /^\d{1,6}$/.test(table);
  return {
    ...{ range, offset, side, blocks, per },
    limitDbm: given.limit,
    bandwidthHz: given.bandwidth,
    rasterHz: given.raster,
    element: inBlock ? 'in-block' : (given.element ?? (offset ? 'transitional' : 'baseline')),
    table: Number(/\d{1,6}/.exec(table) ?? 0),
    ...(!isPlain && { clause: table }),
    ...(atPort && { atPort }),
  };
}

function checkRows(document: ConfigDocument, licence: Licence, block: Range | undefined): void {
  for (const at of idleRows(licence, block))
    document.report(
      ['limits', at],
      'this row never applies: the rows before it cover all that it does, or no block is where it could. Move it up, or remove it',
    );
  const blocks = !block ? sampleBlocks(licence) : contains(licence.downlink, block) ? [block] : [];
  for (const one of blocks) {
    const gap = gapFor(licence, one);
    if (!gap) continue;
    document.report(
      gap.row === undefined ? ['limits'] : ['limits', gap.row],
      `there is a gap: for the block ${formatRange(one)} MHz, no row covers ${formatRange(gap.range)} MHz. Add one, with limit: none if the licence sets no limit there`,
    );
    return;
  }
}

/** With a block, gaps are sought for that alone. Throws one InputError with every fault. */
export function parseMask(path: string, text: string, block?: Range): Licence {
  const document = new ConfigDocument(path, text, {});
  const { duplex, tdd } = Object(document.value);
  if (tdd || /^tdd$/i.test(duplex)) document.report([tdd ? 'tdd' : 'duplex'], TDD);
  document.throwIfFaulty();
  const { data, error } = maskSchema.safeParse(document.value, { error: describeIssue });
  document.reportIssues(error?.issues ?? []);
  document.throwIfFaulty();
  const { name, downlink, uplink, licensed, limits } = data as z.output<typeof maskSchema>;
  if (uplink && overlaps(uplink, downlink)) document.report(['uplink'], `the uplink overlaps the downlink, and ${TDD}`);
  for (const [at, one] of [
    downlink,
    ...licensed.filter((one) => 'downlink' in one).map(({ range }) => range),
  ].entries())
    if (widthHz(one) > WIDEST_DOWNLINK_HZ)
      document.report(
        [at === 0 ? 'downlink' : 'licensed'],
        `a downlink must be at most ${WIDEST_DOWNLINK_HZ / MHZ} MHz wide`,
      );
  let windows = 0;
  for (const [at, { range, offset, inBlock, side, element, bandwidth }] of limits.entries()) {
    const report = (message: string): void => document.report(['limits', at], message);
    if (!range && !offset && !inBlock) report('this row needs a range, an offset or inBlock');
    if (inBlock && (offset || side || element)) report('a row for the block itself takes no offset, side or element');
    const count =
      Math.min(widthHz(range ?? downlink), offset ? 2 * widthHz(offset) : Number.POSITIVE_INFINITY) / bandwidth;
    if (windows <= MOST_WINDOWS && windows + count > MOST_WINDOWS)
      report(`with this row the mask has more than ${MOST_WINDOWS} windows. Check its bandwidth`);
    windows += count;
  }
  document.throwIfFaulty();
  const others = licensed.map(({ range, ...rest }) => ({ ...range, ...rest }));
  const licence = { name, downlink, uplink, licensed: others, rows: limits.map((one) => rowOf(one, downlink)) };
  checkRows(document, licence, block);
  document.throwIfFaulty();
  return licence;
}

/** `locate` gives the path of a file. */
export function maskNamed(
  given: string,
  block?: Range,
  locate = (path: string): string => path,
): NonNullable<MaskOptions['mask']> {
  const builtIn = BUILT_IN_MASKS.find((name) => name === given.toLowerCase());
  if (builtIn) return builtIn;
  const path = locate(given);
  if (!existsSync(path))
    throw new InputError(
      `${path}: no such file. A mask is ${BUILT_IN_MASKS.join(', ')}, or the path of a file with a licence's limits`,
    );
  return parseMask(path, readTextFile(path), block);
}
