// An LTE cell's reference elements. They prove its identity, and give its frequency, ports, bandwidth and power.
import type { Channel } from '../dsp/channel.js';
import type { Complex } from '../dsp/iq-kernel.js';
import { median, sum } from '../dsp/statistics.js';
import { STRIP_SUBCARRIERS } from './detection.js';
import { CRS_MIDDLE, crsBits, crsShift, crsSymbols, LTE_BANDWIDTHS, LTE_FRAME, pastCentre } from './lte-sequences.js';
import {
  BASE_SPACING_HZ,
  clockFromDrift,
  demodulate,
  fits,
  isSpoilt,
  modulo,
  PATTERN_S,
  symbolStartS,
  undrifted,
  windowStart,
} from './ofdm.js';

/** The channel that one port's reference elements show. A row is one period of their pattern. */
export interface Port {
  carrier: Channel;
  data: Complex;
  rows: number;
  rowS: number;
  /** The first row's place in the frame, in rows. */
  firstRow: number;
  /** For each column, its strip and its frequency from the centre. */
  strips: number[];
  offsetsHz: number[];
}

/** The strips of a carrier of the widest kind that a channel shows, as [first, end). Their number is even. */
export function visibleStrips(
  { usable, centerHz }: Pick<Channel, 'usable' | 'centerHz'>,
  spacingHz: number,
  most: number,
): [first: number, end: number] {
  const stripHz = STRIP_SUBCARRIERS * spacingHz;
  const first = Math.max(-most, Math.ceil((usable.lowHz - centerHz) / stripHz));
  const end = Math.min(most, Math.floor((usable.highHz - centerHz - spacingHz) / stripHz));
  return [first, Math.max(first, end - modulo(end - first, 2))];
}

export function readPort(carrier: Channel, frameS: number, pci: number, port: number): Port {
  const size = Math.round(carrier.rateHz / BASE_SPACING_HZ);
  // Ports 2 and 3 have one symbol a slot, on subcarriers that alternate.
  const slotsPerRow = port < 2 ? 1 : 2;
  const places = Array.from({ length: slotsPerRow }, (_, slot) =>
    crsSymbols(port).map((symbol) => ({ slot, symbol })),
  ).flat();
  const rowS = slotsPerRow * PATTERN_S;
  const startOf = (row: number, { slot, symbol }: (typeof places)[number]): number =>
    windowStart(carrier, BASE_SPACING_HZ, frameS + symbolStartS(BASE_SPACING_HZ, 7 * slot + symbol)) +
    row * Math.round(rowS * carrier.rateHz);
  const firstRow = Math.ceil(-frameS / rowS);
  let rows = 0;
  while (fits(carrier, startOf(firstRow + rows, places[1]), size)) rows++;
  const [first, end] = visibleStrips(carrier, BASE_SPACING_HZ, LTE_BANDWIDTHS[LTE_BANDWIDTHS.length - 1]);
  const strips = Array.from({ length: end - first }, (_, index) => first + index);
  const subcarriers = places.map(({ slot, symbol }) =>
    strips.map((strip) => pastCentre(STRIP_SUBCARRIERS * strip + crsShift(pci, port, slot, symbol))),
  );
  const data = carrier.kernel.complex(2 * strips.length * rows);
  const scale = Math.SQRT1_2 / size;
  places.forEach((place, half) => {
    carrier.kernel.scoped(() => {
      const bins = demodulate(
        carrier,
        size,
        Array.from({ length: rows }, (_, row) => startOf(firstRow + row, place)),
      );
      for (let row = 0; row < rows; row++) {
        const bits = crsBits(pci, modulo((firstRow + row) * slotsPerRow + place.slot, LTE_FRAME.slots), place.symbol);
        for (let index = 0, to = 2 * strips.length * (2 * row + half); index < strips.length; index++, to += 2) {
          const from = 2 * (row * size + ((subcarriers[half][index] + size) % size));
          const re = scale * (1 - 2 * bits[2 * (CRS_MIDDLE + first + index)]);
          const im = scale * (1 - 2 * bits[2 * (CRS_MIDDLE + first + index) + 1]);
          data[to] = bins[from] * re + bins[from + 1] * im;
          data[to + 1] = bins[from + 1] * re - bins[from] * im;
        }
      }
    });
  });
  const offsetsHz = subcarriers.flat().map((subcarrier) => subcarrier * BASE_SPACING_HZ);
  return { carrier, data, rows, rowS, firstRow, strips: [...strips, ...strips], offsetsHz };
}

