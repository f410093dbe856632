// Watches on recordings, which are played on their own time, and on a live receiver.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { interferers } from '../../dist/desk/matching.js';
import { newCells, noteSearch } from '../../dist/watch/cells.js';
import { alertText } from '../../dist/wording/incidents.js';
import { command } from '../support/command.mjs';
import { CELL } from '../support/journal.mjs';
import { LOADED, PAGE, testProbe } from '../support/probe.js';
import { configure, scratch, write } from '../support/processes.mjs';
import { encode, flat, floor, iqOf, linear, random, sigmf, sum, tone } from '../support/signals.mjs';

const [RATE_MHZ, PART, PARTS] = [4.096, 4096, 48];
const PERIOD_S = (PART * PARTS) / RATE_MHZ / 1e6;
const START = '2031-05-06T07:00:00.000Z';
const FLOOR_DB = -70;

/** One cycle about 718 MHz. Each part is a millisecond, in which a handset may send. */
function cycleOf(seed, { busy = 0.2, more = () => 0, line, gainDb = 0, floorDb = FLOOR_DB }) {
  const next = random(seed);
  const iq = new Float32Array(2 * PART * PARTS);
  for (let part = 0; part < PARTS; part++) {
    const low = 716.6 + 2 * next();
    const handset = next() < busy ? flat(low, low + 0.18 + next(), -55 + 20 * next()) : () => 0;
    iq.set(
      iqOf(sum(floor(floorDb), more, handset), {
        centerMHz: 718,
        rateMHz: RATE_MHZ,
        samples: PART,
        seed: PARTS * seed + part,
      }),
      2 * PART * part,
    );
  }
  for (const { mhz, db, share = 1 } of line ? [line].flat() : []) {
    const wave = tone(PART * PARTS, (mhz - 718) / RATE_MHZ, Math.sqrt(linear(db)));
    for (let at = 0; at < iq.length; at++) if ((at / (2 * PART * 7)) % 1 < share) iq[at] += wave[at];
  }
  return encode(
    iq.map((value) => value * Math.sqrt(linear(gainDb))),
    'ci16_le',
  );
}

const WATCH = [{ id: 'uplink', range: '716.5-719.5', rise: 6, learn: 4 * PERIOD_S }];

/** Plays so many cycles of each kind, and returns the probe. */
async function played(stretches, probe = undefined) {
  const folder = scratch();
  const captures = [{ 'core:sample_start': 0, 'core:frequency': 718e6, 'core:datetime': START }];
  const path = sigmf(
    folder,
    'uplink',
    '',
    { 'core:datatype': 'ci16_le', 'core:sample_rate': 1e6 * RATE_MHZ },
    captures,
  );
  let seed = 0;
  for (const [count, kind] of stretches)
    for (let cycle = 0; cycle < count; cycle++)
      appendFileSync(join(folder, 'uplink.sigmf-data'), cycleOf(++seed, kind));
  const config = { source: { type: 'file', path }, stations: undefined, watch: WATCH, scan: { period: PERIOD_S } };
  probe?.configure(config);
  const own = probe ?? (await testProbe('clean', config));
  await (await own.start()).ended();
  return own;
}

const opened = (probe) => probe.staff.alerts().filter(({ event }) => event === 'opened');

