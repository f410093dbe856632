import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readdirSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { buildMask, parseRange } from '../../dist/index.js';
import { Database } from '../../dist/store/database.js';
import { Journal } from '../../dist/store/journal.js';
import { JournalKeeper } from '../../dist/store/keeper.js';
import { applyRetention } from '../../dist/store/retention.js';
import { marginsOf, waterfallOf } from '../../dist/store/views.js';
import { SYSTEM_CLOCK } from '../../dist/system/clock.js';
import { entryOf, madeUpCycle } from '../support/journal.mjs';
import { scratch } from '../support/processes.mjs';

const MASKS = [buildMask({ block: parseRange('758-768') })];
const START = Date.parse('2026-01-01T00:00:00Z');
const HOUR = 3_600_000;
const ALL = { fromMs: 0, toMs: 9e12 };
const KEEP = { keepCyclesS: 1e9, keepHistoryS: 1e9, maxBytes: 1e9, minFreeBytes: 0 };
const incident = (id, state) => ({
  id,
  station: 'a',
  verdict: 'violation',
  state,
  since: new Date(START).toISOString(),
  resolvedAt: null,
});

function filled(cycles, stepMs, more = () => ({})) {
  const journal = Journal.open(scratch());
  journal.db.exec('PRAGMA synchronous = OFF');
  for (let index = 0; index < cycles; index++)
    journal.commit(
      entryOf(madeUpCycle(MASKS, START + index * stepMs, { violates: index === 7 }), more(index)),
      (index * stepMs) / 1000,
    );
  return journal;
}

function thin(journal, rules, runS) {
  const losses = new Map();
  for (let round = 0; round < 10; round++)
    for (const [what, count] of applyRetention(journal, { ...KEEP, ...rules }, runS))
      losses.set(what, (losses.get(what) ?? 0) + count);
  return losses;
}

it('gives a cycle back as it was', () => {
  expect([...filled(8, 10_000).history.cycles(ALL)].at(-1)).toEqual(
    madeUpCycle(MASKS, START + 70_000, { violates: true }),
  );
});

it('stores a cycle with its messages, or neither', () => {
  const folder = scratch();
  const journal = Journal.open(folder);
  const onDisk = () => [[...Journal.read(folder).history.cycles(ALL)], Journal.read(folder).outbox.counts('a').depth];
  journal.db.exec("CREATE TRIGGER fails BEFORE INSERT ON outbox BEGIN SELECT raise(FAIL, 'no room'); END");
  const messages = [{ output: 'a', kind: 'points', body: 'x' }];
  expect(() => journal.commit(entryOf(madeUpCycle(MASKS, START), { messages }), 0)).toThrow('no room');
  expect(onDisk()).toEqual([[], 0]);
  journal.db.exec('DROP TRIGGER fails');
  journal.store();
  expect(onDisk()).toEqual([[madeUpCycle(MASKS, START)], 1]);
});

it('keeps fields of a window that it has never heard of, and text that repeats only once', () => {
  const journal = filled(0, 0);
  const cycles = [0, 1, 2].map((index) => {
    const cycle = madeUpCycle(MASKS, START + 10_000 * index);
    Object.assign(cycle.stations[0].windows[3], { gated: true, note: 'Seen in gaps.', mostDbm: index, span: { a: 1 } });
    Object.assign(cycle.stations[0].windows[4], { gated: false, mostDbm: null });
    journal.commit(entryOf(cycle), 0);
    return cycle;
  });
  expect([...journal.history.cycles(ALL)]).toEqual(cycles);
  expect(journal.db.number("SELECT count(*) FROM layouts WHERE body LIKE '%Seen in gaps%'")).toBe(1);
});

it('carries its format, and leaves a newer or foreign file untouched', () => {
  for (const [sql, message] of [
    ['PRAGMA user_version = 99', /format 99.*Upgrade/],
    ['PRAGMA application_id = 7', /another program/],
  ]) {
    const folder = scratch();
    const { db } = Journal.open(folder);
    expect(db.number('PRAGMA user_version')).toBe(3);
    db.exec(`${sql}; PRAGMA wal_checkpoint(TRUNCATE)`);
    const before = readFileSync(db.path);
    expect(() => new JournalKeeper(folder, SYSTEM_CLOCK)).toThrow(message);
    expect(readFileSync(db.path).equals(before)).toBe(true);
  }
});