/** For each column, the channel times its conjugate so many rows earlier, summed over time and the ports. */
function lagProducts(ports: readonly Port[], lag: number): { products: number[]; offsetsHz: number[] } {
  const products = ports.flatMap(({ carrier: { kernel }, data, rows, strips }) =>
    kernel.scoped(() => [...kernel.fold(data.subarray(2 * lag * strips.length), data, strips.length, rows - lag)]),
  );
  return { products, offsetsHz: ports.flatMap((port) => port.offsetsHz) };
}

/** Over 5 ms a fixed path stays as it is, and a clock that is 1 ppm out can be told. */
const LONG_LAG_ROWS = 10;

/** The carrier's frequency over the channel's centre, which must be within 1 kHz, and the sample clock's error. */
export function lock(ports: readonly Port[]): { offsetHz: number; clockPpm: number } {
  const [{ rows, rowS }] = ports;
  const lag = Math.max(1, Math.min(LONG_LAG_ROWS, rows >> 1));
  const [near, far] = [lagProducts(ports, 1), lagProducts(ports, lag)];
  const { ppm, angle } = clockFromDrift(far.products, far.offsetsHz, lag * rowS);
  const [re, im] = undrifted(near.products, near.offsetsHz, (ppm / 1e6) * rowS);
  const [coarseTurns, fineTurns] = [(lag * Math.atan2(im, re)) / (2 * Math.PI), angle / (2 * Math.PI)];
  return { offsetHz: (fineTurns + Math.round(coarseTurns - fineTurns)) / (lag * rowS), clockPpm: ppm };
}

/**
 * What `lock` cannot see: a whole turn from one row to the next. The two symbols of a row show it, by the phase of each
 * element of the second against those to either side of it in the first.
 */
export function wholeTurnHz(ports: readonly Port[], offsetHz: number): number {
  let [re, im] = [0, 0];
  for (const { data, rows, strips, offsetsHz } of ports) {
    const half = strips.length / 2;
    const other = offsetsHz[half] > offsetsHz[0] ? 1 : -1;
    for (let row = 0; row < rows; row++) {
      for (let at = 2 * (row * 2 * half + 1), end = at + 2 * (half - 2); at < end; at += 2) {
        const [a, b] = [data[at] + data[at + 2 * other], data[at + 1] + data[at + 1 + 2 * other]];
        re += data[at + 2 * half] * a + data[at + 2 * half + 1] * b;
        im += data[at + 2 * half + 1] * a - data[at + 2 * half] * b;
      }
    }
  }
  const [first, second] = crsSymbols(0).map((symbol) => symbolStartS(BASE_SPACING_HZ, symbol));
  const fit = (hz: number): number => Math.cos(Math.atan2(im, re) - 2 * Math.PI * (offsetHz + hz) * (second - first));
  return [0, 1 / PATTERN_S, -1 / PATTERN_S].reduce((best, hz) => (fit(hz) > fit(best) ? hz : best));
}

/** Cells on one frequency differ by up to twice the 0.1 ppm of a small one (TS 36.104, 6.5.1): 360 Hz at 1.8 GHz. */
const MOST_OFFSET_HZ = 360;

/** Half of this step turns the channel by under 5° in the time that `powerOf` averages. */
const OFFSET_STEP_HZ = 10;
const EVEN_LAG_ROWS = [2, 4, 6, 8];

/** A cell's frequency over the channel's centre. It uses even lags alone, so that it cannot flatter `powerOf`. */
export function ownOffsetHz(ports: readonly Port[]): number {
  const [{ rows, rowS }] = ports;
  const lags = EVEN_LAG_ROWS.filter((lag) => lag < rows);
  const sums = lags.map((lag) => {
    const { products } = lagProducts(ports, lag);
    return [0, 1].map((part) => sum(products.filter((_, at) => (at & 1) === part)));
  });
  let best = { hz: 0, score: 0 };
  for (let hz = -MOST_OFFSET_HZ; hz <= MOST_OFFSET_HZ; hz += OFFSET_STEP_HZ) {
    const angle = (index: number): number => 2 * Math.PI * hz * lags[index] * rowS;
    const score = sum(sums.map(([re, im], index) => re * Math.cos(angle(index)) + im * Math.sin(angle(index))));
    if (score > best.score) best = { hz, score };
  }
  return best.hz;
}

/** A port's power by strip, and the variance of that if there were no such port. */
export interface PortPower {
  first: number;
  power: Float64Array;
  variance: Float64Array;
}

/** The channel is averaged over a quarter of a frame, in which a Doppler shift of 20 Hz costs under 0.05 dB. */
const STEADY_S = 0.0025;

/** The most that is made up for MBSFN subframes. One in every frame takes a fifth off the mean. */
const MOST_BLANKED = 1.25;