it.each([
  [
    'noise in a part',
    { more: flat(716.8, 718.6, -58.8) },
    { kind: 'noise-rise', riseDb: expect.closeTo(9.2, -0.2), levelDb: expect.closeTo(-58.8, -0.2) },
    717.7,
  ],
  ['noise everywhere', { floorDb: -61 }, { kind: 'noise-rise', isEverywhere: true }, 718],
  [
    'a steady carrier',
    { line: { mhz: 718.9, db: -70 } },
    { kind: 'carrier', share: 1, levelDb: expect.closeTo(-70, -0.3) },
    718.9,
  ],
  [
    'a repeating carrier',
    { line: { mhz: 717.2, db: -48, share: 0.3 } },
    { kind: 'carrier', share: expect.closeTo(0.35, 0.5) },
    717.2,
  ],
  [
    'a repeating carrier that the handsets hide in the mean spectrum',
    { busy: 0.5, line: { mhz: 717.9, db: -68, share: 0.4 } },
    { kind: 'carrier', levelDb: expect.closeTo(-72, -0.6) },
    717.9,
  ],
])('finds %s, at its time in the recording, with an exhibit that verifies', async (_, kind, interference, mhz) => {
  const probe = await played([
    [6, {}],
    [4, kind],
  ]);
  const [alert, ...others] = opened(probe);
  const { incident } = alert;
  expect([others, incident]).toMatchObject([
    [],
    {
      verdict: 'interference',
      kind: interference.kind,
      interference,
      station: null,
      exhibits: [{ shows: true, restsOn: 'samples' }],
    },
  ]);
  expect([(incident.lowHz + incident.highHz) / 2e6, Date.parse(incident.since) - Date.parse(START)]).toEqual([
    expect.closeTo(mhz, 0.7),
    6000 * PERIOD_S,
  ]);
  const bundle = join(scratch(), 'b.tar');
  const { out } = await probe.command('report', '--incident', incident.id, '--bundle', bundle);
  expect([
    out.includes(alertText(alert).title),
    out.includes('<svg'),
    (await command(['verify', bundle])).status,
  ]).toEqual([true, true, 0]);
});

const SPUR = { mhz: 719.2, db: -55 };

it.each([
  [
    'more handsets',
    [
      [6, { busy: 0 }],
      [8, { busy: 0.9 }],
    ],
  ],
  [
    "the handsets' own leak at their channel's centre",
    [
      [6, {}],
      [8, { line: { mhz: 718.02, db: -55, share: 0.3 } }],
    ],
  ],
  ['a spur that was there before', [[14, { line: SPUR }]]],
  [
    'a change of gain, which moves the spur too',
    [
      [6, { line: SPUR }],
      [8, { line: SPUR, gainDb: 10 }],
    ],
  ],
  ['slow drift past the threshold', [[4, {}], ...Array.from({ length: 22 }, (_, step) => [1, { gainDb: 0.3 * step }])]],
])('raises no alarm for %s', async (_, stretches) => {
  expect((await played(stretches)).gists()).toEqual([]);
});

it('never learns an interferer: not one that starts while it learns, nor one that stays, nor after a restart', async () => {
  const noisy = { floorDb: -60 };
  const probe = await played([
    [3, {}],
    [14, noisy],
  ]);
  expect(probe.gists()).toEqual(['opened interference']);
  await played([[7, noisy]], probe);
  expect(probe.gists()).toEqual(['opened interference']);
  await played([[8, {}]], probe);
  expect(probe.gists()).toEqual(['opened interference', 'resolved interference']);
});

it('does not take a dead antenna for a quiet band', async () => {
  const [{ incident }] = opened(
    await played([
      [6, {}],
      [5, { busy: 0, floorDb: -75 }],
    ]),
  );
  expect(incident).toMatchObject({ fault: 'watch-lost', detail: expect.stringContaining('Check the antenna') });
});

const LIVE = { ...PAGE, watch: [{ id: 'gap', range: '753-757', learn: '90s' }], scan: { period: 18 } };

it('says that it learns, tells of an interferer live, and lets staff accept it or have the range learnt again', async () => {
  const probe = await (await testProbe('clean', { ...LIVE, stations: undefined }, 'live')).start();
  await probe.cycles(2);
  expect([probe.status().watches[0].state, await probe.command('status')]).toMatchObject([
    'learning',
    { status: 3, out: expect.stringContaining('LEARNING') },
  ]);
  await probe.until(() => probe.status().watches[0].state === 'watching');
  probe.air('stray');
  const { incident } = await probe.told('opened interference', 0, '80s');
  expect([incident.lowHz, incident.highHz]).toEqual([expect.closeTo(754.5e6, -5.7), expect.closeTo(755.5e6, -5.7)]);
  expect((await probe.get(`waterfall?nearHz=755e6`)).lines[0]).toMatchObject({ lowHz: 753e6 });
  expect((await probe.post(`incidents/${incident.id}/accept`, { by: 'Ann' })).incident).toMatchObject({
    state: 'resolved',
    notes: [{ action: 'accepted' }],
  });
  await probe.restart();
  await probe.cycles(8);
  expect([probe.gists(), probe.status().watches[0].state]).toEqual([
    ['opened interference', 'resolved interference'],
    'watching',
  ]);
  expect((await probe.post('watches/gap/relearn', {})).watches).toMatchObject([{ state: 'learning', learntS: 0 }]);
});

