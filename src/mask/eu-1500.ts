/**
 * The annex of Decision (EU) 2015/750, as consolidated in 2018. The figures are from an unofficial copy of EUR-Lex's text.
 */
import { InputError } from '../errors.js';
import { contains, formatRange, type Range, rangeMHz, span } from '../units.js';
import { BAND_1500, CORE, isOnRaster, LOWER, UPPER } from './band-1500.js';
import type { Per } from './decision.js';
import { rowOf } from './eu-700.js';
import type { Licence } from './licence.js';
import type { Element, Row } from './rows.js';

const MOST_IN_BLOCK_DBM = 68;

/** Table 5 names no end. It is taken to reach as far as tables 3 and 4 do. */
const REACH = rangeMHz(1400, 1559);

const row = (
  range: Range,
  limitDbm: number | null,
  bandwidthMHz: number,
  per: Per,
  table: number,
  element: Element = 'baseline',
): Row => rowOf(range, { limitDbm, bandwidthMHz, per }, element, table);

/** Without `given`, the state is taken to use the core, and all of an extension that the block lies in. */
export function eu1500(block: Range, given: Range | undefined, inBlockLimitDbm: number | undefined): Licence {
  const refuse = (fault: string): never => {
    throw new InputError(`block ${formatRange(block)} MHz ${fault}`);
  };
  if (!contains(BAND_1500, block))
    refuse('is outside 1427-1517 MHz, the band of eu-1500. For another, give a file with --mask');
  if (!isOnRaster(block))
    refuse('is off the raster: its edges must lie on 1427, 1432 … 1517 MHz. Give the licensed block, not the carrier');
  const inUse =
    given ?? span([CORE, block.lowHz < CORE.lowHz ? LOWER : CORE, block.highHz > CORE.highHz ? UPPER : CORE]);
  if (!contains(inUse, block)) refuse(`is not within ${formatRange(inUse)} MHz, the part of the band that is in use`);
  if (inBlockLimitDbm !== undefined && !(inBlockLimitDbm <= MOST_IN_BLOCK_DBM))
    throw new InputError(
      `an in-block limit of ${inBlockLimitDbm} dBm is over the ${MOST_IN_BLOCK_DBM} dBm per 5 MHz that a state may set`,
    );
  const inCore = (rows: Row[], isExtended: boolean): Row[] =>
    isExtended ? [] : rows.map((one) => ({ ...one, blocks: [CORE] }));
  const rows: Row[] = [
    row(rangeMHz(1512, 1517), 58, 5, 'cell', 1, 'in-block'),
    row(inUse, inBlockLimitDbm ?? null, 5, 'antenna', 1, 'in-block'),
    { ...row(inUse, 16.3, 5, 'antenna', 2, 'transitional'), offset: rangeMHz(0, 5) },
    { ...row(inUse, 11, 5, 'antenna', 2, 'transitional'), offset: rangeMHz(5, 10) },
    row(inUse, 9, 5, 'antenna', 2),
    // The table has -72 dBW.
    { ...row(rangeMHz(1400, 1427), -42, 27, 'antenna', 3), atPort: true, blocks: [LOWER] },
    { ...row(rangeMHz(1518, 1520), -0.8, 1, 'cell', 4), blocks: [UPPER] },
    { ...row(rangeMHz(1520, 1559), -30, 1, 'cell', 4), blocks: [UPPER] },
    ...inCore(
      [
        row(rangeMHz(1449, 1452), 14, 3, 'cell', 5, 'guard-band'),
        row({ ...REACH, highHz: CORE.lowHz }, -20, 1, 'cell', 5),
      ],
      inUse.lowHz < CORE.lowHz,
    ),
    ...inCore(
      [
        row(rangeMHz(1492, 1495), 14, 3, 'cell', 5, 'guard-band'),
        row({ ...REACH, lowHz: CORE.highHz }, -20, 1, 'cell', 5),
      ],
      inUse.highHz > CORE.highHz,
    ),
  ];
  // Other services have what is not in use, and all above the band. Only 1400-1427 MHz is kept silent.
  const licensed = [{ lowHz: BAND_1500.lowHz, highHz: REACH.highHz }];
  return { name: 'Decision 2015/750', downlink: inUse, licensed, rows };
}
