// The sweep on a simulated receiver, on its own clock.
import { expect, it } from 'vitest';
import { score } from '../../bench/verdicts/score.mjs';
import { trial } from '../../bench/verdicts/trial.mjs';
import { assess } from '../../src/daemon/assess.js';
import { bandPower, buildMask, parseRange } from '../../src/index.js';
import { Capture } from '../../src/radio/capture/capture.js';
import { demoReceiver } from '../../src/radio/simulator/demo.js';
import { SimulatedReceiver } from '../../src/radio/simulator/receiver.js';
import { AttentionKeeper } from '../../src/radio/sweep/attention.js';
import { Sweeper } from '../../src/radio/sweep/sweeper.js';
import { TuningPlan } from '../../src/radio/sweep/tunings.js';
import { SWEEP_TRAITS } from '../../src/radio/sweep/view.js';
import { db, findings, verdictAt, windowAt } from '../support/signals.mjs';

const mask = buildMask({ block: parseRange('768-778') });
const carrier = (more) => ({
  centerHz: 773e6,
  widthHz: 9e6,
  powerDb: -48,
  load: () => 1,
  regrowthDbc: () => -70,
  seed: 1,
  ...more,
});
const CHEAP = {
  bits: 8,
  imageDb: -35,
  aliasDb: -30,
  aliasFallDbPerOctave: 30,
  dcDb: -25,
  spur: { offset: 0.2, levelDb: -40 },
  gainErrorDb: 2,
};

function site(
  emitters,
  { rateHz = 2.4e6, gain = 'auto', range = '753-793', model = CHEAP, traits, eirpDbm = 60 } = {},
) {
  const station = { mask, method: { type: 'relative', eirpDbm } };
  const receiver = new SimulatedReceiver(emitters, { ...demoReceiver(rateHz, 3), distortsAtDb: 40, ...model });
  const options = {
    range: parseRange(range),
    gain,
    traits: { ...SWEEP_TRAITS, ...traits },
    nowS: () => receiver.timeS,
  };
  const sweeper = new Sweeper(new Capture(receiver), options);
  const attention = new AttentionKeeper([station], options.range, range === '753-793');
  const cycle = async (periodS = 0) => {
    const observation = await sweeper.measure(periodS, attention.current());
    const [{ windows }] = await assess(observation, [station], {}, sweeper);
    attention.update([windows]);
    return { observation, windows };
  };
  return { cycle, sweeper, receiver };
}

it.each([2.4e6, 10e6, 20e6, 61.44e6])(
  'plans two tunings for each frequency, away from DC and the edges, at %d S/s',
  (sampleRateHz) => {
    const { info } = new Capture(new SimulatedReceiver([], demoReceiver(sampleRateHz, 1)));
    const plan = new TuningPlan(info, 0.75);
    const range = parseRange('738-791');
    for (const centers of [plan.cover(range), plan.others(range)]) {
      for (let hz = range.lowHz; hz <= range.highHz; hz += 10e3) {
        const offsets = centers.map((center) => Math.abs(hz - center) / sampleRateHz);
        expect(offsets.filter((offset) => offset > 16 / info.fftSize && offset <= 0.375).length).toBeGreaterThanOrEqual(
          2,
        );
      }
    }
    expect(plan.others(range).filter((hz) => plan.cover(range).includes(hz))).toEqual([]);
  },
);

it.each([2.4e6, 20e6])(
  'passes a clean station on a cheap receiver at %d S/s, with no dip where hops join',
  async (rateHz) => {
    // With the carrier in the same tuning, 8 bits leave a floor about 41 dB under it: too near the limit at 60 dBm.
    const { windows, observation } = await site([carrier()], { rateHz, eirpDbm: 55 }).cycle();
    expect([758, 763, 778, 783].map((low) => verdictAt(windows, low))).toEqual(Array(4).fill('pass'));
    const steps = Array.from({ length: 28 }, (_, step) =>
      db(bandPower(observation, { lowHz: 768.8e6 + step * 3e5, highHz: 769.1e6 + step * 3e5 })),
    );
    expect(Math.max(...steps) - Math.min(...steps)).toBeLessThan(0.8);
  },
);

it('reads a shoulder right across gain steps that are not what they claim', async () => {
  const { cycle, sweeper } = site([carrier({ regrowthDbc: () => -31 })]);
  const { windows } = await cycle();
  expect(sweeper.gainDbAt(765e6)).toBeGreaterThan(sweeper.gainDbAt(773e6));
  expect(windowAt(windows, 778)).toMatchObject({ verdict: 'violation', confirmed: true });
  expect(Math.abs(windowAt(windows, 778).eirpDbm - 29)).toBeLessThan(0.4);
});

it("withdraws what is the receiver's own distortion, and avoids it when the gain is its to choose", async () => {
  const model = {
    ...CHEAP,
    bits: 12,
    distortsAtDb: -24,
    gainErrorDb: 0,
    dcDb: -60,
    spur: { offset: 0.2, levelDb: -90 },
  };
  const fixed = (await site([carrier()], { model, gain: 30 }).cycle()).windows;
  expect(windowAt(fixed, 778)).toMatchObject({
    reason: 'receiver-artifact',
    advice: expect.stringContaining('fell faster'),
  });
  expect(windowAt(fixed, 778).eirpDbm).toBeGreaterThan(27);
  expect(findings((await site([carrier()], { model }).cycle()).windows)).toEqual([]);
});

