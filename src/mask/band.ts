// Where things lie in and about the band. The rest of the program asks here, and names no frequency itself.
import { MHZ, middleHz, overlaps, type Range, rangeMHz, widthHz } from '../units.js';
import * as annex from './decision.js';
import { band, downlinkRanges, type Plan } from './plan.js';

/** Blocks and carriers lie on a raster of this width (annex, part A.1). */
export const SLOT_HZ = annex.BLOCK_STEP_MHZ * MHZ;

/** Cuts a range into slots. The last may be narrower. */
export const slotsOf = (range: Range): Range[] =>
  Array.from({ length: Math.ceil(widthHz(range) / SLOT_HZ) }, (_, at) => ({
    lowHz: range.lowHz + at * SLOT_HZ,
    highHz: Math.min(range.highHz, range.lowHz + (at + 1) * SLOT_HZ),
  }));

/** Where a base station's carrier may lie under a plan, in this band and in the next. */
export const downlinks = (plan: Plan): Range[] => [...downlinkRanges(plan), band(annex.DOWNLINK_800)];

/** The same under any plan. */
export const SLOTTED_BANDS = [rangeMHz(annex.SDL_LOWER_EDGES_MHZ[0], annex.DOWNLINK[1]), band(annex.DOWNLINK_800)];

/** All that may hold a base station's carrier or lies between two, cut as the windows of the masks are. */
export const EXAMINED = [...SLOTTED_BANDS, band(annex.UPPER_GUARD_BAND)]
  .flatMap(slotsOf)
  .sort((a, b) => a.lowHz - b.lowHz);

/** Chosen: three operators leave no quiet place near their blocks. This one lies in the duplex gap, 15 MHz from them. */
export const USUALLY_QUIET = rangeMHz(742.9, 743.1);

/** The middle of the uplink. A base station that could be heard there would deafen its own receiver. */
export const OWN_UPLINK_HZ = middleHz(band(annex.UPLINK));

/** The services that a reader may want to see named beside the blocks. */
export const NAMED_BANDS = [
  { ...band(annex.TELEVISION), name: 'Television' },
  { ...band(annex.UPLINK), name: '700 MHz uplink' },
  { ...band(annex.DOWNLINK_800), name: '800 MHz downlink' },
  { ...band(annex.UPLINK_800), name: '800 MHz uplink' },
];

/** The stations' and the operators' blocks, and the rest of the band on its raster. */
export function occupancyBlocks(plan: Plan, stationBlocks: readonly Range[]): Range[] {
  const blocks = [
    ...new Map(stationBlocks.map(({ lowHz, highHz }) => [`${lowHz} ${highHz}`, { lowHz, highHz }])).values(),
  ];
  const slots = slotsOf(rangeMHz(annex.LOWER_PAIR.uplink[0], annex.UPPER_GUARD_BAND[1]));
  for (const { lowHz, highHz } of [...plan.operators, ...slots])
    if (!blocks.some((block) => overlaps(block, { lowHz, highHz }))) blocks.push({ lowHz, highHz });
  return blocks.sort((a, b) => a.lowHz - b.lowHz);
}
