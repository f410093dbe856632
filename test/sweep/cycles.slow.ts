// The sweep on a simulated receiver, over several cycles.
import { expect, it } from 'vitest';
import { parseRange } from '../../dist/index.js';
import { findings, verdictAt, windowAt } from '../support/signals.mjs';
import { nrSector, sector } from '../support/sites.mjs';
import { CHEAP, carrier, REGROWTH, site } from '../support/swept.ts';

it('backs out of a front end that is saturated from outside the passband, whose products follow the gain', async () => {
  // The duplex gap is empty, so the gain rises there until the carriers at 763 and 796 MHz saturate the front end.
  const band = parseRange('758-788');
  const emitters = [sector({ centerHz: 763e6, band }), sector({ centerHz: 796e6, pci: 30, seed: 30, load: 0.75 })];
  const model = { bits: 8, noiseDbPerHz: -179, distortsAtDb: -0.6, imageDb: -40, aliasDb: -53 };
  const { cycle } = await site(emitters, { rateHz: 20e6, range: '738-773', block: '758-768', model });
  await cycle();
  const { windows } = await cycle();
  expect([738, 743].map((low) => windowAt(windows, low).verdict)).toEqual(Array(2).fill('inconclusive'));
});

it("does not take a lightly loaded carrier's bursts for distortion, which would lower the gain", async () => {
  const gainsDb = async (pick) => {
    const model = { ...CHEAP, bits: 12 };
    const { cycle, sweeper } = await site([[sector({ load: 0 })], [sector()]], { rateHz: 20e6, model, pick });
    await cycle();
    return [768, 770, 773, 776, 778].map((mhz) => sweeper.gainDbAt(mhz * 1e6));
  };
  const [steady, bursty] = [await gainsDb(() => 1), await gainsDb((timeS) => +(timeS % 0.071 < 0.012))];
  expect(Math.min(...bursty)).toBeGreaterThanOrEqual(Math.min(...steady));
});

it('measures a gain step once a carrier has come on, though the first try found none', async () => {
  const on = { load: 0 };
  const { cycle, sweeper } = await site([[], [carrier(REGROWTH)]], {
    pick: () => on.load,
    gain: 30,
    model: { ...CHEAP, bits: 12 },
  });
  await cycle();
  expect((await sweeper.recheck(parseRange('778-783')).next()).done).toBe(true);
  on.load = 1;
  await cycle();
  expect(windowAt((await cycle()).windows, 778)).toMatchObject({ verdict: 'violation', confirmed: true });
});

it('does not under-read a signal that most tunings miss', async () => {
  // On for 30 ms in every 190, at 35 dBm: the mean is 27. The least of the tunings would read nothing, and pass.
  const burst = { centerHz: 765e6, widthHz: 1e6, powerDb: -73, seed: 2 };
  const { cycle } = await site([[carrier()], [carrier(), burst]], {
    rateHz: 20e6,
    pick: (timeS) => +(timeS % 0.19 < 0.03),
  });
  const { windows } = await cycle(4);
  expect(windowAt(windows, 763).verdict).toBe('inconclusive');
  expect(windowAt(windows, 763).eirpDbm).toBeGreaterThan(23.5);
});

it('spends its time where a verdict is possible, and still gets round to the rest', async () => {
  const { cycle } = await site([carrier()], { rateHz: 20e6, range: '470-862' });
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

it('takes far windows in turn on a dongle, nearest first, but one with a finding in every cycle', async () => {
  const stray = { centerHz: 750.5e6, widthHz: 1e6, powerDb: -75, seed: 2 };
  const { cycle } = await site([carrier(), stray], { range: '738-811', model: { ...CHEAP, bits: 12 } });
  const seen = [];
  for (let count = 0; count < 4; count++) seen.push((await cycle(1)).windows);
  const cyclesWith = (low) =>
    seen.flatMap((windows, at) => (windowAt(windows, low).reason === 'not-covered' ? [] : at));
  expect([778, 748, 806].map(cyclesWith)).toEqual([[0, 1, 2, 3], [2, 3], []]);
  expect(verdictAt(seen[3], 748)).toBe('suspect unattributed');
});

it.each([
  ['an idle cell alone, on 8 bits', [{ load: 0, antennas: 2 }], 8],
  ['a partly loaded NR cell beside a busy one, on 12 bits', [{ ...nrSector(), load: 0.3 }, { centerHz: 783e6 }], 12],
  [
    'three fading carriers of unequal strength and load, on 8 bits',
    [{ load: 0.3 }, { centerHz: 763e6, load: 0.05, powerDb: -40 }, { centerHz: 783e6, load: 0.7, powerDb: -60 }],
    8,
  ],
])('measures gain steps that are 1.5 dB off, and accuses no one, from %s', async (_, cells, bits) => {
  const emitters = cells.map((cell, at) =>
    sector({ aclrDb: 52, path: { profile: 'eva' }, pci: at, seed: at, ...cell }),
  );
  const model = { bits, gainErrorDb: 1.5, distortsAtDb: -5 };
  const { cycle, sweeper, receiver } = await site(emitters, { rateHz: 20e6, range: '738-793', model });
  expect(findings((await cycle()).windows)).toEqual([]);
  const { table } = sweeper.gain;
  const errorsDb = table.gainsDb.slice(1).flatMap((gainDb, gainIndex) => {
    const { db: stepDb, basis } = table.step(gainIndex);
    return basis === 'measured'
      ? [Math.abs(stepDb - receiver.trueGainDb(gainDb) + receiver.trueGainDb(gainDb - 6))]
      : [];
  });
  expect(errorsDb.length).toBeGreaterThan(0);
  expect(Math.max(...errorsDb)).toBeLessThan(0.7);
});
