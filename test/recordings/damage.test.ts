// What damage does to verdicts, and who is told of it: from a file, in the daemon and from a receiver.
import { renameSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../dist/config/load.js';
import { Judging } from '../../dist/daemon/judging.js';
import { LiveSource } from '../../dist/daemon/sources/live-source.js';
import { buildMask, judge, observeRecording, openRecording, parseRange } from '../../dist/index.js';
import { Capture } from '../../dist/receivers/capture/capture.js';
import { RecordingReader } from '../../dist/recordings/recording-reader.js';
import { PIECE_SAMPLES } from '../../dist/recordings/workers.js';
import { SYSTEM_CLOCK } from '../../dist/system/clock.js';
import { command } from '../support/command.mjs';
import { clipped, STORE, shifted, spliced, withNoise, zeroFilled } from '../support/damage.mjs';
import { PAGE, testProbe } from '../support/probe.ts';
import { configure, scratch, write } from '../support/processes.mjs';
import { findings, flat, iqOf, shoulders, sum, verdictAt, windowAt } from '../support/signals.mjs';

const folder = scratch();
const RATE = 19.2e6;
const SAMPLES = 1 << 17;
const CARRIER = [773.25, 777.75, -20];
const site = (density) => withNoise(iqOf(density, { centerMHz: 775.5, rateMHz: RATE / 1e6, samples: SAMPLES }), -75);
const CLEAN = site(flat(...CARRIER));
const FAULTY = site(sum(flat(...CARRIER), shoulders(...CARRIER, -22)));
const STATION = { id: 'mast-a', block: '773-778', eirp: 60, fullLoad: true };
const ONCE = { every: SAMPLES, first: 60_000 };

const stored = (iq) => Buffer.from(STORE.ci16_le(iq).buffer);
const file = (bytes) => write(folder, 'site_775.5M_19200k.cs16', bytes);
const check = (iq, eirp = 60, ...more) =>
  command(['check', file(stored(iq)), '--block', '773-778', '--eirp', eirp, '--full-load', ...more]);
const checked = async (iq, eirp) => JSON.parse((await check(iq, eirp, '--json')).out);
const spike = (iq, value) => spliced(iq, 2, ONCE, () => [value, -value, value, value]);

describe('check', () => {
  it.each([
    [
      'zeros',
      () => zeroFilled(CLEAN, 2, { every: 1024 }),
      /zeros or a held value \(256 samples, from 0.03 ms to 6.8 ms\)\. None/,
    ],
    ['clipping', () => clipped(CLEAN, -0.15, 0.15), /clipping .* values at -16.5 dBFS/],
    ['a retune', () => shifted(CLEAN, 2e6 / RATE, SAMPLES / 2), /retune \(by about -(1.9|2|2.1) MHz, at 3.\d+ ms\)/],
  ])('judges nothing after %s, and says what and where', async (_, make, words) => {
    const { status, out } = await check(make());
    expect([status, out]).toEqual([3, expect.stringMatching(words)]);
  });

  it('lets the rest pass where the damage is shown to be the recording’s', async () => {
    const { windows, damage, notes } = await checked(zeroFilled(CLEAN, 3000, ONCE));
    expect(windowAt(windows, 778)).toMatchObject({ verdict: 'pass', note: expect.stringMatching(/filled with zeros/) });
    expect(damage.found).toEqual({
      filled: { count: 3000, firstS: 60_000 / RATE, lastS: 63_000 / RATE, lowHz: 775.5e6, highHz: 775.5e6 },
    });
    expect(notes).toContainEqual(expect.stringMatching(/3,000 samples.*6.3 % of them are left out/));
  });

  it('neither accuses nor passes on clicks that may have come from the air', async () => {
    const { windows } = await checked(
      spliced(CLEAN, 30, ONCE, () => Array.from({ length: 60 }, (_, at) => 0.9 * Math.sin(at * at))),
    );
    expect(findings(windows)).toEqual([]);
    expect(windowAt(windows, 778)).toMatchObject({
      reason: 'receiver-artifact',
      advice: expect.stringMatching(/worst moment/),
    });
  });

  it('passes in spite of a click if all of its power fits under the limit', async () => {
    const { windows, damage } = await checked(
      spliced(CLEAN, 1, ONCE, () => [0.45, 0.35]),
      54,
    );
    expect([Object.keys(damage.found), verdictAt(windows, 778)]).toEqual([['clicks'], 'pass']);
  });

  it.each([
    ['a fill', (iq) => zeroFilled(iq, 20_000, ONCE)],
    ['a click', (iq) => spike(iq, 0.9)],
  ])('finds a real fault at its true level beside %s', async (_, spoil) => {
    const [sound, damaged] = [await checked(FAULTY), await checked(spoil(FAULTY))];
    expect([sound.damage, damaged.damage.leftOutSamples > 0]).toEqual([undefined, true]);
    expect(verdictAt(damaged.windows, 778)).toBe('violation shoulder');
    expect(Math.abs(windowAt(damaged.windows, 778).eirpDbm - windowAt(sound.windows, 778).eirpDbm)).toBeLessThan(0.5);
  });
});

describe('the library', () => {
  const repeated = (iq, samples) => Buffer.alloc(4 * samples, stored(iq));
  const RETUNED = shifted(CLEAN, 1 / 8);

  it('sees a retune that falls between two pieces of a long file', async () => {
    const recording = await openRecording(
      file(Buffer.concat([repeated(CLEAN, PIECE_SAMPLES), repeated(RETUNED, PIECE_SAMPLES)])),
    );
    const observation = await observeRecording(recording);
    recording.source.close();
    expect(observation.damage.found.retuned.firstS).toBeCloseTo(PIECE_SAMPLES / RATE, 3);
    const windows = judge(observation, {
      mask: buildMask({ block: parseRange('773-778') }),
      method: { type: 'relative', eirpDbm: 60 },
    });
    expect([findings(windows), verdictAt(windows, 778)]).toEqual([[], 'inconclusive receiver-artifact']);
  });

  it('leaves out a fill that is longer than a piece', async () => {
    const recording = await openRecording(file(Buffer.concat([stored(CLEAN), Buffer.alloc(8 * PIECE_SAMPLES)])));
    const { damage, power } = await observeRecording(recording);
    recording.source.close();
    expect(damage.found.filled.count / PIECE_SAMPLES).toBeCloseTo(2, 2);
    expect(power.reduce((total, bin) => total + (bin || 0), 0)).toBeCloseTo(0.01, 3);
  });

  it('judges no period after a retune until the carrier is back', async () => {
    const recording = await openRecording(file(Buffer.concat([CLEAN, RETUNED, RETUNED, CLEAN, CLEAN].map(stored))));
    const reader = new RecordingReader(recording);
    const spoiled = [];
    for (let period = 0; period < 5; period++)
      spoiled.push((await reader.next(SAMPLES / RATE)).observation.spoiled?.length ?? 0);
    recording.source.close();
    expect(spoiled).toEqual([0, 1, 1, 1, 0]);
  });
});

it('a daemon logs damage once, shows it in its health, and has its staff told why it is blind', async () => {
  const path = file(stored(zeroFilled(CLEAN, 2, { every: 1024 })));
  const probe = await testProbe(
    'clean',
    { source: { type: 'file', path, loop: true }, stations: [STATION], ...PAGE },
    'samples',
  );
  await probe.start();
  expect((await probe.told('opened station-lost')).incident.detail).toMatch(/too damaged/);
  expect(probe.log.match(/warn .*samples are damaged: lost samples.*from 0.03 ms/g)).toHaveLength(1);
  expect((await probe.get('status')).receiver).toMatchObject({
    damagedShare: 1,
    damage: expect.stringMatching(/zeros/),
  });
  expect(await (await probe.fetch('/metrics')).text()).toMatch(/receiver_damaged_ratio\S* 1\n/);
  expect(windowAt(probe.lines.at(-1).windows, 778).note).toMatch(/filled with zeros/);
  renameSync(write(folder, 'next', stored(CLEAN)), path);
  await probe.told('resolved station-lost');
  expect([probe.status().receiver.damagedShare, probe.gists()]).toEqual([
    0,
    ['opened station-lost', 'resolved station-lost'],
  ]);
});

describe('a live receiver', () => {
  /** One cycle of a receiver that stays on one tuning and gives the clean site, spoilt, over and over. */
  async function cycle(spoil) {
    const loop = STORE.ci16_le(spoil(shifted(CLEAN, -2730 / SAMPLES)));
    let [at, round] = [0, 1];
    const receiver = {
      info: {
        name: 'faulty link',
        sampleRateHz: RATE,
        format: 'ci16_le',
        fullScale: 32768,
        blockSamples: 16_384,
        tuning: { lowHz: 24e6, highHz: 1766e6 },
        gain: { minDb: 30, maxDb: 30, stepDb: 1 },
        transport: { transferSamples: 0, queueSamples: 0, inFlightSamples: 0, settleS: 0, tuneS: 0 },
      },
      tune: () => true,
      setGain() {},
      skip() {},
      async read(into) {
        const block = new Int16Array(into.buffer, into.byteOffset, 32_768);
        block.set(loop.subarray(at, at + block.length));
        // A block that comes again would be taken for a frozen receiver's.
        for (let bit = 0; bit < 16; bit++) block[bit] ^= (round >> bit) & 1;
        at = (at + block.length) % loop.length;
        round++;
        return block.byteLength;
      },
      close() {},
    };
    const source = { type: 'simulator', sampleRate: RATE, center: '775.9M', gain: 30 };
    const config = loadConfig(
      configure(scratch(), { source, stations: [STATION], scan: { period: '40ms', confirm: false } }),
    );
    const said = [];
    const log = Object.fromEntries(
      ['debug', 'info', 'warn', 'error'].map((level) => [level, (line) => said.push(line)]),
    );
    const stopper = new AbortController();
    const context = { log, clock: SYSTEM_CLOCK, signal: stopper.signal, onProgress() {} };
    const live = new LiveSource(config.source, context, async () => new Capture(receiver));
    const outcome = await new Judging(live, SYSTEM_CLOCK).next(config);
    stopper.abort();
    await live.close();
    return { outcome, log: said.join('\n'), state: live.state };
  }

  it('is judged on what is sound', async () => {
    const { outcome, log, state } = await cycle((iq) => zeroFilled(iq, 3000, ONCE));
    expect(windowAt(outcome.judgements[0].windows, 778)).toMatchObject({
      verdict: 'pass',
      note: expect.stringMatching(/zeros/),
    });
    for (const words of [log, state.damage])
      expect(words).toMatch(/filled with zeros.*tuned to 775.*% of them are left out/);
  });

  it('is down, and says why, if nothing is', async () => {
    const { outcome } = await cycle((iq) => zeroFilled(iq, 2, { every: 1024 }));
    expect(outcome.gap).toMatch(/only damaged samples: lost samples filled with zeros/);
  });
});
