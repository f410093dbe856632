// Where things lie in and about the band. The rest of the program asks here, and names no frequency itself.
import { contains, MHZ, middleHz, overlaps, type Range, rangeMHz, span, widthHz } from '../units.js';
import { BAND_1500 } from './band-1500.js';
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
export const downlinks = (plan: Plan): Range[] =>
  plan.band?.downlinks ?? [...downlinkRanges(plan), band(annex.DOWNLINK_800)];

export const downlinkSlots = (plan: Plan): Range[] => plan.band?.slots ?? downlinks(plan).flatMap(slotsOf);

/** How far a frequency is from the nearest centre that a handset's channel can have. Infinite outside the uplinks. */
export function fromUplinkCentreHz(hz: number): number {
  const uplink = [annex.UPLINK, annex.UPLINK_800].map(band).find(({ lowHz, highHz }) => hz > lowHz && hz < highHz);
  const steps = uplink && (hz - uplink.lowHz) / (SLOT_HZ / 2);
  return steps === undefined ? Number.POSITIVE_INFINITY : (Math.abs(steps - Math.round(steps)) * SLOT_HZ) / 2;
}

/** Under any plan. */
export const DOWNLINK_700 = rangeMHz(annex.SDL_LOWER_EDGES_MHZ[0], annex.DOWNLINK[1]);

/** The bands whose carriers are known to lie on slots from their lower edge. */
export const SLOTTED_BANDS = [DOWNLINK_700, band(annex.DOWNLINK_800), BAND_1500];

export const EXAMINED_700 = [DOWNLINK_700, band(annex.UPPER_GUARD_BAND), band(annex.DOWNLINK_800)].flatMap(slotsOf);

/** All that may hold a base station's carrier or lies beside one, cut as the windows of the masks are. */
export const examinedSlots = (plan: Plan): Range[] => plan.band?.examined ?? EXAMINED_700;

/** Chosen: three operators leave no quiet place near their blocks. This one lies in the duplex gap, 15 MHz from them. */
const QUIET_700 = rangeMHz(742.9, 743.1);

/** A stretch that is usually quiet, so far from the downlink, and the middle of the uplink if the band has one. */
export function quietPlaces(plan: Plan): { quiet: Range; uplinkHz?: number } {
  const own = span(downlinkRanges(plan));
  if (!plan.band || overlaps(own, DOWNLINK_700)) return { quiet: QUIET_700, uplinkHz: middleHz(band(annex.UPLINK)) };
  const { uplink } = plan.band;
  const [side, edgeHz] = uplink && uplink.lowHz > own.lowHz ? [1, own.highHz] : [-1, own.lowHz];
  const gapHz = uplink ? Math.max(uplink.lowHz - own.highHz, own.lowHz - uplink.highHz) : Number.POSITIVE_INFINITY;
  const hz = edgeHz + side * Math.min(3 * SLOT_HZ, gapHz / 2);
  const quiet = { lowHz: hz - widthHz(QUIET_700) / 2, highHz: hz + widthHz(QUIET_700) / 2 };
  return { quiet, uplinkHz: uplink && middleHz(uplink) };
}

/** The uplink of a block, where its band has one. */
export function uplinkOf(block: Range, plan: Plan): Range | undefined {
  const [uplink, downlink] = plan.band
    ? [plan.band.uplink, plan.band.own[0]]
    : [band(annex.UPLINK), band(annex.DOWNLINK)];
  const byHz = uplink && contains(downlink, block) ? uplink.lowHz - downlink.lowHz : undefined;
  return byHz === undefined ? undefined : { lowHz: block.lowHz + byHz, highHz: block.highHz + byHz };
}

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
  const own = span(downlinkRanges(plan));
  const slots = overlaps(own, DOWNLINK_700)
    ? slotsOf(rangeMHz(annex.LOWER_PAIR.uplink[0], annex.UPPER_GUARD_BAND[1]))
    : downlinkSlots(plan).filter((slot) => contains(own, slot));
  for (const { lowHz, highHz } of [...plan.operators, ...slots])
    if (!blocks.some((block) => overlaps(block, { lowHz, highHz }))) blocks.push({ lowHz, highHz });
  return blocks.sort((a, b) => a.lowHz - b.lowHz);
}
