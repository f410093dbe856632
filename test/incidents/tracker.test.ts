import { expect, it } from 'vitest';
import { Tracker, type TrackerState } from '../../src/incidents/tracker.js';
import { alertText } from '../../src/incidents/wording.js';

const RULES = { openAfter: 3, closeAfter: 4, recurWithinCycles: 100 };
const VERDICTS = {
  V: ['violation', 'shoulder'],
  S: ['suspect', 'unattributed'],
  '.': ['pass', null],
  '?': ['inconclusive', 'noise-floor'],
};

const window = (letter, lowMHz, marginDb) => {
  const [verdict, reason] = VERDICTS[letter];
  return {
    lowHz: lowMHz * 1e6,
    highHz: (lowMHz + 5) * 1e6,
    bandwidthHz: 5e6,
    limitDbm: 22,
    table: 4,
    eirpDbm: 22 - marginDb,
    marginDb,
    uncertaintyDb: 3,
    verdict,
    reason,
  };
};

/** Plays one row of letters for each window, restarting the tracker from its stored state before every cycle. */
function play(rows, margins = []) {
  const events = [];
  let state: TrackerState | undefined;
  for (let cycle = 0; cycle < rows[0].length; cycle++) {
    const tracker = new Tracker(state);
    const windows = rows.map((row, index) => window(row[cycle], 748 + 5 * index, margins[cycle] ?? -6));
    const facts = {
      time: new Date(1.8e12 + 10_000 * cycle).toISOString(),
      probe: 'p',
      simulated: false,
      stations: [{ id: 'a', name: 'KPN', windows }],
      checks: [],
    };
    events.push(...tracker.update(facts, RULES).flatMap((change) => (change.event ? { ...change, cycle } : [])));
    state = JSON.parse(JSON.stringify(tracker.state));
  }
  return events;
}

const story = (...rows) => play(rows).map(({ cycle, event, incident }) => `${cycle} ${event} ${incident.verdict}`);

it.each([
  ['opens and resolves after the cycles that are set', 'VVVV....', ['2 opened violation', '7 resolved violation']],
  ['forgets what does not last', 'VV....VV....', []],
  ['escalates a suspect', 'SSSVVVSS....', ['2 opened suspect', '5 escalated violation', '11 resolved violation']],
  [
    'takes an inconclusive cycle for neither clean nor a relapse',
    'VVV..??????..',
    ['2 opened violation', '12 resolved violation'],
  ],
  ['makes one incident of what comes and goes', 'V..V..V..V...V....', ['6 opened violation', '17 resolved violation']],
])('%s', (_, row, expected) => {
  expect(story(row)).toEqual(expected);
});

it('stops resolving what keeps coming back, until it has stayed away', () => {
  const events = play([`${'VVV........'.repeat(8)}${'.'.repeat(12)}`]);
  expect(events.map(({ event }) => event)).toEqual(['opened', 'resolved', 'opened', 'resolved', 'opened', 'resolved']);
  expect([events[4].incident.recurs, events[5].cycle > 88]).toEqual([events[2].incident.id, true]);
});

it('makes one incident of adjacent windows, which ends when all are clean', () => {
  expect(story('VVV......', 'VVVVV....', '..VVV....')).toEqual(['2 opened violation', '8 resolved violation']);
  expect(story('VVV', '...', 'VVV')).toHaveLength(2);
  expect(story('SSS', 'VVV').sort()).toEqual(['2 opened suspect', '2 opened violation']);
});

it('cites its worst cycle, and for a violation the worst in which it was tied', () => {
  expect(play(['VVVV....'], [-4, -9, -5, -6]).at(-1).incident).toMatchObject({
    worstMarginDb: -9,
    cycles: 4,
    since: '2027-01-15T08:00:00.000Z',
  });
  expect(play(['SVVVS....'], [-20, -4, -5, -4, -30]).at(-1).incident.worst).toMatchObject({
    marginDb: -5,
    reason: 'shoulder',
  });
});

it('says who, where, how far over and since when', () => {
  const [{ incident }] = play(['VVV']);
  const { title, lines } = alertText({ id: '', event: 'opened', incident: { ...incident, station: 'a\r\nBcc: x' } });
  expect(title).toBe('Violation by a Bcc: x (KPN): 6.0 dB over the limit in 748-753 MHz');
  expect(lines.join('\n')).toMatch(
    /28\.0 dBm ± 3 dB against a limit of 22 dBm per 5 MHz \(table 4\).*Since 2027-01-15 08:00:00 UTC/s,
  );
});
