// Files that would give a spectrum, though they are not plain IQ; and names that could give a wrong centre.
import { describe, expect, it } from 'vitest';
import { readName } from '../../dist/formats/iq/names.js';
import { isVita49 } from '../../dist/formats/iq/vita49.js';
import { vrtPackets, withNoise } from '../support/damage.mjs';
import { scratch, write } from '../support/processes.mjs';
import { read, refusal } from '../support/reading.js';
import { encode, flat, floor, iqOf, random, sum, tone } from '../support/signals.mjs';

const folder = scratch();
const IQ = iqOf(sum(flat(775, 780, -20), floor(-70)), { samples: 1 << 15 });

describe('VITA 49', () => {
  const payload = encode(IQ, 'ci16_be');
  const packets = vrtPackets(payload, 1440);
  const context = Buffer.from('406000070000000169a40e20000000000000000000800000ffff0000', 'hex');

  it.each([
    ['as it is', packets],
    ['with trailers', vrtPackets(payload, 8192, { trailer: true })],
    ['in the other byte order', vrtPackets(payload, 1440, { littleEndian: true })],
    ['in very large packets', vrtPackets(payload, 40_000)],
    ['after a context packet', Buffer.concat([context, packets])],
    ['from the middle of a packet', packets.subarray(400)],
    ['with a packet lost', Buffer.concat([packets.subarray(0, 1460), packets.subarray(2920)])],
    ['in link frames', Buffer.concat([Buffer.from('VRLP\0\0\x01\x70'), packets])],
  ])('is refused by name %s', async (_, bytes) => {
    const flags = { format: 'ci16_be', sampleRateHz: 50e6, centerHz: 773e6 };
    expect(await refusal(write(folder, 'capture.bin', bytes), flags)).toMatch(/VITA 49/);
  });

  it('is not seen in samples, however quiet or regular', () => {
    const quiet = [-90, -80, -70, -45, -35].map((powerDb) => withNoise(new Float32Array(1 << 14), powerDb));
    const all = [IQ, tone(1 << 13, 1 / 8, 0.5), tone(1 << 13, 1e-4, 0.01), ...quiet];
    const types = ['ci8', 'cu8', 'ci16_le', 'ci16_be', 'cf32_le'];
    expect(all.flatMap((iq) => types.filter((type) => isVita49(encode(iq.subarray(0, 1 << 14), type))))).toEqual([]);
  });

  it("is not seen in a terminated receiver's few values about its offset", () => {
    const next = random(1);
    const about = (offset, spread) =>
      Int16Array.from({ length: 1 << 15 }, () => Math.round(offset + spread * (next() + next() + next() - 1.5)));
    const all = [9, 20, 37, 100].flatMap((offset) => [1.2, 2, 4].map((spread) => about(offset, spread)));
    expect(all.filter(({ buffer }) => isVita49(Buffer.from(buffer)))).toHaveLength(0);
  });
});

describe('a WAV file', () => {
  function wav(name, iq) {
    const header = Buffer.from(
      'RIFF    WAVEfmt \x10\0\0\0\x01\0\x02\0\x80\xbb\0\0\0\xee\x02\0\x04\0\x10\0data    ',
      'latin1',
    );
    header.writeUInt32LE(2 * iq.length, 40);
    return write(folder, name, Buffer.concat([header, encode(iq, 'ci16_le')]));
  }
  const channels = (right) => IQ.map((value, at) => (at & 1 ? right(IQ[at - 1], at) : value));

  it.each([
    ['the same sound twice', (left) => left],
    ['a silent channel', () => 0],
    ['one channel inverted and softer', (left) => -0.5 * left],
  ])('with %s is refused as audio', async (_, right) => {
    expect(await refusal(wav('a_773000000Hz.wav', channels(right)))).toMatch(/audio, not IQ/);
  });

  it.each([
    ['channels that are alike', 'a_773000000Hz.wav', channels((left, at) => left + 0.5 * IQ[(at + 999) % IQ.length])],
    ["a recorder's name for audio", 'audio_773000000Hz_10-00-00_01-03-2026.wav', IQ],
  ])('with %s gets a warning', async (_, name, iq) => {
    expect((await read(wav(name, iq))).notes).toContainEqual(expect.stringMatching(/stereo audio/));
  });

  it('of IQ at the same rate gets none', async () => {
    const { notes } = await read(wav('baseband_773000000Hz.wav', IQ));
    expect(notes.filter((note) => note.startsWith('warning'))).toEqual([]);
  });
});

it.each([
  ['b28_10MHz_773M_2400k.cf32', 773e6],
  ['773MHz_10M_2400k.cf32', 773e6],
  ['lte_773MHz_10MHz_20Msps.cs16', 773e6],
  ['773M_20M.cs16', 773e6],
  ['gsm_200kHz_947.2M_2400k.cu8', 947.2e6],
  ['fm_98MHz_bw_2MHz.cu8', 98e6],
  ['wwv_10MHz_250k.cu8', 10e6],
  ['b28_10MHz_2400k.cf32', undefined],
  ['roof_10MHz_30720k.cf32', undefined],
  ['718MHz_773M_2400k.cf32', undefined],
  ['98M_10MHz.cu8', undefined],
])('the centre in the name %s is %s', (name, centerHz) => {
  expect(readName(name).centerHz).toBe(centerHz);
});
