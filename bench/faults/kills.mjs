// Kills among all the other faults. What counts is what has arrived at the other end.
import { truncateSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Journal } from '../../dist/store/journal.js';
import { failWrites, gist } from '../../test/support/faults.mjs';
import { bemwatch, until } from '../../test/support/processes.mjs';
import { random } from '../../test/support/signals.mjs';
import { target } from '../measure.mjs';
import { field, OPEN_AFTER, STATES } from './field.mjs';

const KILLS = Number(process.env.KILLS ?? 200);

/** Side by side, each with servers of its own, since much of a short life is spent waiting. */
const PROBES = 4;

/** After each stage all is mended and delivered. Between them, the journal is emptied. */
const STAGES = 2;

/** The chance that a part changes its state before a start. */
const CHANGES = {
  air: 0.25,
  aheadS: 0.05,
  cell: 0.08,
  heartbeat: 0.05,
  config: 0.05,
  names: 0.03,
  webhook: 0.15,
  mail: 0.15,
  broker: 0.08,
  alertmanager: 0.03,
  influx: 0.04,
};

const FAULTS = [
  'no-samples',
  'no-signal',
  'station-lost',
  'disk',
  'data-lost',
  'config',
  'output',
  'undelivered',
  'clock',
  'heartbeat',
  'cell-lost',
  'cell-changed',
  'clock-step',
];
const DEAF = FAULTS.slice(0, 3);

const hasVerdict = (windows, ...verdicts) => windows.some(({ verdict }) => verdicts.includes(verdict));
const share = (items, isGood) => [items.length, items.filter(isGood).length];
/** After a life on a dead disk, an id has a suffix. */
const plain = (id) => id.split('.')[0];
const isJudged = (windows) => hasVerdict(windows, 'pass', 'suspect', 'violation');

/** Notes a life's start, so that each time that it stamps can be told from those of all other lives. */
async function begin({ aheadS }, { lives }) {
  const stepS = (lives.at(-1)?.aheadS ?? 0) - aheadS;
  if (stepS > 0 && stepS < 60) await sleep(1000 * stepS);
  lives.push({ aheadS, fromMs: Date.now(), toMs: Number.POSITIVE_INFINITY });
}

function trueMs(stampMs, lives) {
  const isIts = ({ aheadS, fromMs, toMs }) => stampMs - 1000 * aheadS >= fromMs && stampMs - 1000 * aheadS <= toMs;
  return stampMs - 1000 * lives.find(isIts).aheadS;
}

/** One life of the daemon. A fifth of the kills fall during start-up, and the others while cycles are stored and sent. */
async function liveAndDie({ probe, now, unplug, beats }, next, tally) {
  await begin(now, tally);
  const [chance, startMs] = [next(), performance.now()];
  const startsDead = chance < 0.02;
  const run = probe.start({ prefix: startsDead ? ['prlimit', '--fsize=0:'] : [] });
  if (startsDead) await until(() => run.err.includes('cannot be written'));
  else if (chance > 0.22) await run.more(1 + Math.floor(8 * next() ** 2));
  else await sleep(tally.startMs * next());
  if (chance > 0.9 || startsDead) {
    failWrites(run, true);
    // Long enough, at times, for an incident to open or to end in memory.
    await sleep(200 + 1300 * next());
    if (next() < 0.5) failWrites(run, false);
  } else if (chance > 0.85) await unplug(2000 * next());
  else if (chance > 0.8) run.child.kill('SIGHUP');
  // An output is taken to be down only after three attempts.
  else if (chance > 0.74) await sleep(2000).then(() => run.more(OPEN_AFTER + 1));
  await sleep(100 * next());
  if (run.child.exitCode !== null) throw new Error(`the daemon ended by itself:\n${run.err}`);
  await run.stop('SIGKILL');
  note(run, now, tally);
  // The last word of its log on the journal tells whether it died with cycles in memory.
  const [, time, state] = [...run.err.matchAll(/^(\S+) +\w+ +the journal (cannot|can) be written/gm)].at(-1) ?? [];
  if (state === 'cannot') tally.unstoredMs.push(Date.parse(time));
  if (now.air === 'silent' || now.air === 'neighbour') {
    tally.deafRuns++;
    tally.falseSigns += run.lines().filter(({ windows }) => isJudged(windows)).length;
    // A call of the life before may arrive late.
    tally.falseSigns += beats.requests.filter(({ atMs }) => atMs > startMs + 1000).length;
  }
}