it('measures a gain step once a carrier has come on, though the first try found none', async () => {
  const on = { load: 0 };
  const { cycle, sweeper } = site([carrier({ regrowthDbc: () => -31, load: () => on.load })], {
    gain: 30,
    model: { ...CHEAP, bits: 12 },
  });
  const { observation } = await cycle();
  expect((await sweeper.recheck(parseRange('778-783'), observation).next()).value.lower).toBeUndefined();
  on.load = 1;
  await cycle();
  expect(windowAt((await cycle()).windows, 778)).toMatchObject({ verdict: 'violation', confirmed: true });
});

it('gives overload only for the hops that clip', async () => {
  const neighbour = carrier({ centerHz: 785.5e6, widthHz: 4.5e6, powerDb: -25 });
  const { windows } = await site([carrier(), neighbour], {
    gain: 30,
    model: { ...CHEAP, bits: 12, spur: { offset: 0.2, levelDb: -90 } },
  }).cycle();
  expect([verdictAt(windows, 783), verdictAt(windows, 763)]).toEqual(['inconclusive overload', 'pass']);
});

it('does not under-read a signal that most tunings miss', async () => {
  // On for 30 ms in every 190, at 35 dBm: the mean is 27. The least of the tunings would read nothing, and pass.
  const burst = { centerHz: 765e6, widthHz: 1e6, powerDb: -73, load: (timeS) => +(timeS % 0.19 < 0.03), seed: 2 };
  const { cycle } = site([carrier(), burst], { rateHz: 20e6 });
  const { windows } = await cycle(4);
  expect(windowAt(windows, 763).verdict).toBe('inconclusive');
  expect(windowAt(windows, 763).eirpDbm).toBeGreaterThan(23.5);
});

it('does not suspect a spur that is known to stay put', async () => {
  const spur = { centerHz: 755e6, widthHz: 1e4, powerDb: -75, load: () => 1, seed: 2 };
  expect(verdictAt((await site([carrier(), spur]).cycle()).windows, 753)).toBe('suspect unattributed');
  expect(verdictAt((await site([carrier(), spur], { traits: { spursHz: [755e6] } }).cycle()).windows, 753)).toBe(
    'inconclusive receiver-artifact',
  );
});

it('spends its time where a verdict is possible, and still gets round to the rest', async () => {
  const { cycle } = site([carrier()], { rateHz: 20e6, range: '470-862' });
  const cycles = [await cycle(2), await cycle(2), await cycle(4), await cycle(4), await cycle(4)].map(
    ({ windows }) => windows,
  );
  const [near, far] = [763, 478].map((low) =>
    cycles.map((windows) => windowAt(windows, low)).filter(({ reason }) => reason !== 'not-covered'),
  );
  expect([near.length, far.length > 0 && far.length < 5, far[0].reason]).toEqual([5, true, 'noise-floor']);
  expect(near[4].revisitS).toBeLessThan(4);
  expect(near[4].observedShare).toBeGreaterThan(3 * far[0].observedShare);
});

it('accuses and passes nothing falsely in a sample of the random sites, where doubting everything fails', async () => {
  const rows = [];
  for (let seed = 900_000; seed < 900_016; seed++) rows.push(...(await trial(seed, { periodS: 0.5 })).rows);
  const [violations, passes, , found, , clean] = score(rows);
  expect([violations.wrong, passes.wrong]).toEqual([[], []]);
  expect(Math.min(found.share, clean.share)).toBeGreaterThanOrEqual(0.75);
  const doubting = score(rows.map((row) => ({ ...row, window: { ...row.window, verdict: 'inconclusive' } })));
  expect(doubting.filter(({ target }) => target).map(({ met }) => met)).toEqual([false, false, false, false]);
});

it.each([
  [567, 'the front end distorts alike at its two top gains'],
  [1_000_803, 'only noise is left at the lower gain'],
  [2_000_155, 'a stray emitter lies in the distortion'],
  [2_000_655, 'distortion rises by a whole step where the gain does by a third'],
  [2_000_078, 'the top gains are heard on distortion alone'],
  [2_000_419, 'a weak carrier lies under the shoulder'],
  [8505, "a stray emitter fills a trough of a neighbour's shoulder"],
  [94, 'the alias of distortion looks like an edge'],
  [5105, "a carrier's edge is seldom busy"],
])('measures the gain steps right and judges nothing falsely at site %d, where %s', async (seed) => {
  const { rows, sweeper, receiver } = await trial(seed, { periodS: 2 });
  const [violations, passes] = score(rows);
  expect([violations.wrong, passes.wrong]).toEqual([[], []]);
  const { ladder } = sweeper.gain;
  const errorsDb = ladder.gainsDb.slice(1).flatMap((gainDb, rung) => {
    const { db: stepDb, measured } = ladder.step(rung);
    return measured ? [Math.abs(stepDb - receiver.trueGainDb(gainDb) + receiver.trueGainDb(gainDb - 6))] : [];
  });
  expect(errorsDb.length).toBeGreaterThan(0);
  expect(Math.max(...errorsDb)).toBeLessThan(0.7);
});

it("confirms a shoulder although one tuning's spur falls on the other's centre", async () => {
  const { window, ownDbm } = (await trial(1_000_333, { periodS: 2 })).rows.find((row) => row.window.lowHz === 753e6);
  expect([window.verdict, Math.abs(window.eirpDbm - ownDbm) < 0.7]).toEqual(['violation', true]);
});
