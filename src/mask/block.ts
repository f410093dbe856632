import { InputError } from '../errors.js';
import { contains, formatRange, MHZ, overlaps, type Range, sameRange, widthHz } from '../units.js';
import * as annex from './decision.js';
import { band, downlinkRanges, type Plan } from './plan.js';

const STEP_HZ = annex.BLOCK_STEP_MHZ * MHZ;

function paired(block: Range, direction: 1 | -1): string {
  const shiftHz = direction * annex.DUPLEX_SPACING_MHZ * MHZ;
  return formatRange({ lowHz: block.lowHz + shiftHz, highHz: block.highHz + shiftHz });
}

function rasterFault(block: Range): string | undefined {
  const sdl = block.highHz <= band(annex.DOWNLINK).lowHz && block.lowHz >= band(annex.UPLINK).highHz;
  if (!(widthHz(block) > 0) || widthHz(block) % STEP_HZ !== 0) {
    return `breaks part ${sdl ? 'A.2(d)' : 'A.1(a)'}: its width must be a multiple of 5 MHz. Give the licensed block, not the carrier`;
  }
  if ((block.lowHz - band(annex.UPLINK).lowHz) % STEP_HZ !== 0) {
    return `breaks part ${sdl ? 'A.2(d)' : 'A.1(c)'}: its edges must lie on the 5 MHz raster (703, 708 … 758, 763 … 788)`;
  }
  return undefined;
}

function terminalFault(block: Range): string | undefined {
  if (contains(band(annex.UPLINK), block)) return rasterFault(block);
  if (contains(band(annex.DOWNLINK), block)) {
    return `is in the downlink. A terminal transmits 55 MHz lower: did you mean ${paired(block, -1)}?`;
  }
  return 'is outside 703-733 MHz, the only band for which part C gives terminals a mask';
}

function baseStationFault(block: Range, plan: Plan): string | undefined {
  if (downlinkRanges(plan).some((range) => contains(range, block))) return rasterFault(block);
  if (contains(band(annex.UPLINK), block)) {
    return `is in the uplink. A base station transmits 55 MHz higher: did you mean ${paired(block, 1)}?`;
  }
  if (sameRange(block, band(annex.UPPER_PAIR.downlink))) {
    return 'has no mask: part B covers base stations in 738-788 MHz';
  }
  const sdlBand = band([annex.SDL_LOWER_EDGES_MHZ[0], annex.DOWNLINK[0]]);
  if (overlaps(block, sdlBand) && overlaps(block, band(annex.DOWNLINK))) {
    return 'crosses 758 MHz. A block lies either in the paired downlink (part A.1) or below it (part A.2)';
  }
  if (contains(sdlBand, block)) {
    return plan.sdl
      ? `is not within the plan's SDL range ${formatRange(plan.sdl)} MHz (part A.2)`
      : 'is in the duplex gap, where a base station needs SDL (part A.2) or PPDR (part A.3). Add that to the plan';
  }
  return "is outside the downlink: 758-788 MHz (part A.1), or 738-758 MHz with SDL (part A.2). Nor is it in 1427-1517 MHz. For another band, give its mask as a file, with --mask or the station's key mask";
}

/** Throws an InputError that names the rule of part A that the block breaks. */
export function checkBlock(block: Range, plan: Plan, terminal: boolean): void {
  const fault = terminal ? terminalFault(block) : baseStationFault(block, plan);
  if (fault) throw new InputError(`block ${formatRange(block)} MHz ${fault}`);
}