function note(run, { aheadS }, tally) {
  tally.lives.at(-1).toMs = Date.now();
  const shiftMs = Math.abs(aheadS) < 60 ? 0 : 1000 * aheadS;
  tally.reportedMs.push(...run.lines().map(({ time }) => Date.parse(time) - shiftMs));
  for (const [, id] of run.err.matchAll(/ incident (\S+): /g)) tally.logged.add(id);
}

/** Mends everything, and lets the probe deliver what it has. */
async function settle({ probe, manager, now, set }, tally) {
  for (const [what, [healthy]] of Object.entries(STATES)) await set(what, what === 'air' ? 'faulty' : healthy);
  await begin(now, tally);
  const startMs = performance.now();
  const run = probe.start({ args: ['--listen', '0'] });
  await run.more(1);
  tally.startMs = performance.now() - startMs;
  await bemwatch(['alerts', 'resend', '--config', probe.config]);
  for (const [kind, count] of [
    ['faulty', 1],
    ['clean', 0],
  ]) {
    await set('air', kind);
    await run.more(20);
    await until(
      async () => {
        const { outputs, openIncidents, stranded } = await run.get('status');
        const isEmpty = outputs.every(
          ({ type, depth, parked }) => parked === 0 && depth <= (type === 'influx' ? 5 : 0),
        );
        return isEmpty && stranded.length === 0 && openIncidents.length === count;
      },
      'all to be delivered',
      600,
    );
    tally.firing.push((await manager.firing()).length === count);
  }
  await run.stop();
  note(run, now, tally);
}

/**
 * The spells of more than `openAfter` cycles in the journal, and those of them at which the last word that the webhook
 * had of some such incident was that it is open.
 */
function spells(cycles, alerts, lives, isIn, faults) {
  const words = alerts
    .filter(({ incident }) => faults.includes(incident.fault ?? incident.verdict))
    .map(({ incident: { id, resolvedAt, lastSeenAt } }) => ({
      id,
      isOpen: !resolvedAt,
      atMs: trueMs(Date.parse(resolvedAt ?? lastSeenAt), lives),
    }))
    .sort((a, b) => a.atMs - b.atMs);
  const isKnown = ({ timeMs }) =>
    [...new Map(words.filter(({ atMs }) => atMs <= timeMs).map(({ id, isOpen }) => [id, isOpen])).values()].includes(
      true,
    );
  let length = 0;
  const due = cycles.filter((cycle) => {
    length = isIn(cycle) ? length + 1 : 0;
    return length === OPEN_AFTER + 1;
  });
  for (const { timeMs } of due.filter((cycle) => !isKnown(cycle))) {
    const near = (items, key) => JSON.stringify(items.filter((item) => Math.abs(item[key] - timeMs) < 30_000));
    console.error(`unannounced ${faults} at ${timeMs}. Alerts: ${near(words, 'atMs')}. Lives: ${near(lives, 'toMs')}`);
  }
  return share(due, isKnown);
}

function audit({ probe }, tally) {
  const journal = Journal.read(probe.dataDir);
  const cycles = [...journal.history.cycles({ fromMs: 0, toMs: 9e12 })]
    .map((cycle) => ({ ...cycle, timeMs: trueMs(cycle.timeMs, tally.lives) }))
    .sort((a, b) => a.timeMs - b.timeMs);
  const windowsOf = ({ stations }) => stations.flatMap(({ windows }) => windows);
  const alerts = probe.staff.alerts();
  tally.blind.push(spells(cycles, alerts, tally.lives, (cycle) => !isJudged(windowsOf(cycle)), DEAF));
  tally.violations.push(
    spells(cycles, alerts, tally.lives, (cycle) => hasVerdict(windowsOf(cycle), 'violation'), ['violation']),
  );
  tally.incidents.push(...journal.incidents.all({}));
  journal.close();
}