it('loses and overwrites nothing when the clock jumps', () => {
  const journal = filled(0, 0);
  const times = [START, START + 10_000, START, START - 400 * 24 * HOUR, START + 4000 * 24 * HOUR, START + 10_000];
  times.forEach((timeMs, index) => {
    journal.commit(entryOf(madeUpCycle(MASKS, timeMs)), 10 * index);
    thin(journal, { keepCyclesS: 86_400, keepHistoryS: 86_400 }, 10 * index);
  });
  expect(new Set([...journal.history.cycles(ALL)].map(({ timeMs }) => timeMs)).size).toBe(6);
  expect([...journal.history.summaries(ALL, 3600)].map(([, { cycles }]) => cycles)).toEqual([1, 4, 1]);
});

describe('retention', () => {
  it('thins old cycles to hourly summaries that still have the worst of them', () => {
    const journal = filled(180, 60_000);
    const cycles = [...journal.history.cycles({ fromMs: START, toMs: START + HOUR })].map(({ stations }) =>
      stations[0].windows.find(({ lowHz }) => lowHz === 753e6),
    );
    const before = [...journal.history.summaries(ALL, 3600)];
    thin(journal, { keepCyclesS: 3600 }, 3 * 3600);
    expect(journal.history.extent()).toEqual({
      fromMs: START,
      cyclesFromMs: START + 2 * HOUR,
      toMs: START + 179 * 60_000 + 1,
    });
    const after = [...journal.history.summaries(ALL, 3600)];
    expect(after.map(([startMs, { cycles: count }]) => [startMs, count])).toEqual(
      before.map(([startMs]) => [startMs, 60]),
    );
    expect(after[0][1].stations[0][1]['753-758']).toMatchObject({
      counts: [59, 0, 0, 1],
      highestDbm: cycles[7].eirpDbm,
      sumMw: expect.closeTo(
        cycles.reduce((all, { eirpDbm }) => all + 10 ** (eirpDbm / 10), 0),
        2,
      ),
    });
    const { stepS, windows } = marginsOf(journal.history, 'station-0', { fromMs: START, toMs: START + 3 * HOUR });
    expect([stepS, windows.find(({ lowHz }) => lowHz === 753e6).verdicts]).toEqual([
      3600,
      ['violation', 'pass', 'pass'],
    ]);
  });

  it('lets cycles go first, then unsent points, and incidents and alerts last; and counts what was unsent', () => {
    const bulk = (kind) => ({ output: kind, kind, body: randomBytes(3000).toString('base64') });
    const journal = filled(400, 10_000, (index) => ({
      messages: [bulk('points'), ...(index < 100 ? [bulk('alert')] : [])],
      incidents: index < 2 ? [incident(`i${index}`, index ? 'open' : 'resolved')] : [],
    }));
    const held = () => [
      journal.history.countCycles(ALL, 999),
      journal.outbox.counts('points').depth,
      journal.incidents.list({ limit: 9 }).incidents.length,
      journal.outbox.counts('alert').depth,
    ];
    expect([
      thin(journal, { maxBytes: journal.usedBytes() - 1e5 }, 4000).size,
      held()[0] < 400,
      held().slice(1),
    ]).toEqual([0, true, [400, 2, 100]]);
    const losses = thin(journal, { maxBytes: 1.2e6 }, 4000);
    expect([held()[0], held().slice(2), [...losses.values()]]).toEqual([0, [2, 100], [400 - held()[1]]]);
    expect(journal.outbox.counts('points').dropped).toBe(400 - held()[1]);
    thin(journal, { maxBytes: 3e5 }, 4000);
    expect([held()[2], journal.outbox.counts('alert').dropped > 0, journal.usedBytes() <= 3e5]).toEqual([
      1,
      true,
      true,
    ]);
  });
});

