// What follows the station's traffic, and all that may pass for it. Each site is half a second, with two antennas to a sector.
import { expect, it } from 'vitest';
import { trial } from '../../bench/verdicts/trial.mjs';
import { parseRange } from '../../dist/index.js';
import { demoReceiver } from '../../dist/simulator/demo.js';
import { sector } from '../support/sites.mjs';

const cell = (centerMHz, load, more) => ({
  ...sector({ centerHz: centerMHz * 1e6, pci: centerMHz % 504, seed: centerMHz, antennas: 2, load, crestDb: 8 }),
  block: parseRange(`${centerMHz - 5}-${centerMHz + 5}`),
  traffic: { burstiness: 0.9, seed: centerMHz },
  aclrDb: 52,
  floorAclrDb: 62,
  ...more,
});
const faulty = { state: 'faulty', fault: { kind: 'compression', smoothness: 1.5, dbc: -20, onAll: true } };
const overdriven = (dbc) => ({ ...faulty, fault: { ...faulty.fault, dbc } });
const following = { traffic: { burstiness: 0.9, seed: 783, follows: { seed: 773, correlation: 0.97 } } };

/** The windows of the first cell, each with its truth. */
async function judged(emitters, receiver, options) {
  const scene = {
    emitters,
    stations: [{ block: emitters[0].block, antennas: emitters[0].antennas, eirpDbm: 62 }],
    receiver: { ...demoReceiver(61.44e6, 7), distortsAtDb: 20, ...receiver },
  };
  const rows = await trial(scene, { mode: 'file', seconds: 0.48, ...options });
  return Object.fromEntries(rows.map(({ lowHz, cycles }) => [lowHz / 1e6, cycles.at(-1)]));
}

it('proves two faulty amplifiers under a neighbour, and estimates them at full load', async () => {
  const { 778: window } = await judged([cell(773, 0.4, faulty), cell(783, 0.3)]);
  expect([window.verdict, window.reason]).toEqual(['violation', 'correlated']);
  expect(window.trueDbm - window.leastDbm).toSatisfy((underDb) => underDb > 0 && underDb < 4);
  // The fault is 20 dB under 62 dBm.
  expect(Math.abs(window.fullLoadDbm - 42)).toBeLessThan(2);
});

it('proves them from the guard band under a neighbour that is never silent', async () => {
  const neighbour = cell(783, 0.7, { powerDb: -54, traffic: { burstiness: 0, seed: 3 } });
  const { 778: window } = await judged([cell(773, 0.5, { ...faulty, antennas: 4 }), neighbour], {}, { seconds: 0.16 });
  expect([window.verdict, window.reason]).toEqual(['violation', 'correlated']);
  expect(window.leastDbm).toBeLessThan(window.trueDbm);
});

it('finds the silences of a neighbour whose symbols are half as long', async () => {
  const short = { technology: 'nr', spacingHz: 30e3, resourceBlocks: 24, syncSubcarrier: 0 };
  const { 778: window } = await judged([cell(773, 0.4, overdriven(-24)), cell(783, 0.1, { ...short, powerDb: -38 })]);
  expect([window.verdict, window.reason]).toEqual(['violation', 'correlated']);
  expect(window.trueDbm - window.leastDbm).toSatisfy((underDb) => underDb > 0 && underDb < 5);
});

it('proves them with a receiver that stays on one tuning, and leaves it only for the second gain', async () => {
  const receiver = { ...demoReceiver(24e6, 7), bits: 8, distortsAtDb: 20 };
  const live = { mode: 'live', cycles: 2, periodS: 2, centerHz: 775.6e6 };
  const { 778: window } = await judged([cell(773, 0.4, { ...faulty, antennas: 4 }), cell(783, 0.3)], receiver, live);
  expect([window.verdict, window.reason, window.confirmed]).toEqual(['violation', 'correlated', true]);
});