/** One probe's share of the kills. Each count is a pair: how many there were, and how many of them were good. */
async function trial(seed) {
  const [world, next] = [await field(), random(seed)];
  const lists = { lives: [], reportedMs: [], incidents: [], unstoredMs: [], blind: [], violations: [], firing: [] };
  const tally = { ...lists, logged: new Set(), deafRuns: 0, falseSigns: 0 };
  await settle(world, tally);
  for (let stage = 0; stage < STAGES; stage++) {
    if (stage > 0) truncateSync(`${world.probe.dataDir}/journal.db`, 0);
    for (let kill = 0; kill < KILLS / PROBES / STAGES; kill++) {
      for (const [what, states] of Object.entries(STATES))
        if (next() < CHANGES[what]) await world.set(what, states[Math.floor(next() * states.length)]);
      await liveAndDie(world, next, tally);
      if (kill % 20 === 19) console.error(`probe ${seed}: ${kill + 1} kills of stage ${stage + 1}`);
    }
    await settle(world, tally);
    audit(world, tally);
  }
  const { reportedMs, incidents, logged, firing } = tally;
  const stored = new Map();
  for (const { time } of await world.database.query(`SELECT verdict_code FROM bem_window WHERE "window" = '763-768'`))
    stored.set(time, (stored.get(time) ?? 0) + 1);
  const received = world.receivers().map(([name, type, ids]) => {
    // An output is not told of its own trouble.
    const due = incidents
      .filter(({ fault, subject }) => !(fault && subject?.startsWith(type)))
      .flatMap(({ id, escalations }) => [
        `${id}-opened`,
        ...Array.from({ length: escalations }, (_, nth) => `${id}-escalated-${nth + 1}`),
        `${id}-resolved`,
      ]);
    const got = new Set(ids.map(plain));
    return { name, counts: share(due, (id) => got.has(id)), repeats: ids.length - new Set(ids).size };
  });
  const alerts = world.probe.staff.alerts();
  const said = (words) => alerts.flatMap(({ incident }) => [...(incident.detail ?? '').matchAll(words)]);
  const ends = said(/lost \d+ cycles? from (.{19}) UTC to (.{19}) UTC/g).map(([, ...times]) =>
    times.map((time) => Date.parse(`${time}Z`)),
  );
  // A later life on the same dead disk may have had another clock, and is announced together with the first.
  const isTold = (ms) => ends.some(([from, to]) => ms > Math.min(from, to) - 5000 && ms < Math.max(from, to) + 5000);
  const unstored = [...logged].filter((id) => incidents.every((incident) => incident.id !== id));
  return {
    ...tally,
    received,
    deadDisks: share(tally.unstoredMs, isTold),
    emptied: new Set(alerts.flatMap(({ incident }) => (/was emptied/.test(incident.detail) ? incident.id : []))).size,
    alerts,
    cycles: share(reportedMs, (time) => stored.get(time) === 1),
    firing: share(firing, Boolean),
    unstored: share(unstored, (id) => alerts.some(({ incident }) => incident.id === id)),
  };
}

export async function kills() {
  const trials = await Promise.all(Array.from({ length: PROBES }, (_, index) => trial(index + 1)));
  const sum = (pick) => trials.reduce((total, one) => total + pick(one), 0);
  const pairs = (pick) => trials.flatMap(pick).reduce(([a, b], [c, d]) => [a + c, b + d]);
  const all = (what, pick) => {
    const [total, good] = pairs(pick);
    target(what, `${good} of ${total}`, 'all', total > 0 && good === total);
  };
  all(`cycles reported over ${KILLS} kills that are in InfluxDB once, at the right time`, (one) => [one.cycles]);
  for (const [index, { name }] of trials[0].received.entries()) {
    const repeats = sum((one) => one.received[index].repeats);
    all(`alerts that reached ${name}, with ${repeats} repeats`, (one) => [one.received[index].counts]);
  }
  all('times that Alertmanager fired for just what was open', (one) => [one.firing]);
  all(`blind spells of more than ${OPEN_AFTER} cycles that were announced`, (one) => one.blind);
  all('such spells of violation that were announced', (one) => one.violations);
  const falseSigns = sum((one) => one.falseSigns);
  target(
    `verdicts and heartbeats in ${sum((one) => one.deafRuns)} lives without the station`,
    falseSigns,
    0,
    falseSigns === 0,
  );
  const opened = (fault) =>
    sum(({ alerts }) => new Set(alerts.filter((alert) => gist(alert) === `opened ${fault}`).map(({ id }) => id)).size);
  target(
    'incidents announced',
    FAULTS.map((fault) => `${opened(fault)} ${fault}`).join(', '),
    'some of each',
    FAULTS.every(opened),
  );
  const losses = PROBES * (STAGES - 1);
  const emptied = sum((one) => one.emptied);
  target('emptied journals that were announced', emptied, `the ${losses} that were made`, emptied === losses);
  all('kills on a dead disk whose lost cycles were announced', (one) => [one.deadDisks]);
  const [unstored, told] = pairs((one) => [one.unstored]);
  console.log(
    `incidents that were only in memory, on a dead disk, at a kill: ${unstored}, of which ${told} had reached the webhook`,
  );
}
