// A file's receiver is measured by what it makes of two carriers together.
import { describe, expect, it } from 'vitest';
import { signalOf } from '../../dist/dsp/channel.js';
import { IqKernel } from '../../dist/dsp/iq-kernel.js';
import { measureMixing } from '../../dist/dsp/mixing.js';
import { buildMask } from '../../dist/index.js';
import { rangeMHz } from '../../dist/units.js';
import { ENGINES } from '../support/engines.js';
import { judgeRecording } from '../support/judging.mjs';
import { encode, findings, flat, floor, iqOf, verdictAt, windowAt } from '../support/signals.mjs';

const BLOCK = rangeMHz(768, 778);
const SAMPLES = 1 << 17;
const POWER = 0.01;

const carrier = (lowMHz, seed, dbfs = -20) => iqOf(flat(lowMHz + 0.5, lowMHz + 9.5, dbfs), { samples: SAMPLES, seed });
const [own, neighbour] = [carrier(768, 1), carrier(778, 2)];
const added = (...parts) => parts.reduce((all, part) => all.map((value, at) => value + part[at]));

/** x + β x|x|² */
const through = (x, [re, im = 0]) =>
  x.map((value, at) => {
    const [i, q] = [x[at & ~1], x[at | 1]];
    return value + (i * i + q * q) * (at & 1 ? re * q + im * i : re * i - im * q);
  });

/** The β that puts a lone carrier's shoulders this far down: 2 β² P³ in all, of which 0.11 lies in each. */
const betaFor = (dbc) => [-Math.sqrt(10 ** (dbc / 10) / 0.22) / POWER];

const recordingOf = (iq, noiseDb = -90) => ({
  bytes: encode(added(iq, iqOf(floor(noiseDb), { samples: SAMPLES, seed: 3 })), 'cf32_le'),
  ...{ format: 'cf32_le', fullScale: 1, sampleRateHz: 50e6, centerHz: 773e6 },
});

describe.each(ENGINES)('on %s', (engine) => {
  const kernel = IqKernel.load(engine, 1 << 23);
  const betasOf = (iq, scale = 1) =>
    kernel
      .scoped(() => measureMixing(signalOf(kernel, recordingOf(iq)), BLOCK, scale))
      ?.map(([re, im, energy]) => [re / energy, im / energy]);

  it('both products give the third order of the receiver, on the scale that is asked for', () => {
    // The carriers come out times g = 1 + 2 β P, so it reads β / (g |g|²). That is -1.36 + 0.97 i, over the scale of 4.
    const wanted = [-0.339, 0.243].map((value) => expect.toSatisfy((found) => Math.abs(found - value) < 0.025));
    expect(betasOf(through(added(own, neighbour), [-1.2, 0.8]), 4)).toEqual([wanted, wanted]);
  });

  it("a transmitter's own distortion is not taken for the receiver's", () => {
    const faulty = through(own, betaFor(-25));
    const least = Math.min(...betasOf(added(faulty, neighbour)).map((beta) => Math.hypot(...beta)));
    expect(least).toBeLessThan(-betaFor(-55)[0]);
    expect([betasOf(faulty), betasOf(added(faulty, carrier(778, 2, -34)))]).toEqual([undefined, undefined]);
  });
});

const station = { mask: buildMask({ block: BLOCK }), method: { type: 'relative', eirpDbm: 66 }, fullLoad: true };

it('accuses no one of what a receiver makes that is worse than assumed', async () => {
  const heard = through(added(own, neighbour), betaFor(-32));
  expect(findings(await judgeRecording(recordingOf(heard), station))).toEqual([]);
});

it('states the linearity that it found, beside a fault that outweighs it', async () => {
  const heard = through(added(through(own, betaFor(-19)), neighbour), betaFor(-37));
  const { verdict, linearityDb } = windowAt(await judgeRecording(recordingOf(heard), station), 763);
  // Both carriers together drive it to -34 dBc. The reading's error and an uneven response are allowed for.
  expect([verdict, linearityDb]).toEqual(['violation', expect.toSatisfy((db) => db <= 31 && db >= 22)]);
});

it('proves a fault that the premise would leave to the receiver, though noise fills every empty place', async () => {
  const heard = added(through(own, betaFor(-29)), neighbour);
  const windows = await judgeRecording(recordingOf(heard, -65), station, { linearityDb: 25 });
  expect(verdictAt(windows, 763)).toMatch(/^violation/);
});