it('bounds its views, whatever the period', () => {
  const journal = filled(800, 10_000);
  const period = { fromMs: START, toMs: START + 8e6 };
  expect(marginsOf(journal.history, 'station-0', { ...period, toMs: START + HOUR })).toMatchObject({
    stepS: 0,
    timesMs: { length: 360 },
  });
  expect(marginsOf(journal.history, 'station-0', period)).toMatchObject({ stepS: 300, timesMs: { length: 27 } });
  expect(waterfallOf(journal.history, period, 50).lines.map(({ timeMs }) => timeMs)).toEqual(
    Array.from({ length: 50 }, (_, line) => START + line * 160_000),
  );
});

describe('the keeper', () => {
  it('refuses a second one on the same folder, until the first has closed', () => {
    const folder = scratch();
    const first = new JournalKeeper(folder, SYSTEM_CLOCK);
    expect(() => new JournalKeeper(folder, SYSTEM_CLOCK)).toThrow(/another bemwatch/);
    first.close();
    expect(() => new JournalKeeper(folder, SYSTEM_CLOCK).close()).not.toThrow();
  });

  it('sets a file that is no database aside, whole', () => {
    const folder = scratch();
    const junk = randomBytes(20_000);
    writeFileSync(`${folder}/journal.db`, junk);
    const keeper = new JournalKeeper(folder, SYSTEM_CLOCK);
    expect([keeper.takeLosses(), keeper.commit(entryOf(madeUpCycle(MASKS, START)), KEEP).length]).toEqual([
      [expect.stringContaining('set aside')],
      1,
    ]);
    expect(
      readFileSync(`${folder}/${readdirSync(folder).find((name) => /damaged-\w+$/.test(name))}`).equals(junk),
    ).toBe(true);
  });

  it.each(['at the start', 'while it runs'])(
    'saves the incidents and the outbox from damage that it meets %s',
    (when) => {
      const folder = scratch();
      let keeper = new JournalKeeper(folder, SYSTEM_CLOCK);
      keeper.commit(
        entryOf(madeUpCycle(MASKS, START), {
          incidents: [incident('kept', 'open')],
          messages: [{ output: 'hook', kind: 'alert', body: 'unsent' }],
        }),
        KEEP,
      );
      const page = keeper.journal.db.number("SELECT rootpage FROM sqlite_schema WHERE name = 'cycles'");
      const pageBytes = keeper.journal.db.number('PRAGMA page_size');
      keeper.journal.db.exec('PRAGMA wal_checkpoint(TRUNCATE); PRAGMA shrink_memory');
      if (when === 'at the start') keeper.close();
      const fd = openSync(`${folder}/journal.db`, 'r+');
      writeSync(fd, Buffer.alloc(pageBytes, 0xaa), 0, pageBytes, pageBytes * (page - 1));
      closeSync(fd);
      if (when === 'at the start') keeper = new JournalKeeper(folder, SYSTEM_CLOCK);
      expect(keeper.commit(entryOf(madeUpCycle(MASKS, START + 1)), KEEP)).toHaveLength(1);
      keeper.flush();
      expect([
        keeper.journal.incidents.get('kept').state,
        keeper.journal.outbox.peek('hook', 9).map((parcel) => keeper.journal.outbox.read(parcel)),
      ]).toEqual(['open', ['unsent']]);
      expect([keeper.takeLosses().length, readdirSync(folder).some((name) => name.includes('damaged'))]).toEqual([
        1,
        true,
      ]);
    },
  );

  it('holds cycles while the journal cannot be written, and stores them in order after', () => {
    const folder = scratch();
    const keeper = new JournalKeeper(folder, SYSTEM_CLOCK);
    keeper.journal.db.exec('PRAGMA busy_timeout = 0');
    const other = new Database(`${folder}/journal.db`);
    other.exec('BEGIN IMMEDIATE');
    expect([0, 1].map((index) => keeper.commit(entryOf(madeUpCycle(MASKS, START + index)), KEEP).length)).toEqual([
      0, 0,
    ]);
    expect(keeper.state()).toMatchObject({ heldCycles: 2, fault: expect.stringContaining('locked') });
    other.exec('ROLLBACK');
    expect(keeper.commit(entryOf(madeUpCycle(MASKS, START + 2)), KEEP).map(({ timeMs }) => timeMs - START)).toEqual([
      0, 1, 2,
    ]);
  });
});