/**
 * The mean channel of the even rows times that of the odd ones. Noise, traffic and other cells differ between the two,
 * so they add nothing on average. A cell's own elements repeat each frame, and so do another's: what lies a frame
 * apart is summed before it is squared for the variance.
 */
export function powerOf({ data, rows, rowS, firstRow, strips }: Port, offsetHz: number): PortPower {
  const columns = strips.length;
  const rowsPerFrame = Math.round(LTE_FRAME.seconds / rowS);
  const partOf = (row: number): number => Math.floor((modulo(firstRow + row, rowsPerFrame) * rowS) / STEADY_S + 1e-6);
  const parts = Array.from({ length: Math.round(LTE_FRAME.seconds / STEADY_S) }, () => new Float64Array(columns));
  const halves = [new Float64Array(2 * columns), new Float64Array(2 * columns)];
  const levels: number[] = [];
  let [pairs, counts] = [0, [0, 0]];
  for (let row = 0; row < rows; row++) {
    const [cos, sin] = [Math.cos, Math.sin].map((part) => part(2 * Math.PI * offsetHz * row * rowS));
    const half = halves[row & 1];
    for (let at = 0, from = 2 * row * columns; at < 2 * columns; at += 2, from += 2) {
      half[at] += data[from] * cos + data[from + 1] * sin;
      half[at + 1] += data[from + 1] * cos - data[from] * sin;
    }
    counts[row & 1]++;
    if (row + 1 < rows && partOf(row + 1) === partOf(row)) continue;
    const [[even, odd], part] = [halves, parts[partOf(row)]];
    const before = sum(part);
    for (let column = 0; column < columns; column++)
      part[column] += even[2 * column] * odd[2 * column] + even[2 * column + 1] * odd[2 * column + 1];
    levels.push((sum(part) - before) / (counts[0] * counts[1]));
    [pairs, counts] = [pairs + counts[0] * counts[1], [0, 0]];
    for (const sums of halves) sums.fill(0);
  }
  // A cell that shares its carrier with NR leaves some subframes without reference elements (6.10.1).
  const unblanked = Math.max(1, Math.min(MOST_BLANKED, (median(levels) * pairs) / sum(parts.map(sum)))) || 1;
  const scale = unblanked / (2 * pairs);
  const [power, variance] = [new Float64Array(columns / 2), new Float64Array(columns / 2)];
  for (const part of parts) {
    part.forEach((value, column) => {
      power[strips[column] - strips[0]] += value * scale;
      variance[strips[column] - strips[0]] += (value * scale) ** 2;
    });
  }
  return { first: strips[0], power, variance };
}

/**
 * The strips of a carrier of so many resource blocks from which interference has been filtered out read too low. Each
 * is given the values of the nearest clean one.
 */
export function mended(port: PortPower, carrier: Channel, resourceBlocks: number): PortPower {
  const stripHz = STRIP_SUBCARRIERS * BASE_SPACING_HZ;
  const middle = (at: number): number => port.first + at + 0.5;
  const within = [...port.power.keys()].filter((at) => Math.abs(middle(at)) < resourceBlocks);
  const clean = within.filter((at) => !isSpoilt(carrier, carrier.centerHz + middle(at) * stripHz, stripHz / 2));
  if (clean.length === 0 || clean.length === within.length) return port;
  const [power, variance] = [port.power.slice(), port.variance.slice()];
  for (const at of within) {
    const nearest = clean.reduce((best, one) => (Math.abs(one - at) < Math.abs(best - at) ? one : best));
    [power[at], variance[at]] = [port.power[nearest], port.variance[nearest]];
  }
  return { first: port.first, power, variance };
}

interface RingPower {
  strips: number;
  mean: number;
  /** What chance would leave in the mean, as a standard deviation. */
  chance: number;
}

/** The ports' summed power in the strips that a carrier of `outer` resource blocks has and one of `inner` has not. */
export function ringPower(ports: readonly PortPower[], inner: number, outer: number): RingPower {
  const isInRing = (index: number): boolean => {
    const distance = Math.abs(ports[0].first + index + 0.5);
    return distance > inner && distance < outer;
  };
  const total = (part: 'power' | 'variance'): number =>
    sum(ports.map((port) => sum(port[part].filter((_, at) => isInRing(at)))));
  const strips = ports[0].power.filter((_, at) => isInRing(at)).length;
  return { strips, mean: total('power') / strips, chance: Math.sqrt(total('variance')) / strips };
}

/** By how many standard deviations the power stands over chance. */
export const sigmasOf = ({ mean, chance }: RingPower): number => mean / chance || 0;
