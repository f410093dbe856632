import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { buildMask, parseRange } from '../../dist/index.js';
import { CellWatch } from '../../dist/measurement/cell-watch.js';
import { layoutOf, Tallier } from '../../dist/measurement/tallier.js';
import { tallyExcerpt } from '../../dist/recordings/tally-excerpt.js';
import { demoReceiver } from '../../dist/simulator/demo.js';
import { SimulatedReceiver } from '../../dist/simulator/receiver.js';
import { watch } from '../support/judging.mjs';
import { airOf, record, sector } from '../support/sites.mjs';

const stations = ['768-778', '778-788'].map((block) => ({
  mask: buildMask({ block: parseRange(block) }),
  method: { type: 'relative', eirpDbm: 60 },
}));

/** In which turn of the event loop each snapshot was read for each block. */
async function turnsOfReadings(work) {
  let [turn, isDone] = [0, false];
  const turns = [];
  const { search } = CellWatch.prototype;
  const spy = vi.spyOn(CellWatch.prototype, 'search').mockImplementation(function (...args) {
    turns.push(turn);
    return search.apply(this, args);
  });
  const done = nextTurn()
    .then(work)
    .finally(() => {
      isDone = true;
    });
  for (; !isDone; turn++) await nextTurn();
  await done.finally(() => spy.mockRestore());
  return turns;
}

it('lets the page be served between any two readings of a snapshot, live and from a recording', async () => {
  const air = airOf([sector(), sector({ centerHz: 783e6, pci: 30, seed: 30 })], 0.04);
  const receiver = new SimulatedReceiver(() => air, demoReceiver(20e6, 7));
  const { cycle } = await watch(receiver, stations, { range: parseRange('763-788') });
  const { observation } = await cycle();
  const snapshot = { ...(await record(air, demoReceiver(20e6, 7), 778e6)), scale: 1, isClipped: false };
  const excerpt = {
    observation: { ...observation, snapshots: [snapshot, snapshot] },
    frames: new Map(),
    stream: snapshot,
  };
  const [layout, tallier] = [layoutOf(stations.map(({ mask }) => mask)), new Tallier()];
  tallier.nextCycle(layout);

  for (const work of [cycle, () => tallyExcerpt(excerpt, layout, tallier)]) {
    const turns = await turnsOfReadings(work);
    expect(turns.length).toBeGreaterThanOrEqual(4);
    expect(new Set(turns).size).toBe(turns.length);
  }
});
