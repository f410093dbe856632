// What lies between a cycle and the database: the log on the disk, and memory.

import { closeSync, cpSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { newIncident } from '../../dist/incidents/incident.js';
import { buildMask, parseRange } from '../../dist/index.js';
import { Database } from '../../dist/store/database.js';
import { Journal } from '../../dist/store/journal.js';
import { JournalKeeper } from '../../dist/store/keeper.js';
import { MOST_HELD } from '../../dist/store/pending.js';
import { marginsOf, waterfallOf } from '../../dist/store/views.js';
import { SYSTEM_CLOCK } from '../../dist/system/clock.js';
import { entryOf, madeUpCycle } from '../support/journal.mjs';
import { scratch } from '../support/processes.mjs';
import { windowAt } from '../support/signals.mjs';

const MASKS = [buildMask({ block: parseRange('758-768') })];
const START = Date.parse('2026-01-01T00:00:00Z');
const ALL = { fromMs: START, toMs: START + 3.6e7 };
const KEEP = { keepCyclesS: 1e9, keepHistoryS: 1e9, maxBytes: 1e9, minFreeBytes: 0 };

const cycleAt = (index) => madeUpCycle(MASKS, START + 10_000 * index);
const pointsOf = ({ timeMs }) => [`cycle ${(timeMs - START) / 10_000}`];
const points = [{ output: 'db', kind: 'points', body: 'health', withCycle: true }];
const bodies = ({ outbox }, ...args) => outbox.peek(...args).map((parcel) => outbox.read(parcel));

function running(cycles) {
  const folder = scratch();
  const keeper = new JournalKeeper(folder, SYSTEM_CLOCK, pointsOf);
  for (let index = 0; index < cycles; index++) keeper.commit(entryOf(cycleAt(index), { messages: points }), KEEP);
  /** The folder as a kill would leave it now. */
  const killed = () => {
    const copy = scratch();
    cpSync(folder, copy, { recursive: true });
    return copy;
  };
  return { folder, keeper, killed };
}

it('keeps the working of findings alone, in the log and in the database, and reports all of it', () => {
  const { folder, keeper, killed } = running(1);
  const cycle = madeUpCycle(MASKS, START + 10_000, { violates: true });
  const { windows } = cycle.stations[0];
  for (const window of windows) Object.assign(window, { spanS: 10, working: { received: window.lowHz } });
  Object.assign(windowAt(windows, 768), { verdict: 'suspect', reason: 'unattributed' });
  const [reported] = keeper.commit(entryOf(cycle), KEEP);
  expect(reported.stations[0].windows.filter(({ working }) => working)).toHaveLength(windows.length);
  const logged = killed();
  keeper.close();
  for (const place of [logged, folder]) {
    const stored = [...Journal.read(place).history.cycles(ALL)][1].stations[0].windows;
    expect(stored.flatMap(({ working }) => working?.received ?? [])).toEqual([753e6, 768e6]);
    expect(stored.map(({ spanS }) => spanS)).toEqual(windows.map(() => 10));
  }
});

it('has a cycle and its points on disk when it is reported, although the database has not got them', () => {
  const { keeper, killed } = running(5);
  const cycles = [0, 1, 2, 3, 4].map(cycleAt);
  expect([
    keeper.journal.db.number('SELECT count(*) FROM cycles'),
    [...Journal.read(killed()).history.cycles(ALL)],
  ]).toEqual([1, cycles]);
  const after = new JournalKeeper(killed(), SYSTEM_CLOCK, pointsOf);
  expect([[...after.journal.history.cycles(ALL)], bodies(after.journal, 'db', 9), after.takeLosses()]).toEqual([
    cycles,
    cycles.map((_, index) => `health\ncycle ${index}`),
    [],
  ]);
});

it('loses only the cycle whose write was torn', () => {
  const folder = running(5).killed();
  const fd = openSync(`${folder}/recent.log`, 'r+');
  writeSync(fd, Buffer.alloc(100, 0xff), 0, 100, 4 * 4096 + 512);
  closeSync(fd);
  expect([...new JournalKeeper(folder, SYSTEM_CLOCK).journal.history.cycles(ALL)]).toEqual([0, 1, 2, 3].map(cycleAt));
});

it('stores nothing twice after a kill between the database and the log', () => {
  const { folder, keeper, killed } = running(5);
  const log = readFileSync(`${folder}/recent.log`);
  keeper.flush();
  const copy = killed();
  writeFileSync(`${copy}/recent.log`, log);
  const after = new JournalKeeper(copy, SYSTEM_CLOCK, pointsOf);
  after.flush();
  expect([
    after.journal.history.countCycles(ALL, 99),
    after.journal.outbox.counts('db').depth,
    after.takeLosses(),
  ]).toEqual([5, 5, []]);
});

it('announces a loss even if it is killed before its first cycle', () => {
  const folder = running(2).killed();
  writeFileSync(`${folder}/journal.db`, '');
  new JournalKeeper(folder, SYSTEM_CLOCK).close();
  const again = new JournalKeeper(folder, SYSTEM_CLOCK);
  expect(again.takeLosses()).toEqual([expect.stringContaining('emptied')]);
  again.close();
  expect(new JournalKeeper(folder, SYSTEM_CLOCK).takeLosses()).toEqual([]);
});

it('reads the same before and after it stores', () => {
  const { keeper } = running(70);
  const { journal } = keeper;
  const incident = (id, state) => ({ ...newIncident(id, '2026-01-01T00:00:00.000Z', 'p', 'violation'), state });
  keeper.commit(entryOf(undefined, { incidents: [incident('a', 'open'), incident('b', 'open')] }), KEEP);
  for (const index of [70, 3.5, 72])
    keeper.commit(entryOf(cycleAt(index), { incidents: [incident('c', 'open'), incident('a', 'resolved')] }), KEEP);
  const views = () => [
    journal.history.extent(),
    marginsOf(journal.history, 'station-0', ALL),
    waterfallOf(journal.history, ALL, 500),
    [...journal.history.summaries(ALL, 300)].map(([startMs, { cycles, signals }]) => [
      startMs,
      cycles,
      signals[0].cycles,
    ]),
    [{ limit: 2 }, { limit: 2, cursor: 2 }, { limit: 9, state: 'open' }].map((filter) =>
      journal.incidents.list(filter),
    ),
  ];
  const before = views();
  expect([journal.pending.cycles.length, before[4][2].incidents.map(({ id }) => id)]).toEqual([3, ['c', 'b']]);
  keeper.flush();
  expect([journal.pending.cycles.length, views()]).toEqual([0, before]);
});

it('keeps its queues as two lists would, whenever it stores', () => {
  const journal = Journal.open(scratch());
  journal.db.exec('PRAGMA synchronous = OFF');
  const { outbox } = journal;
  const steps = fc.array(fc.constantFrom('add', 'add', 'take', 'send', 'refuse', 'retry', 'store'), { maxLength: 40 });
  let count = 0;
  fc.assert(
    fc.property(steps, (all) => {
      const [output, waiting, refused] = [`queue ${count}`, [], []];
      // A courier holds its message while the journal stores.
      let held = [];
      for (const step of all) {
        if (step === 'add') outbox.add({ output, kind: 'alert', body: waiting[waiting.push(String(++count)) - 1] });
        if (step === 'take') held = outbox.peek(output, 1);
        if (step === 'store') journal.store();
        if (step === 'retry' && refused.splice(1, 1).length > 0)
          outbox.settle(outbox.peek(output, 1, 'refused', 1), [], 0);
        if ((step === 'send' || step === 'refuse') && held.length > 0) {
          const body = waiting.shift();
          if (step === 'refuse') refused.push(body);
          outbox.settle(held.splice(0), step === 'send' ? [] : [{ reason: 'no', body }], 0);
        }
        expect([
          bodies(journal, output, 99),
          bodies(journal, output, 99, 'refused'),
          outbox.counts(output).depth,
        ]).toEqual([waiting, refused, waiting.length + refused.length]);
      }
      count++;
    }),
    { numRuns: 60 },
  );
});

it('holds no more than its bounds while the disk takes nothing, keeps the alerts, and says what it drops', () => {
  const { folder, keeper } = running(1);
  keeper.journal.db.exec('PRAGMA busy_timeout = 0');
  const other = new Database(`${folder}/journal.db`);
  other.exec('BEGIN IMMEDIATE');
  const small = (index) => ({ ...cycleAt(0), timeMs: START + 10_000 * index, stations: [] });
  keeper.commit(entryOf(small(1), { messages: [{ output: 'hook', kind: 'alert', body: 'first' }] }), KEEP);
  for (let index = 2; index < MOST_HELD.points + 12; index++)
    keeper.commit(entryOf(small(index), { messages: points }), KEEP);
  expect([keeper.state().heldCycles, keeper.journal.outbox.counts('db'), keeper.takeLosses()]).toMatchObject([
    MOST_HELD.cycles,
    { depth: 1 + MOST_HELD.points, dropped: 10 },
    [expect.stringContaining('oldest cycles'), expect.stringContaining("unsent cycles' points")],
  ]);
  other.exec('ROLLBACK');
  expect(keeper.commit(entryOf(small(5000)), KEEP)).toHaveLength(MOST_HELD.cycles + 1);
  expect(bodies(Journal.read(folder), 'hook', 9)).toEqual(['first']);
});

it('drops a message that is damaged, says so, and goes on with the next', () => {
  const { keeper } = running(2);
  keeper.flush();
  keeper.journal.db.run("UPDATE outbox SET body = x'ffff' WHERE id = 1");
  expect(() => bodies(keeper.journal, 'db', 9)).toThrow(/damaged/);
  expect([bodies(keeper.journal, 'db', 9), keeper.takeLosses()]).toEqual([
    ['health\ncycle 1'],
    [expect.stringContaining('damaged')],
  ]);
});
