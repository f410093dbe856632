import { describe, expect, it } from 'vitest';
import type { TrackerState } from '../../dist/incidents/track.js';
import { Tracker } from '../../dist/incidents/tracker.js';
import { alertText } from '../../dist/wording/incidents.js';

const RULES = { openAfter: 3, closeAfter: 4, recurWithinS: 1000, cycleS: 10, worseByDb: 6 };
const VERDICTS = {
  V: ['violation', 'shoulder'],
  S: ['suspect', 'unattributed'],
  T: ['suspect', 'coherent'],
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
    leastDbm: 25.5,
    eirpDbm: 22 - marginDb,
    marginDb,
    uncertaintyDb: 3,
    verdict,
    reason,
  };
};

/** Plays one row of letters for each window, restarting the tracker from its stored state before every cycle. */
function play(rows, margins = [], rules = {}) {
  const events = [];
  let state: TrackerState | undefined;
  for (let cycle = 0; cycle < rows[0].length; cycle++) {
    const tracker = new Tracker(state);
    const windows = rows.map((row, index) => window(row[cycle], 748 + 5 * index, margins[cycle] ?? -6));
    const facts = {
      time: new Date(1.8e12 + 10_000 * cycle).toISOString(),
      durationS: 10,
      probe: 'p',
      simulated: false,
      stations: [{ id: 'a', name: 'KPN', windows }],
      checks: [],
    };
    events.push(
      ...tracker
        .update(facts, { ...RULES, ...rules })
        .flatMap(({ alert, incident }) => (alert ? { ...alert, incident, cycle } : [])),
    );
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

it('makes one incident of all that is tied to a station, which ends when all its windows are clean', () => {
  expect(story('VVV......', 'VVVVV....', '..VVV....')).toEqual(['2 opened violation', '8 resolved violation']);
  expect(play(['VVV', '...', 'VVV']).map(({ incident }) => incident.windows.length)).toEqual([2]);
  expect(story('SSS', '...', 'SSS')).toHaveLength(2);
  expect(story('SSS', 'SSS')).toHaveLength(1);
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

describe('news of an open incident', () => {
  const news = (...args) =>
    play(...args)
      .slice(1)
      .map(({ cycle, event, cause }) => `${cycle} ${cause ?? event}`);

  it.each([
    ['a return after a gap', ['VVV????VVV'], ['9 returned']],
    ['not a return after a short one', ['VVV???VVV???VVV'], []],
    ['not a single cycle after a gap', ['VVV????V????'], []],
    ['not a return after clean cycles that were too few to end it', ['VVV...VVV...VVV'], []],
    ['a return in one window while another cannot be judged', ['VVV....VVV', 'VVV???????'], ['9 returned']],
    ['a spread', ['VVVVVVVVV', '...VVVVVV'], ['5 spread']],
    ['not a spread of two cycles', ['VVVVVVVVV', '...VV....'], []],
    ['a suspect in the place of a violation, as no more than that', ['VVV????SSS'], ['9 suspect']],
  ])('is %s', (_, rows, expected) => {
    expect(news(rows)).toEqual(expected);
  });

  it('is a level that is much worse than the one last told, but not a creep or a single cycle', () => {
    expect(news(['V'.repeat(12)], [-4, -4, -4, -9, -9, -9, -10, -10, -10, -12, -15, -15])).toEqual(['8 worse']);
    expect(news(['V'.repeat(9)], [-4, -4, -4, -30, -4, -4, -4, -4, -4])).toEqual([]);
    expect(news(['VVVSSS'], [-4, -4, -4, -30, -30, -30])).toEqual([]);
  });

  it('comes ever more rarely from a level that hovers at the edge of what can be judged', () => {
    expect(news(['VVV?????'.repeat(40)])).toEqual(['10 returned']);
    expect(news([`VVV????VVV${'?'.repeat(8)}VVV`])).toEqual(['9 returned', '20 returned']);
  });

  it('has an id of its own each time, and says what is new', () => {
    const events = play(['SSSVVV????VVVVVV'], [...Array(13).fill(-4), -20, -20, -20]);
    expect(events.map(({ id, incident }) => id.replace(incident.id, ''))).toEqual([
      '-opened',
      '-escalated',
      '-escalated-2',
      '-escalated-3',
    ]);
    const { title, lines } = alertText(events[3]);
    expect([title, lines[0]]).toEqual([
      'Worse: Violation by a (KPN): at least 0.5 dB over the limit in 748-753 MHz',
      'It has grown from 4.0 to an estimated 20.0 dB over the limit in 748-753 MHz.',
    ]);
  });

  it('is a reminder, by the time that the probe has run, also while it cannot be judged', () => {
    expect(news(['VVVVV????????'], [], { remindAfterS: 40 })).toEqual(['6 reminder', '10 reminder']);
  });
});

it('does not take a suspect that is tied to the station for a violation, or call it untied', () => {
  expect(story('TTTTT')).toEqual(['2 opened suspect']);
  const text = alertText(play(['TTT'])[0]).lines.join(' ');
  expect(text).toContain("matches the distortion of the station's own carrier. That is not sure enough");
  expect(play(['TVVV'], [-20, -4, -4, -4]).at(-1).incident.worst).toMatchObject({ marginDb: -4, verdict: 'violation' });
});

it('says who, where, how far over and since when', () => {
  const [{ incident }] = play(['VVV']);
  const { title, lines } = alertText({ id: '', event: 'opened', incident: { ...incident, station: 'a\r\nBcc: x' } });
  expect(title).toBe('Violation by a Bcc: x (KPN): at least 0.5 dB over the limit in 748-753 MHz');
  expect(lines.join('\n')).toMatch(
    /^The emission is at least 0\.5 dB over.*25\.5 dBm is shown to be the station's.*22 dBm per 5 MHz \(Decision 2016\/687, table 4\).*best estimate is 28\.0 dBm ± 3 dB.*Since 2027-01-15 08:00:00 UTC/s,
  );
});
