import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cellChecks, hearingChecks } from '../../dist/incidents/hearing.js';
import { Tracker } from '../../dist/incidents/tracker.js';
import { CELL } from '../support/journal.mjs';

const RULES = { openAfter: 3, closeAfter: 4, recurWithinS: 0, cycleS: 10, worseByDb: 6 };
const BLOCK = { lowHz: 768e6, highHz: 778e6 };
const OTHER = { lowHz: 758e6, highHz: 768e6, occupancy: 0.9 };

const seen = (verdict, reason, signal) => ({
  windows: [{ lowHz: 778e6, highHz: 783e6, verdict, reason, advice: reason && `Advice on ${reason}.` }],
  signal: { heard: true, searched: false, cell: null, otherPcis: [], ...signal },
});
const found = (pci, otherPcis = []) => seen('pass', null, { searched: true, cell: pci && { ...CELL, pci }, otherPcis });
const unheard = seen('inconclusive', 'no-carrier', { heard: false, searched: true });

/** A letter for each kind of cycle. */
const CYCLES = {
  '.': seen('pass', null),
  m: seen('inconclusive', 'marginal'),
  n: seen('inconclusive', 'noise-floor'),
  o: { ...seen('inconclusive', 'overload', { heard: null }), fault: 'overload' },
  g: { windows: [], fault: 'no-samples' },
  s: unheard,
  x: { ...unheard, occupancy: [OTHER] },
  A: found(1),
  B: found(2),
  C: found(3),
  b: found(2, [1]),
  '-': found(null),
};

/** Restarts the tracker from its stored state before every cycle. */
function play(row, station = {}) {
  let state = {};
  return [...row].flatMap((letter, cycle) => {
    const { fault, occupancy = [], ...part } = CYCLES[letter];
    const tracker = new Tracker(state);
    const stations = [{ id: 'a', block: BLOCK, terminal: false, ...station, ...part }];
    const { cells, checks } = cellChecks(stations, tracker.state.cells, RULES.openAfter);
    tracker.state.cells = cells;
    const own = ['no-samples', 'overload'].map((one) => ({
      fault: one,
      detail: one === fault ? 'So it is.' : undefined,
    }));
    const facts = {
      time: '2027-01-01T00:00:00Z',
      stations,
      checks: [...hearingChecks(stations, occupancy), ...own, ...checks],
    };
    const changes = tracker.update({ ...facts, durationS: 10 }, RULES);
    state = JSON.parse(JSON.stringify(tracker.state));
    return changes.flatMap(({ alert, incident }) => (alert ? { cycle, event: alert.event, incident } : []));
  });
}

it.each([
  ['all signals going', '.ssssss....', ['3 opened no-signal', '10 resolved no-signal']],
  ['one station going', '.xxx....', ['3 opened station-lost', '7 resolved station-lost']],
  [
    'one station that stays away when the antenna is back',
    'ssssxxxx',
    ['2 opened no-signal', '6 opened station-lost', '7 resolved no-signal'],
  ],
  ['a station that is heard but cannot be judged', '.nnn', ['3 opened station-lost']],
  ['a dead receiver only as that', '.gggggg....', ['3 opened no-samples', '10 resolved no-samples']],
  ['overload only as that', '.oooooo', ['3 opened overload']],
  ['a mix of causes, each too short', '.gso', ['3 opened station-lost']],
  ['two cycles in three, whatever their causes', '.nn.xx.ss.nn.', ['4 opened station-lost']],
  ['nothing of cycles that are missed now and then', '.n......x......s......n......'.repeat(3), []],
  ['nothing of a level near the limit', 'mmmmmm', []],
  ['a cell that vanishes', 'AAA-.-.-AAAA', ['7 opened cell-lost', '11 resolved cell-lost']],
  ['a cell that changes, and changes again', 'AAABBBBCCC', ['5 opened cell-changed', '9 escalated cell-changed']],
  ['nothing of a cell that is missed now and then', 'AAA--A--A-BA', []],
  ['nothing of a cell that was never steady', 'AA----', []],
  ['nothing of another sector that is the stronger for a while', 'AAAbbbbb', []],
  ['a station that goes off the air once, not for its cell too', 'AAAxxxxx', ['5 opened station-lost']],
])('tells %s', (_, row, expected) => {
  expect(play(row).map(({ cycle, event, incident }) => `${cycle} ${event} ${incident.fault}`)).toEqual(expected);
});

it('raises nothing about a handset that is silent', () => {
  expect(play('AAAsssssxxxxx-----', { terminal: true })).toEqual([]);
});

it('has an incident open whenever the station has gone unjudged for openAfter cycles, whatever the causes', () => {
  const rows = fc.array(fc.constantFrom(...'...nogsx'), { minLength: 10, maxLength: 40 });
  fc.assert(
    fc.property(rows, (letters) => {
      const events = play(letters.join(''));
      const openAt = (at) =>
        events
          .filter(({ cycle }) => cycle <= at)
          .reduce((sum, { event }) => sum + ({ opened: 1, resolved: -1 }[event] ?? 0), 0);
      const blind = letters.flatMap((_, at) => (at >= 2 && !letters.slice(at - 2, at + 1).includes('.') ? at : []));
      expect(blind.filter((at) => openAt(at) === 0)).toEqual([]);
    }),
  );
});

it('opens an incident for any mix that leaves a fifth of 60 cycles unjudged, and none for single misses seven apart', () => {
  const miss = fc.constantFrom(...'nogsx');
  const often = fc.uniqueArray(fc.nat(59), { minLength: 12, maxLength: 40 });
  fc.assert(
    fc.property(often, fc.array(miss, { minLength: 60, maxLength: 60 }), (places, kinds) => {
      const row = (isMissed) => kinds.map((kind, at) => (isMissed(at) ? kind : '.')).join('');
      expect(play(row((at) => places.includes(at)))[0].event).toBe('opened');
      expect(play(row((at) => at % 7 === 0))).toEqual([]);
    }),
    { numRuns: 15 },
  );
});
