// The channel of each LTE port, and the interference that is left on its reference elements once that is taken off.
import { dot, mean, sum } from '../dsp/statistics.js';
import type { PortProducts, Strips } from './detection.js';
import type { Port } from './lte-reference.js';
import { LTE_FRAME } from './lte-sequences.js';
import { modulo } from './ofdm.js';

/** The channel is taken as steady over half a frame: 5 ms, in which a Doppler shift of 5 Hz turns it by 9°. */
const SUBFRAMES_PER_SPAN = LTE_FRAME.subframes / 2;

/** Reference elements under half of their usual amplitude are absent, as in an MBSFN subframe (TS 36.211, 6.10.1). */
const LEAST_PRESENT_SHARE = 0.5;

export interface LteChannel {
  channels: [PortProducts, PortProducts];
  /** By subframe, counted from the start of the frame that the ports were read in. MBSFN subframes are missing. */
  interference: Map<number, Float32Array>;
}

/** One port's reference elements in one subframe, with the frequency error taken off: a row for each of its periods. */
function rowsOf(port: Port, subframe: number, offsetHz: number): Float32Array[] | undefined {
  const { data, rows, rowS, firstRow, strips } = port;
  const count = Math.round(LTE_FRAME.subframeS / rowS);
  const first = subframe * count - firstRow;
  if (first < 0 || first + count > rows) return undefined;
  return Array.from({ length: count }, (_, index) => {
    const angle = 2 * Math.PI * offsetHz * (firstRow + first + index) * rowS;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const row = new Float32Array(2 * strips.length);
    for (let at = 0, from = (first + index) * row.length; at < row.length; at += 2, from += 2) {
      row[at] = data[from] * cos + data[from + 1] * sin;
      row[at + 1] = data[from + 1] * cos - data[from] * sin;
    }
    return row;
  });
}

interface Subframe {
  number: number;
  /** By port, then by row. */
  rows: Float32Array[][];
}

function meanRow(rows: readonly Float32Array[]): Float32Array {
  const result = new Float32Array(rows[0].length);
  for (const row of rows) for (let at = 0; at < row.length; at++) result[at] += row[at] / rows.length;
  return result;
}

const channelOf = (span: readonly Subframe[], port: number): Float32Array =>
  meanRow(span.flatMap(({ rows }) => rows[port]));

/** Leaves out MBSFN subframes. They keep the reference elements of symbol 0, so those of symbol 4 tell. */
function withReference(span: readonly Subframe[]): Subframe[] {
  const symbol4 = (row: Float32Array): Float32Array => row.subarray(row.length / 2);
  const channels = span[0].rows.slice(0, 2).map((_, port) => symbol4(channelOf(span, port)));
  const amplitudes = span.map(({ rows }) => sum(channels.map((channel, port) => dot(symbol4(rows[port][0]), channel))));
  const usual = mean(amplitudes);
  return span.filter((_, at) => amplitudes[at] > LEAST_PRESENT_SHARE * usual);
}

/** Which of a row's columns belong to the wanted strips. A row has two halves, with one column a strip in each. */
interface Columns {
  from: number;
  count: number;
  perHalf: number;
}

/** The mean power of what differs from the channel. Symbol 0 is left out: other cells have their control region there. */
function residualPower({ rows }: Subframe, channels: readonly Float32Array[], columns: Columns): Float32Array {
  const power = new Float32Array(columns.count);
  const ports = Math.min(2, channels.length);
  const places = [
    { slot: 0, half: 1 },
    { slot: 1, half: 0 },
    { slot: 1, half: 1 },
  ];
  for (let port = 0; port < ports; port++) {
    for (const { slot, half } of places) {
      const [row, channel] = [rows[port][slot], channels[port]];
      for (let strip = 0, at = 2 * (half * columns.perHalf + columns.from); strip < power.length; strip++, at += 2)
        power[strip] += ((row[at] - channel[at]) ** 2 + (row[at + 1] - channel[at + 1]) ** 2) / (ports * places.length);
    }
  }
  return power;
}