it("gives no pass where one amplifier's bursts close the gate on themselves", async () => {
  const fault = { kind: 'compression', smoothness: 2.8, dbc: -20, onAll: false };
  const own = cell(773, 0.08, { antennas: 4, state: 'faulty', fault, spells: { lengthS: 0.09, share: 0.5 } });
  const { 778: window } = await judged([own, cell(783, 0.3, { powerDb: -45 })]);
  const { evidence, eirpDbm } = window.working.most;
  expect([window.isOver, window.verdict === 'pass', evidence]).toEqual([true, false, 'silences']);
  expect(eirpDbm).toBeGreaterThan(window.trueDbm);
});

it('takes off no more distortion than an empty part of the recording allows, and no less than there is', async () => {
  // The traffic of these two neighbours, which mirror each other, also looks like I and Q out of step for a moment.
  const site = [cell(773, 0.6, overdriven(-26)), cell(783, 0.5), cell(763, 0.5)];
  const distortionShare = async (distortsAtDb) => {
    const { 778: window } = await judged(site, { distortsAtDb, noiseDbPerHz: -180 });
    const { measured, terms } = window.working.bounds.find(({ evidence }) => evidence === 'traffic');
    return -(terms.distortion ?? 0) / measured;
  };
  expect(await distortionShare(20)).toBeLessThan(0.02);
  // Its shoulders then lie 40 dB under a lone carrier, and three carriers make several times as much.
  expect(await distortionShare(-14)).toBeGreaterThan(0.05);
});

it("passes a free window in the silences of a faulty carrier beside it, but not for the station's own fault", async () => {
  const beside = cell(783, 0.2, overdriven(-26));
  const quiet = { noiseDbPerHz: -180 };
  const { 788: window } = await judged([cell(763, 0.4, { traffic: { burstiness: 0.3, seed: 1 } }), beside], quiet);
  const total = window.working.bounds.find(({ evidence }) => evidence === 'total');
  expect([window.verdict, window.gated, total.measured > 10 * window.working.budget.station[1]]).toEqual([
    'pass',
    true,
    true,
  ]);
  const { 788: own } = await judged([beside, cell(763, 0.4)], quiet);
  expect([own.isOver, own.verdict === 'pass']).toEqual([true, false]);
});

it.each([
  ['idle networks in step, one of them faulty', [cell(773, 0), cell(783, 0, faulty), cell(763, 0)]],
  ["the same operator's other carrier", [cell(773, 0.3), cell(783, 0.3, following)]],
  ['that carrier when it is faulty', [cell(773, 0.3), cell(783, 0.3, { ...following, ...faulty })]],
  [
    'a faulty neighbour on the other side, which follows',
    [cell(773, 0.3), cell(763, 0.3, { ...following, ...faulty })],
  ],
  [
    "a strong neighbour's pedestal, which comes and goes in the station's block too",
    [
      cell(773, 0.1, { powerDb: -68 }),
      cell(783, 0, {
        state: 'faulty',
        fault: { kind: 'pedestal', dbc: -9, onAll: true },
        spells: { lengthS: 0.06, share: 0.4 },
      }),
    ],
  ],
  [
    "a faulty neighbour's regrowth that fills a weak station's block, in which the receiver's DC is stronger still",
    [cell(773, 0.15, { powerDb: -70, antennas: 4 }), cell(783, 0.75, { ...overdriven(-29), antennas: 1 })],
    { dcDb: -20 },
  ],
  ['a receiver that is just as linear as assumed', [cell(773, 0.5)], { distortsAtDb: -14 }],
])('ties nothing to a healthy station for %s', async (_, emitters, receiver) => {
  const windows = Object.values(await judged(emitters, receiver));
  expect(windows.filter(({ verdict, reason }) => verdict === 'violation' || reason === 'correlated')).toEqual([]);
  // There is something to get wrong.
  expect(windows.some(({ working, limitDbm }) => working?.most?.eirpDbm > limitDbm - 3)).toBe(true);
});
