// Each way to lose data or to go blind, done to a real process in real time. What counts is what the webhook gets.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Journal } from '../../dist/store/journal.js';
import { failWrites, gist, site } from '../../test/support/faults.mjs';
import { bemwatch, cleanUp, start, until } from '../../test/support/processes.mjs';
import { encode, iqOf, SITES } from '../../test/support/signals.mjs';
import { target } from '../measure.mjs';

const PERIOD_MS = 300;
const PATIENCE_S = 30;
const ALL = { fromMs: 0, toMs: 9e12 };

const settings = (more) => ({ scan: { period: PERIOD_MS / 1000 }, ...more });

async function running(air, more, options) {
  const probe = await site(air, settings(more));
  await probe.start(options).url();
  return probe;
}

/** The first alert that is `what`, and whose detail fits. */
const told = ({ staff }, what, detail = /./) =>
  until(
    () => staff.alerts().find((alert) => gist(alert) === what && detail.test(alert.incident.detail ?? '.')),
    `"${what}" at the webhook`,
    PATIENCE_S,
  );

function must(condition, otherwise) {
  if (!condition) throw new Error(otherwise);
}

function storedCycles({ dataDir }) {
  const journal = Journal.read(dataDir);
  const count = journal.history.countCycles(ALL, 1e9);
  journal.close();
  return count;
}

/** Every incident that the webhook heard of must end there. */
const allEnd = ({ staff }) =>
  until(
    () => {
      const ended = staff.alerts().flatMap(({ event, incident }) => (event === 'resolved' ? incident.id : []));
      return staff.alerts().every(({ incident }) => ended.includes(incident.id));
    },
    'the end of every incident',
    PATIENCE_S,
  );

/** A file system that only the probe sees, and that can be filled. Without root, a limit on file size stands in. */
async function smallDisk(probe) {
  if (process.getuid() !== 0) return { fill: (isFull) => isFull && failWrites(probe.run, true) };
  mkdirSync(probe.dataDir);
  const mount = 'mount -t tmpfs -o size=12m none "$0" && echo mounted && exec cat';
  const holder = start('unshare', ['--mount', 'sh', '-c', mount, probe.dataDir]);
  await until(() => holder.out, 'a small disk', PATIENCE_S);
  const filler = `/proc/${holder.child.pid}/root${probe.dataDir}/filler`;
  const fill = (isFull) => {
    if (!isFull) return rmSync(filler);
    try {
      writeFileSync(filler, Buffer.alloc(12e6, 1), { flag: 'a' });
    } catch (error) {
      must(error.code === 'ENOSPC', error.message);
    }
  };
  return { fill, prefix: ['nsenter', `--target=${holder.child.pid}`, '--mount'] };
}

async function fullDisk(signal) {
  const probe = await site('clean', settings({ storage: { minFree: '1MB' } }));
  const { fill, prefix } = await smallDisk(probe);
  await probe.start({ prefix }).more(2);
  probe.staff.answer = () => [503];
  // What makes news needs the database, and so room.
  for (let turn = 0; (await probe.run.get('status')).storage.heldCycles < 10; turn++) {
    fill(true);
    probe.air(turn % 24 < 12 ? 'faulty' : 'clean');
    await sleep(PERIOD_MS);
  }
  const { heldCycles } = (await probe.run.get('status')).storage;
  await probe.run.stop(signal);
  fill(false);
  probe.staff.answer = () => [204];
  probe.air('clean');
  probe.start({ prefix });
  const { detail } = (await told(probe, 'opened data-lost', /lost \d+ cycles/)).incident;
  must(Number(/lost (\d+)/.exec(detail)[1]) >= heldCycles, `${heldCycles} cycles were held, but: ${detail}`);
  await allEnd(probe);
}

async function backUp(probe) {
  const file = join(probe.folder, 'backup');
  await bemwatch(['backup', file, '--config', probe.config]);
  return file;
}

const restore = (file, { dataDir }) => bemwatch(['restore', file, '--data-dir', dataDir, '--force']);

async function rollBack() {
  const probe = await running('clean');
  await probe.run.more(2);
  const file = await backUp(probe);
  probe.air('faulty');
  await told(probe, 'opened violation');
  await probe.run.stop('SIGKILL');
  await restore(file, probe);
  probe.air('clean');
  probe.start();
  await told(probe, 'opened data-lost', /restored/);
  await allEnd(probe);
}

async function secondProbe(id) {
  const first = await running('faulty');
  await told(first, 'opened violation');
  const second = await site('clean', settings({ probe: { id } }));
  await restore(await backUp(first), second);
  await second.start().more(12);
  const forged = second.staff.alerts().filter(({ incident }) => incident.verdict === 'violation');
  must(forged.length === 0, `it sent ${forged.map(gist)}`);
}

async function tightened(storage, isEnough) {
  const more = { scan: { period: '10ms' } };
  const probe = await running('clean', more);
  await until(() => isEnough(probe), 'a history', 900);
  const before = storedCycles(probe);
  await probe.reload({ ...more, storage });
  must(/would delete/.test((await bemwatch(['validate', probe.config])).out), 'validate does not say how much');
  await told(probe, 'opened retention', /would delete/);
  await probe.run.more(70);
  must(storedCycles(probe) >= before + 70, 'cycles were deleted');
}

async function streams(redirection, more) {
  const probe = await site('clean', settings(more));
  const prefix = ['bash', '-c', `exec "$@" ${redirection}`, 'bash'];
  probe.start({ prefix });
  await told(probe, 'opened stdio');
  probe.air('faulty');
  await told(probe, 'opened violation');
}

