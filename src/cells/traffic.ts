// How much power each part of a carrier holds at each time. Nothing of what it carries is decoded.
import { type Channel, channel, type Signal } from '../dsp/channel.js';
import { fftSizeFrom } from '../dsp/iq-kernel.js';
import { intersection, middleHz, type Range, widthHz } from '../units.js';
import { type Detection, STRIP_SUBCARRIERS, type Strips, type TrafficBlock } from './detection.js';
import { pastCentre } from './lte-sequences.js';
import {
  BASE_SPACING_HZ,
  demodulate,
  fits,
  modulo,
  PATTERN_S,
  symbolStartS,
  symbolsPerPattern,
  windowStart,
} from './ofdm.js';

const SUBFRAME_S = 0.001;

/** The symbols of an LTE subframe that hold neither reference elements nor the control region (TS 36.211, 6.7). */
const LTE_DATA_SYMBOLS = [3, 5, 6, 9, 10, 12, 13];

/** `runsS` are the start times of each block's symbols, and `bins` the first bin of each strip. */
function readBlocks(
  carrier: Channel,
  spacingHz: number,
  runsS: readonly number[][],
  bins: readonly number[],
): TrafficBlock[] {
  const { kernel } = carrier;
  const size = Math.round(carrier.rateHz / spacingHz);
  const strips = bins.map((bin) => [modulo(bin, size), modulo(bin, size), STRIP_SUBCARRIERS] as const);
  return kernel.scoped(() => {
    const sumStrips = kernel.stripSummer(strips, size);
    return runsS.flatMap((run) => {
      const starts = run.map((startS) => windowStart(carrier, spacingHz, startS));
      if (!starts.every((start) => fits(carrier, start, size))) return [];
      return kernel.scoped(() => {
        const symbols = demodulate(carrier, size, starts);
        const sums = sumStrips(kernel.complex(strips.length * run.length), symbols, symbols, run.length);
        const scale = 1 / (STRIP_SUBCARRIERS * size ** 2);
        const [mean, least] = [
          new Float32Array(strips.length),
          new Float32Array(strips.length).fill(Number.POSITIVE_INFINITY),
        ];
        for (let symbol = 0, at = 0; symbol < run.length; symbol++) {
          for (let strip = 0; strip < strips.length; strip++, at += 2) {
            const around = sums[strip > 0 ? at - 2 : at] + sums[at] + sums[strip + 1 < strips.length ? at + 2 : at];
            mean[strip] += (scale * sums[at]) / run.length;
            least[strip] = Math.min(least[strip], (scale * around) / 3);
          }
        }
        return { subframe: Math.floor(run[0] / SUBFRAME_S), mean, least };
      });
    });
  });
}

export function lteTraffic(carrier: Channel, frameS: number, { first, power }: Strips): Detection['traffic'] {
  const firstS = modulo(frameS, SUBFRAME_S) - SUBFRAME_S;
  const runsS = Array.from({ length: Math.ceil(carrier.count / carrier.rateHz / SUBFRAME_S) + 1 }, (_, subframe) =>
    LTE_DATA_SYMBOLS.map((symbol) => firstS + subframe * SUBFRAME_S + symbolStartS(BASE_SPACING_HZ, symbol)),
  );
  const bins = Array.from(power, (_, index) => pastCentre(STRIP_SUBCARRIERS * (first + index)));
  return { first, blocks: readBlocks(carrier, BASE_SPACING_HZ, runsS, bins) };
}

/** NR's slots and resource blocks are known only from its broadcast channel, so blocks and strips lie where they fall. */
export function nrTraffic(signal: Signal, cell: Detection, range: Range): Detection['traffic'] {
  const { subcarrierSpacingHz: spacingHz, centerHz, syncS, clockPpm } = cell;
  const seen = intersection(range, signal.usable);
  const stripHz = STRIP_SUBCARRIERS * spacingHz;
  const first = Math.ceil((seen.lowHz - centerHz) / stripHz);
  const strips = Math.floor((seen.highHz - centerHz) / stripHz) - first;
  if (strips < 1) return undefined;
  const middle = Math.round((middleHz(seen) - centerHz) / stripHz);
  const passHz = widthHz(seen) + 2 * stripHz;
  const rateHz = spacingHz * fftSizeFrom((1.3 * passHz) / spacingHz);
  return signal.kernel.scoped(() => {
    const carrier = channel(signal, { centerHz: centerHz + middle * stripHz, rateHz, passHz, clockPpm: clockPpm ?? 0 });
    const firstS = modulo(syncS / (1 + (clockPpm ?? 0) / 1e6) - symbolStartS(spacingHz, 0), PATTERN_S);
    const runs = Math.floor((carrier.count / rateHz / PATTERN_S) * (symbolsPerPattern(spacingHz) / 7));
    const runsS = Array.from({ length: runs }, (_, run) =>
      Array.from({ length: 7 }, (_, symbol) => firstS + symbolStartS(spacingHz, 7 * run + symbol)),
    );
    const bins = Array.from({ length: strips }, (_, index) => STRIP_SUBCARRIERS * (first + index - middle));
    return { first, blocks: readBlocks(carrier, spacingHz, runsS, bins) };
  });
}
