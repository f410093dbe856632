import { expect, it } from 'vitest';
import { followingLoadDb, repairIn } from '../../dist/incidents/repair.js';

const range = (lowMHz) => ({ lowHz: lowMHz * 1e6, highHz: (lowMHz + 5) * 1e6 });
const BLOCK = { lowHz: 768e6, highHz: 778e6, element: 'in-block', limitDbm: null };
const hidden = (lowMHz, limitDbm, ...following) => ({
  ...range(lowMHz),
  ...{ bandwidthHz: 5e6, limitDbm, verdict: 'inconclusive', working: { following } },
});
const FAULT_LOAD_DB = -3;

it.each([
  ['at the same load', { mostDbm: 21, loadDb: -3, spanS: 60 }, 21],
  ['at a higher load, with no credit for it', { mostDbm: 21, loadDb: 0, spanS: 60 }, 21],
  ['at 2 dB less load, raised by the cube', { mostDbm: 15, loadDb: -5, spanS: 60 }, 21],
  ['not if the cube takes it over the limit', { mostDbm: 17, loadDb: -5, spanS: 60 }, undefined],
  ['not at under half the load', { mostDbm: 0, loadDb: -6.5, spanS: 60 }, undefined],
  ['not over a span that reaches back to the fault', { mostDbm: 0, loadDb: -3, spanS: 600 }, undefined],
])('shows a repair %s', (_, following, expectedDbm) => {
  const shown = repairIn([range(778)], [BLOCK, hidden(778, 22, following)], FAULT_LOAD_DB, 100);
  expect(shown?.[0].followingDbm).toBe(expectedDbm);
});

it('bounds a far window by a nearer one, and never a near one by a further', () => {
  const low = { mostDbm: 17, loadDb: -3, spanS: 60 };
  expect(repairIn([range(783)], [BLOCK, hidden(778, 22, low), hidden(783, 18)], FAULT_LOAD_DB)).toHaveLength(1);
  expect(repairIn([range(778)], [BLOCK, hidden(778, 22), hidden(783, 18, low)], FAULT_LOAD_DB)).toBeUndefined();
});

it('knows the load of a suspect that follows the traffic, though nothing is proven of it', () => {
  const suspect = (reason) => ({ verdict: 'suspect', reason, working: { loadDb: -4, bounds: [] } });
  expect(['correlated', 'coherent', 'unattributed'].map((reason) => followingLoadDb(suspect(reason)))).toEqual([
    -4,
    -4,
    undefined,
  ]);
});