it('raises no alarm when its gain is set anew, and learns no interferer that is open then', async () => {
  const source = (gain) => ({
    ...LIVE,
    stations: undefined,
    watch: [{ ...LIVE.watch[0], range: '750-758' }],
    source: { type: 'simulator', gain },
  });
  const probe = await (await testProbe('clean', source(20), 'live')).start();
  await probe.cycles(9);
  probe.air('stray');
  await probe.told('opened interference');
  await probe.reload(source(30));
  await probe.cycles(20);
  expect([probe.gists(), probe.status().watches[0]]).toMatchObject([
    ['opened interference'],
    { state: 'watching', finds: 1 },
  ]);
});

it("takes at most a fifth of the stations' time", async () => {
  const shareOf = async (more) => {
    const probe = await (
      await testProbe('clean', { stations: [LOADED], scan: { period: 10 }, ...more }, 'live')
    ).start();
    await probe.cycles(2);
    let spanS = 0;
    const startMs = probe.clock.steadyMs();
    for (let cycle = 0; cycle < 8; cycle++) {
      await probe.cycles(1);
      spanS += probe.daemon.last.measured.tally.spanS;
    }
    const share = (1000 * spanS) / (probe.clock.steadyMs() - startMs);
    await probe.stop();
    return share;
  };
  expect((await shareOf({})) / (await shareOf({ watch: [{ id: 'uplink', range: '703-733' }] }))).toSatisfy(
    (ratio) => ratio > 1 && ratio <= 1.25,
  );
});

it('tells of a cell that appears and belongs to no listed station', () => {
  const memory = { known: [], tunings: {} };
  const cell = (mhz, pci) => ({ ...CELL, centerHz: mhz * 1e6, pci });
  const search = (...cells) => {
    noteSearch(memory, { centerHz: 773e6, cells }, [{ block: { lowHz: 768e6, highHz: 778e6 } }]);
    return newCells(memory).map((one) => one.cell);
  };
  for (let time = 0; time < 3; time++) search(cell(763, 1));
  const later = [cell(763, 1), cell(763, 2), cell(773, 3), cell(783, 4)];
  const found = [search(...later), search(...later), search(...later), search(cell(763, 1))];
  expect(found).toEqual([[], [], ['LTE cell 4'], []]);
});

it('has the desk group probes that hear one interferer, the strongest first', () => {
  const heard = (probeKey, riseDb, more) => ({
    probeKey,
    riseDb,
    kind: 'carrier',
    lowHz: 1,
    highHz: 2,
    since: START,
    latitude: 52,
    longitude: 5,
    ...more,
  });
  const hearings = [
    heard('a', 8),
    heard('b', 20),
    heard('far', 9, { latitude: 54 }),
    heard('late', 7, { since: '2031-05-06T09:00:00Z' }),
    heard('other', 6, { lowHz: 3, highHz: 4 }),
  ];
  expect(interferers(hearings).map((one) => one.hearings.map(({ probeKey }) => probeKey))).toEqual([
    ['b', 'a'],
    ['far'],
    ['late'],
    ['other'],
  ]);
});

it('has init watch the uplinks of its stations, and validate refuse a probe with nothing to watch', async () => {
  const stations = ['758-768', '768-778'].flatMap((block, at) => ['--station', `s${at}:${block}=60`]);
  const { out, err } = await command(['init', '-', '--receiver', 'simulator', '--no-try', '--watch', ...stations]);
  expect((await command(['validate', write(scratch(), 'p.yaml', out)])).out, err).toContain(
    'watch uplink-703-723: 703-723 MHz',
  );
  expect((await command(['validate', configure(scratch(), { source: { type: 'simulator' } })])).err).toContain(
    'stations is missing',
  );
});
