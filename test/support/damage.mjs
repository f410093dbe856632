// Signals, and the ways in which a recording of them gets damaged. None of this uses the product's DSP.
import FFT from 'fft.js';
import { linear, random } from './signals.mjs';

/** As `map`, which is many times slower on a typed array. */
function mapped(iq, change, Type = Float32Array) {
  const out = new Type(iq.length);
  for (let at = 0; at < iq.length; at++) out[at] = change(iq[at], at);
  return out;
}

export const STORE = {
  cf32_le: (iq) => iq,
  ci16_le: (iq) => mapped(iq, (value) => Math.round(32768 * value), Int16Array),
  ci8: (iq) => mapped(iq, (value) => Math.round(128 * value), Int8Array),
  cu8: (iq) => mapped(iq, (value) => Math.floor(128 * value + 128), Uint8Array),
};

function gaussian(seed) {
  const next = random(seed);
  return () => Math.sqrt(-2 * Math.log(next())) * Math.cos(2 * Math.PI * next());
}

export function withNoise(iq, powerDb, seed = 9) {
  const [next, sigma] = [gaussian(seed), Math.sqrt(linear(powerDb) / 2)];
  return mapped(iq, (value) => value + sigma * next());
}

export const added = (a, b) => mapped(a, (value, at) => value + b[at]);

/** Each sample times a gain, which may depend on its number and its magnitude. */
export const scaled = (iq, gain) =>
  mapped(iq, (value, at) => value * gain(at >> 1, Math.sqrt(iq[at & ~1] ** 2 + iq[at | 1] ** 2)));

/** From this sample on, the spectrum lies so many cycles a sample higher. */
export const shifted = (iq, cycles, first = 0, end = iq.length / 2) =>
  mapped(iq, (value, at) => {
    if (at < 2 * first || at >= 2 * end) return value;
    const angle = 2 * Math.PI * cycles * (at >> 1);
    return value * Math.cos(angle) + (at & 1 ? iq[at - 1] : -iq[at + 1]) * Math.sin(angle);
  });

/** OFDM at 15.36 MS/s with no shaping at all, so that it breaks at every symbol. `isOn` goes by the symbol. */
export function plainOfdm(samples, { subcarriers = 300, powerDb = -20, isOn = () => true, seed = 1 } = {}) {
  const [size, next] = [1024, random(seed)];
  const [fft, wave, iq] = [new FFT(size), new Float64Array(2 * size), new Float32Array(2 * samples)];
  const amplitude = size * Math.sqrt(linear(powerDb) / subcarriers / 2);
  for (let symbol = 0, at = 0; at < iq.length; symbol++) {
    const bins = new Float64Array(2 * size);
    for (let part = -subcarriers; part < subcarriers && isOn(symbol); part++)
      bins[(part + 2 * size) % (2 * size)] = next() < 0.5 ? amplitude : -amplitude;
    fft.inverseTransform(wave, bins);
    for (let from = -2 * (symbol % 7 ? 72 : 80); from < 2 * size && at < iq.length; from++)
      iq[at++] = wave[(from + 2 * size) % (2 * size)];
  }
  return iq;
}

/** The places of damage: `every` so many samples from `first` to `end`, or with a seed as often on average. */
export function places({ every, first = 500, end, seed }, iq) {
  const next = seed && random(seed);
  const all = [];
  for (let at = first; at < (end ?? iq.length / 2); at += next ? Math.ceil(-every * Math.log(next())) : every)
    all.push(at);
  return all;
}

export function zeroFilled(iq, length, where) {
  const out = iq.slice();
  for (const at of places(where, iq)) out.fill(0, 2 * at, 2 * (at + length));
  return out;
}

export function held(iq, length, where) {
  const out = iq.slice();
  for (const at of places(where, iq))
    for (let to = 2 * at; to < Math.min(out.length, 2 * (at + length)); to++) out[to] = out[to - 2];
  return out;
}

/** At each place, the stream goes on so many samples later, or earlier, and has these values put in. */
export function spliced(iq, skip, where, insert = () => []) {
  const out = [];
  let from = 0;
  places(where, iq).forEach((at, index) => {
    for (; from < 2 * at; from++) out.push(iq[from]);
    out.push(...insert(index));
    from = Math.max(0, 2 * (at + skip));
  });
  for (; from < iq.length; from++) out.push(iq[from]);
  return new Float32Array(out);
}

export const clipped = (iq, low, high) => mapped(iq, (value) => Math.max(low, Math.min(high, value)));
export const limited = (iq, level) => scaled(iq, (_, magnitude) => Math.min(1, level / magnitude));

/** A receiver's DC blocker, which follows the mean with this weight. */
export function dcBlocked(iq, weight) {
  const means = [0, 0];
  return mapped(iq, (value, at) => {
    means[at & 1] += weight * (value - means[at & 1]);
    return value - means[at & 1];
  });
}

/** Rapp's model of an amplifier that saturates at this magnitude. */
export const compressed = (iq, level, smoothness) =>
  scaled(iq, (_, magnitude) => (1 + (magnitude / level) ** (2 * smoothness)) ** (-0.5 / smoothness));

/** VITA 49 packets of these payloads: a stream identifier, both timestamps and, if asked for, a trailer. */
export function vrtPackets(payload, payloadBytes, { trailer = false, littleEndian = false } = {}) {
  const packets = [];
  for (let at = 0, count = 0; at + payloadBytes <= payload.length; at += payloadBytes, count++) {
    const header = Buffer.alloc(20);
    const words = 5 + payloadBytes / 4 + +trailer;
    const fields = [0x10600000 + (trailer << 26) + ((count % 16) << 16) + words, 1, 1772359200, 0, count * 18_750_000];
    for (const [index, word] of fields.entries())
      header[littleEndian ? 'writeUInt32LE' : 'writeUInt32BE'](word >>> 0, 4 * index);
    packets.push(header, payload.subarray(at, at + payloadBytes), Buffer.alloc(trailer ? 4 : 0));
  }
  return Buffer.concat(packets);
}