async function clockSteps(...aheadS) {
  const probe = await running('clean');
  for (const [nth, seconds] of aheadS.entries()) {
    await probe.run.more(3);
    probe.tamper({ aheadS: seconds });
    const steps = () => probe.staff.alerts().filter((alert) => /^(opened|escalated) clock-step/.test(gist(alert)));
    await until(() => steps().length > nth, 'the step at the webhook', PATIENCE_S);
  }
  await probe.run.more(62);
  await probe.run.stop();
  must(storedCycles(probe) === probe.run.lines().length, 'cycles were deleted');
}

/** Sets the air for each next cycle. `gone` takes the recording away, as a receiver that gives no samples. */
async function inTurns(probe, airs, turns) {
  for (let turn = 0; turn < turns; turn++) {
    const kind = airs[turn % airs.length];
    const seen = async () => {
      const { cycles, receiver } = await probe.run.get('status');
      return `${cycles} ${receiver.state}`;
    };
    const before = await seen();
    if (kind === 'gone') rmSync(probe.air('clean'));
    else probe.air(kind);
    await until(async () => (await seen()) !== before);
  }
}

async function loosePlug() {
  const probe = await running('clean');
  await inTurns(probe, ['silent', 'silent', 'clean'], 12);
  await told(probe, 'opened no-signal', /comes and goes/);
}

async function flapsAndDies() {
  const probe = await running('clean');
  await inTurns(probe, ['clean', 'gone'], 20);
  const { id } = (await told(probe, 'opened no-samples')).incident;
  const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' };
  await probe.run.get(`incidents/${id}/acknowledge`, post);
  await told(probe, 'escalated no-samples', /without a break/);
}

async function paused(signal) {
  const probe = await running('clean');
  await probe.run.more(2);
  probe.run.child.kill(signal);
  await sleep(65 * PERIOD_MS);
  if (signal === 'SIGSTOP') probe.run.child.kill('SIGCONT');
  else probe.start();
  await told(probe, `opened ${signal === 'SIGSTOP' ? 'held-up' : 'not-running'}`);
  await allEnd(probe);
}

async function judgeThrows() {
  const pipeline = new URL('../../dist/pipeline/pipeline.js', import.meta.url);
  const patch = `import { Pipeline } from '${pipeline}'; Pipeline.prototype.run = async () => undefined.windows;`;
  const source = { type: 'simulator', sampleRate: '8M', center: '773M', gain: 30 };
  const prefix = [
    'env',
    `NODE_OPTIONS=--import data:text/javascript,${encodeURIComponent(patch).replaceAll("'", '%27')}`,
  ];
  const probe = await running('clean', { source }, { prefix });
  await told(probe, 'opened judge');
  const { receiver } = await probe.run.get('status');
  must(receiver.restarts === 0 && receiver.fault === null, `the receiver is blamed: ${receiver.fault}`);
}

async function pipeGoesQuiet() {
  const source = { type: 'file', path: '-', format: 'cf32_le', sampleRate: '50M', center: '773M' };
  const probe = await running('clean', { source, scan: { period: '1.31072ms' } });
  const feed = () => probe.run.child.stdin.write(encode(iqOf(SITES.clean), 'cf32_le'));
  for (let cycle = 0; cycle < 2; cycle++) await Promise.all([probe.run.more(1), feed()]);
  await told(probe, 'opened no-samples', /Standard input has given nothing/);
  for (let cycle = 0; cycle < 6; cycle++) await Promise.all([probe.run.more(1), feed()]);
  await allEnd(probe);
}

const CASES = {
  'a full disk, the webhook down, and a restart': () => fullDisk('SIGTERM'),
  'a full disk, the webhook down, and a kill': () => fullDisk('SIGKILL'),
  'a backup restored over a later journal': rollBack,
  'a backup restored on a second probe': () => secondProbe('second'),
  "a backup restored on a second probe with the first's id": () => secondProbe('test'),
  'an age that deletes most of the history': () => tightened({ keepCycles: 1 }, ({ run }) => run.lines().length > 300),
  'a size that does': () =>
    tightened({ maxSize: '1MB' }, async ({ run }) => (await run.get('status')).storage.journalBytes > 2e6),
  'standard output full': () => streams('>/dev/full'),
  'standard error full': () => streams('2>/dev/full'),
  'a reader of standard output that has gone': () => streams('> >(true)'),
  'one that has stopped reading': () => streams('> >(exec tail --pid $$ -f /dev/null)', { scan: { period: '10ms' } }),
  'a clock that goes a year ahead and comes back': () => clockSteps(365 * 86_400, 0),
  'a clock that steps 50 s back': () => clockSteps(-50),
  'the antenna off in two cycles of three': loosePlug,
  'a flapping receiver that is acknowledged, and dies': flapsAndDies,
  'the process stopped for 65 periods': () => paused('SIGSTOP'),
  'the process killed, and started 65 periods later': () => paused('SIGKILL'),
  'a pipe of samples that goes quiet': pipeGoesQuiet,
  'an exception in the judge': judgeThrows,
};

export async function losses() {
  for (const [name, play] of Object.entries(CASES).filter(([name]) => name.includes(process.env.CASE ?? ''))) {
    const startMs = performance.now();
    const fault = await play().catch((error) => error.message);
    await cleanUp();
    const seconds = Math.round((performance.now() - startMs) / 1000);
    target(`${name}, in ${seconds} s`, fault ?? 'as it should be', 'staff know what is so', fault === undefined);
  }
}
