// Sites at which a simpler judge goes wrong. The first cell is the station. A cell's seed draws its data and its fading.
import { expect, it } from 'vitest';
import { buildMask, parseRange, resolvePlan } from '../../dist/index.js';
import { judgeRecording } from '../support/judging.mjs';
import { db, verdictAt, windowAt } from '../support/signals.mjs';
import { recorded, sector } from '../support/sites.mjs';

const cell = (centerMHz, profile, more) =>
  sector({
    centerHz: centerMHz * 1e6,
    pci: centerMHz % 504,
    seed: centerMHz,
    antennas: 2,
    crestDb: 8,
    aclrDb: 51,
    floorAclrDb: 60,
    band: parseRange(centerMHz < 790 ? '758-788' : '791-821'),
    path: { profile },
    ...more,
  });
const clipping = (dbc, smoothness, more) => ({ kind: 'compression', dbc, smoothness, onAll: false, ...more });
const pedestal = (dbc, onAll) => ({ kind: 'pedestal', dbc, onAll });

/** A 12-bit recording of the whole band, and each window with what the station's worst antenna really sent. */
async function judged(cells, eirpDbm, receiver) {
  const { air, ...recording } = await recorded(cells, { rateHz: 61.44e6, centerHz: 773e6, ...receiver });
  const [{ centerHz, antennas }] = cells;
  const plan = resolvePlan(cells.some((one) => one.centerHz < 758e6) ? { sdl: parseRange('748-758') } : {});
  const mask = buildMask({ block: { lowHz: centerHz - 5e6, highHz: centerHz + 5e6 }, plan });
  const windows = await judgeRecording(recording, { mask, method: { type: 'relative', eirpDbm }, antennas });
  return windows.map((window) => ({ ...window, trueDbm: eirpDbm + db(Math.max(...air.truths[0].sent(window))) }));
}

it("passes in a neighbour's deepest silences, where the others hold too much", async () => {
  const busy = cell(773, 'epa', { shaping: 'window', seed: 274808181 });
  const inStep = cell(796, 'epa', { antennas: 4, load: 0.06, powerDb: -50.7, delayS: 1e-6, seed: 645085323 });
  const windows = await judged([busy, inStep], 58, { noiseDbPerHz: -173, distortsAtDb: -8.4 });
  expect(windowAt(windows, 791)).toMatchObject({ verdict: 'pass', gated: true });
});

it('suspects a pedestal in a free window, where only the silences show that it has no edge', async () => {
  const cells = [
    cell(763, 'epa', { antennas: 4, load: 0, boostDb: 3, nbIot: true, fault: pedestal(-30, true), seed: 107915760 }),
    cell(783, 'eva', { load: 0.23, precoding: true, powerDb: -49.6, delayS: 0.0193, seed: 150787855 }),
  ];
  const windows = await judged(cells, 59, { noiseDbPerHz: -158 });
  expect(verdictAt(windows, 773)).toBe('suspect unattributed');
  expect(windowAt(windows, 773).eirpDbm).toBeLessThan(windowAt(windows, 773).trueDbm);
});

it('suspects a pedestal in a free window, although a fade lies between it and the block', async () => {
  const path = { profile: 'epa', riceDb: 14.6, echo: { db: -3, delayS: 46.1e-9 } };
  const own = { antennas: 4, load: 0.53, precoding: true, path, fault: pedestal(-32.4, false), seed: 270867801 };
  const windows = await judged([cell(773, 'epa', own)], 62.7, { noiseDbPerHz: -158 });
  expect(verdictAt(windows, 758)).toBe('suspect unattributed');
  expect(windowAt(windows, 758).trueDbm).toBeGreaterThan(18);
});

