// The sweep on a simulated receiver, on its own clock.
import { expect, it, vi } from 'vitest';
import { bandPower } from '../../dist/index.js';
import { db, findings, verdictAt, windowAt } from '../support/signals.mjs';
import { sector } from '../support/sites.mjs';
import { CHEAP, carrier, once, REGROWTH, sentDbm, site } from '../support/swept.ts';

it.each([2.4e6, 20e6])(
  'passes a clean station on a cheap receiver at %d S/s, with no dip where hops join',
  async (rateHz) => {
    // With the carrier in the same tuning, 8 bits leave a floor about 41 dB under it: too near the limit at 60 dBm.
    const { windows, observation } = await once([carrier()], { rateHz, eirpDbm: 55 });
    expect([758, 763, 778, 783].map((low) => verdictAt(windows, low))).toEqual(Array(4).fill('pass'));
    const steps = Array.from({ length: 28 }, (_, step) =>
      db(bandPower(observation, { lowHz: 768.8e6 + step * 3e5, highHz: 769.1e6 + step * 3e5 })),
    );
    expect(Math.max(...steps) - Math.min(...steps)).toBeLessThan(0.8);
  },
);

it('reads a shoulder right across gain steps that are not what they claim', async () => {
  const { cycle, sweeper, air } = await site([carrier(REGROWTH)]);
  const { windows } = await cycle();
  expect(sweeper.gainDbAt(765e6)).toBeGreaterThan(sweeper.gainDbAt(773e6));
  expect(windowAt(windows, 778)).toMatchObject({ verdict: 'violation', confirmed: true });
  expect(Math.abs(windowAt(windows, 778).eirpDbm - sentDbm(air, '778-783'))).toBeLessThan(0.4);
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
  const fixed = (await once([carrier()], { model, gain: 30 })).windows;
  expect(windowAt(fixed, 778)).toMatchObject({
    reason: 'receiver-artifact',
    advice: expect.stringContaining('fell faster'),
  });
  expect(windowAt(fixed, 778).eirpDbm).toBeGreaterThan(27);
  expect(findings((await once([carrier()], { model })).windows)).toEqual([]);
});

it('gives overload only for the hops that clip', async () => {
  const neighbour = carrier({ centerHz: 785.5e6, resourceBlocks: 25, powerDb: -25 });
  const { windows } = await once([carrier(), neighbour], {
    gain: 30,
    model: { ...CHEAP, bits: 12, spur: { offset: 0.2, levelDb: -90 } },
  });
  expect([verdictAt(windows, 783), verdictAt(windows, 763)]).toEqual(['inconclusive overload', 'pass']);
});

it('does not suspect a spur that is known to stay put', async () => {
  const spur = { centerHz: 755e6, widthHz: 0, powerDb: -75, seed: 2 };
  expect(verdictAt((await once([carrier(), spur])).windows, 753)).toBe('suspect unattributed');
  expect(verdictAt((await once([carrier(), spur], { traits: { spursHz: [755e6] } })).windows, 753)).toBe(
    'inconclusive receiver-artifact',
  );
});

it("leaves its one tuning just once for the receiver's own spur, and still suspects one in the air", async () => {
  const inAir = { centerHz: 766.3e6, widthHz: 0, powerDb: -70, seed: 2 };
  const model = { bits: 12, imageDb: -60, spur: { offset: 0.2, levelDb: -40 } };
  const options = { rateHz: 40e6, centerHz: 773e6, gain: 30, model, pick: () => +isOn };
  let isOn = false;
  const { cycle, receiver } = await site([[carrier()], [carrier(), inAir]], options);
  const tune = vi.spyOn(receiver, 'tune');
  await cycle(0.1);
  expect(tune).toHaveBeenCalledWith(773.05e6);
  tune.mockClear();
  const { windows } = await cycle(0.1);
  expect([tune.mock.calls, verdictAt(windows, 778)]).toEqual([[[773e6]], 'inconclusive receiver-artifact']);
  isOn = true;
  expect(verdictAt((await cycle(0.1)).windows, 763)).toBe('suspect unattributed');
});

const GOOD = { bits: 12, imageDb: -40, gainErrorDb: 1 };
const between = (own, load) => [
  sector(own),
  ...[763e6, 783e6].map((centerHz, index) =>
    sector({ centerHz, load, pci: 20 + index, seed: 20 + index, delayS: 0.0013 }),
  ),
];