/** Adds hp hq* of each strip, as a mean over its two subcarriers. Odd ports have those in the other order (6.10.1.2). */
function addProduct(
  [re, im]: readonly Float32Array[],
  channels: readonly Float32Array[],
  [p, q]: readonly number[],
  { from, count, perHalf }: Columns,
  weight: number,
): void {
  for (const half of [0, 1]) {
    const [a, b] = [p, q].map((port) => channels[port].subarray(2 * ((half ^ (port & 1)) * perHalf + from)));
    for (let strip = 0, at = 0; strip < count; strip++, at += 2) {
      re[strip] += (weight * (a[at] * b[at] + a[at + 1] * b[at + 1])) / 2;
      if (im) im[strip] += (weight * (a[at + 1] * b[at] - a[at] * b[at + 1])) / 2;
    }
  }
}

function productsOf(spans: readonly Subframe[][], ports: number, columns: Columns, unit: number): PortProducts {
  const zeros = (): Float32Array => new Float32Array(columns.count);
  const all = Array.from({ length: ports }, (_, port) => port);
  const pairs = all.flatMap((p) => all.slice(p + 1).map((q) => ({ pair: [p, q], parts: [zeros(), zeros()] })));
  const gain = zeros();
  const subframes = spans.flat().length;
  for (const span of spans) {
    const weight = span.length / subframes / unit;
    const channels = all.map((port) => channelOf(span, port));
    for (const { pair, parts } of pairs) addProduct(parts, channels, pair, columns, 2 * weight);
    // The mean of n values has n times |mean|² less their own mean power, over n - 1, as its unbiased square.
    for (const port of all) {
      const rows = span.flatMap((subframe) => subframe.rows[port]);
      const others = rows.length - 1;
      addProduct([gain], channels, [port, port], columns, (weight * rows.length) / others);
      for (const row of rows) addProduct([gain], [row], [0, 0], columns, -weight / rows.length / others);
    }
  }
  return { gain, crossTerms: pairs.flatMap(({ parts }) => parts) };
}

/** Over the strips of `reference`. Nothing if the ports were read for less than two half frames. */
export function lteChannel(ports: readonly Port[], offsetHz: number, reference: Strips): LteChannel | undefined {
  const [{ rows, rowS, firstRow, strips }] = ports;
  const columns = { from: reference.first - strips[0], count: reference.power.length, perHalf: strips.length / 2 };
  const unit = mean(reference.power);
  const spanOfRow = (row: number): number => Math.floor((row * rowS) / LTE_FRAME.subframeS / SUBFRAMES_PER_SPAN);
  const interference = new Map<number, Float32Array>();
  const halves: Subframe[][][] = [[], []];
  for (let index = spanOfRow(firstRow); index <= spanOfRow(firstRow + rows); index++) {
    const whole = Array.from({ length: SUBFRAMES_PER_SPAN }, (_, at) => index * SUBFRAMES_PER_SPAN + at).flatMap(
      (number): Subframe[] => {
        const read = ports.map((port) => rowsOf(port, number, offsetHz));
        return read.every((one) => one !== undefined) ? [{ number, rows: read }] : [];
      },
    );
    const span = whole.length > 1 ? withReference(whole) : [];
    if (span.length < 2) continue;
    halves[modulo(index, 2)].push(span);
    const channels = ports.slice(0, 2).map((_, port) => channelOf(span, port));
    // Bessel's correction: the channel was fitted to these same slots.
    const slots = 2 * span.length;
    for (const subframe of span) {
      const power = residualPower(subframe, channels, columns);
      interference.set(
        subframe.number,
        power.map((value) => (value * slots) / (slots - 1) / unit),
      );
    }
  }
  if (halves.some((spans) => spans.length === 0)) return undefined;
  const [first, second] = halves.map((spans) => productsOf(spans, ports.length, columns, unit));
  return { channels: [first, second], interference };
}