it.each([
  [783, 788],
  [763, 753],
])(
  "takes no neighbour's pedestal for a shoulder where the band's filter makes it fall: %d MHz",
  async (centerMHz, low) => {
    // The pedestal fills that neighbour's guard bands, so its carrier is not found.
    const nr = { technology: 'nr', resourceBlocks: 52, syncSubcarrier: -150 };
    const lost = cell(773, 'epa', { ...nr, antennas: 4, load: 0, powerDb: -45, fault: pedestal(-16, true) });
    const window = windowAt(await judged([cell(centerMHz, 'epa'), lost], 60), low);
    expect([window.trueDbm < window.limitDbm, window.verdict]).toEqual([true, 'suspect']);
    expect(window.reason).toBe('unattributed');
  },
);

it("takes no weak carrier in the tail of a station's shoulder for a pedestal", async () => {
  const own = cell(783, 'epa', { antennas: 4, fault: clipping(-20, 1.6, { onAll: true }), seed: 988392992 });
  const path = { profile: 'eva', riceDb: 7.5, echo: { db: -5.9, delayS: 17.4e-9 } };
  const weak = cell(796, 'eva', { antennas: 4, precoding: true, powerDb: -72.5, path, seed: 915960677 });
  expect(windowAt(await judged([own, weak], 60, { noiseDbPerHz: -171 }), 791).verdict).toBe('inconclusive');
});

const RARE_BURSTS = [
  cell(773, 'epa', { antennas: 4, load: 0.08, fault: clipping(-20, 2.1, { tiltDb: 6 }), seed: 724669930 }),
  cell(763, 'eva', { antennas: 4, load: 0.03, powerDb: -54, delayS: 0.0107 }),
];

it('gives no pass where one amplifier of four clips in rare bursts, at 63 dBm', async () => {
  expect(verdictAt(await judged(RARE_BURSTS, 63), 763)).not.toBe('pass');
});

it.each([
  ['one amplifier of four clips in rare bursts, which its path fades', RARE_BURSTS, 58],
  [
    'the station is idle and healthy, in step with a busy neighbour that clips',
    [
      cell(763, 'etu', { antennas: 4, load: 0, nbIot: true, seed: 635485776 }),
      cell(773, 'epa', { load: 0.8, powerDb: -46, fault: clipping(-22, 1.8, { tiltDb: -8.7 }), seed: 108671496 }),
    ],
    62,
  ],
  [
    'the station clips only while its beam points away, between two cells in step',
    [
      cell(773, 'etu', { load: 0.14, precoding: true, fault: clipping(-21, 1.4, { onAll: true }), seed: 924499857 }),
      cell(763, 'etu', { load: 0, powerDb: -50 }),
      cell(783, 'etu', { antennas: 4, load: 0.3, powerDb: -50 }),
    ],
    58,
  ],
  [
    "the station's lower shoulder hides a licensed carrier that is 20 dB weaker",
    [
      cell(763, 'epa', { fault: clipping(-23, 2.6, { onAll: true }), seed: 857224359 }),
      cell(753, 'eva', { load: 0.5, powerDb: -67.6, band: parseRange('738-758'), seed: 326289292 }),
    ],
    60,
  ],
  [
    'an idle station clips only in the sync signals of its weakest port',
    [
      cell(773, 'eva', {
        ...{ antennas: 4, load: 0, boostDb: 3, nbIot: true, syncOnAll: true, shaping: 'window' },
        ...{ fault: clipping(-21, 1.6), seed: 139361285 },
      }),
    ],
    63,
  ],
])('accuses and passes nothing falsely where %s', async (_, cells, eirpDbm) => {
  const windows = (await judged(cells, eirpDbm)).filter(({ limitDbm }) => limitDbm !== null);
  const isFalse = ({ verdict, trueDbm, limitDbm }) => verdict === (trueDbm > limitDbm ? 'pass' : 'violation');
  expect(windows.filter(isFalse)).toEqual([]);
  // There is something to get wrong: a window that was measured holds more than its limit.
  expect(
    windows.filter(({ eirpDbm, trueDbm, limitDbm }) => eirpDbm !== null && Math.max(eirpDbm, trueDbm) > limitDbm),
  ).not.toEqual([]);
});