it('ties regrowth between two loaded neighbours, and confirms it at two gains', async () => {
  const { cycle, air } = await site(between({ fault: { ...REGROWTH.fault, dbc: -24 } }, 1), {
    rateHz: 20e6,
    model: GOOD,
  });
  const { windows, signal } = await cycle();
  expect(signal.cell).toMatchObject({ technology: 'lte', pci: 5, resourceBlocks: 50 });
  expect(windowAt(windows, 778)).toMatchObject({ verdict: 'violation', reason: 'coherent', confirmed: true });
  expect(Math.abs(windowAt(windows, 778).eirpDbm - sentDbm(air, '778-783'))).toBeLessThan(1.5);
});

it('gates every busy downlink window, at 800 MHz too, and not only those beside the block', async () => {
  const at800 = sector({ centerHz: 796e6, load: 0.1, pci: 30, seed: 30, delayS: 0.0021 });
  const { windows } = await once([...between({}, 0.1), at800], {
    rateHz: 20e6,
    range: '748-806',
    model: { ...GOOD, aliasDb: -70, imageDb: -60, spur: { offset: 0.2, levelDb: -100 } },
  });
  const lows = [758, 763, 778, 783, 791, 796];
  expect(lows.filter((low) => windowAt(windows, low).gated)).toEqual(lows);
});

it("does not take the receiver's own distortion under a neighbour for the station's", async () => {
  const emitters = between({}, 0).map((one, index) => (index > 0 ? { ...one, powerDb: -58 } : one));
  const { windows } = await once(emitters, {
    rateHz: 20e6,
    gain: 30,
    eirpDbm: 66,
    model: { ...GOOD, distortsAtDb: -23 },
  });
  expect(findings(windows)).toEqual([]);
});

it("names the cell with a dongle whose clock is far out, corrects for that, and passes in the neighbours' silences", async () => {
  const emitters = between({}, 0).map((one, index) => (index > 0 ? { ...one, powerDb: -54 } : one));
  const { cycle } = await site(emitters, { eirpDbm: 55, model: { ...GOOD, bits: 8, clockPpm: 83.3 } });
  await cycle();
  const { windows, signal, observation } = await cycle();
  expect([signal.cell.pci, signal.cell.resourceBlocks]).toEqual([5, null]);
  expect(observation.clockErrorPpm).toBeCloseTo(83.33, 0);
  expect([763, 778].map((low) => windowAt(windows, low))).toMatchObject(
    Array(2).fill({ verdict: 'pass', gated: true }),
  );
});

it('takes off the noise of an empty tuning, but not where the uplink is full', async () => {
  const options = { rateHz: 20e6, model: { ...GOOD, noiseDbPerHz: -153 } };
  const noiseOff = ({ working }) => working.bounds.find(({ evidence }) => evidence === 'total').terms.noise;
  const quiet = windowAt((await once([carrier()], options)).windows, 778);
  expect([quiet.floorDbm > 19, quiet.verdict, noiseOff(quiet) < 0]).toEqual([true, 'pass', true]);

  const jammer = { centerHz: 718e6, widthHz: 26e6, powerDb: -72, seed: 2 };
  const jammed = windowAt((await once([carrier(), jammer], options)).windows, 778);
  expect([jammed.reason, noiseOff(jammed)]).toEqual(['noise-floor', undefined]);
});

it('listens to the traffic for the rest of a period', async () => {
  const receiver = await site(between({}, 0.2), { rateHz: 20e6, model: GOOD, range: '763-783' });
  await receiver.cycle();
  const { account } = await receiver.cycle(4);
  const seconds = account.site.looks.reduce((total, { frames }) => total + frames.seconds, 0);
  expect([seconds > 1.3, Math.abs(account.site.spanS - 4) < 0.3]).toEqual([true, true]);
});

it('keeps a real spur under a neighbour from cycle to cycle at 10 MS/s', async () => {
  const fault = { kind: 'line', dbc: -25, offsetHz: 7.3e6, onAll: true };
  const { cycle } = await site(between({ fault }, 0.5), { rateHz: 10e6, model: GOOD, range: '763-783' });
  for (let count = 0; count < 3; count++)
    expect(windowAt((await cycle()).windows, 778)).toMatchObject({ verdict: 'suspect', confirmed: true });
});

it('finds nothing at a healthy, crowded site at 2.4 MS/s', async () => {
  const cells = between({ load: 0.6 }, 0.3).map((one) => ({ ...one, antennas: 2, aclrDb: 45, crestDb: 8 }));
  const { cycle } = await site(cells, { range: '763-783' });
  expect([...findings((await cycle()).windows), ...findings((await cycle()).windows)]).toEqual([]);
});
