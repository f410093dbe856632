// A restored probe ends what it has announced, and nothing that another has.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import * as backupCommand from '../../dist/cli/commands/backup.js';
import * as restoreCommand from '../../dist/cli/commands/restore.js';
import { installedSystem } from '../support/installed.mjs';
import { BOTH, PAGE, testProbe } from '../support/probe.ts';
import { ROOT } from '../support/processes.mjs';

afterEach(() => vi.unstubAllEnvs());

/** Runs a command in this process, without its hold on the signals, and returns what it printed. */
async function printed(command) {
  const muted = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  const spies = [...muted, vi.spyOn(process, 'once').mockReturnThis()];
  try {
    expect(await command()).toBe(0);
    return spies[0].mock.calls.map(([text]) => text).join('');
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

async function backUp({ folder, config }) {
  await printed(() => backupCommand.run(join(folder, 'backup'), { config }));
  return join(folder, 'backup');
}

const restore = (file, { dataDir }) => printed(() => restoreCommand.run(file, { dataDir, force: true }));
const violations = (probe) => probe.gists().filter((gist) => gist.endsWith('violation'));
const [OPENED, RESOLVED] = ['opened', 'resolved'].map((event) => Array(2).fill(`${event} violation`));

/** A probe that has announced two violations, and a backup that has them open. */
async function accusing(more) {
  const probe = await (await testProbe('faulty', { ...BOTH, ...more })).start();
  await probe.told('opened violation', 1);
  return [probe, await backUp(probe)];
}

it.each(['whole', 'damaged'])(
  'says what it set aside of a %s journal, and ends what was announced since',
  async (state) => {
    const probe = await (await testProbe('silent', BOTH)).start();
    probe.staff.answer = () => [503];
    await probe.cycles(4);
    const file = await backUp(probe);
    probe.staff.answer = () => [204];
    probe.air('faulty');
    await probe.told('resolved no-signal');
    const [before, since] = [probe.gists(), probe.lines.length / 2 - 4];
    await probe.kill();
    if (state === 'damaged') writeFileSync(join(probe.dataDir, 'journal.db-wal'), '');
    if (state === 'damaged') writeFileSync(join(probe.dataDir, 'journal.db'), 'no database');
    const says = state === 'whole' ? `${since} cycles are only there` : 'Not all of that could be read';
    expect(await restore(file, probe)).toContain(says);
    probe.air('clean');
    await probe.start();
    expect((await probe.told('opened data-lost')).incident.detail).toContain(says);
    await probe.told('resolved data-lost');
    await probe.drained();
    // The exhibits' papers are lost with a damaged journal, and that is for staff to close.
    expect(probe.gists().includes('opened exhibit')).toBe(state === 'damaged');
    const alerts = probe.staff.alerts().filter(({ incident }) => incident.fault !== 'exhibit');
    const ids = (event) => alerts.flatMap((alert) => (alert.event === event ? alert.incident.id : []));
    expect(new Set(ids('resolved'))).toEqual(new Set(ids('opened')));
    if (state === 'whole')
      expect(probe.gists().slice(before.length).sort()).toEqual([
        'opened data-lost',
        'resolved data-lost',
        ...RESOLVED,
      ]);
  },
);

it.each(['restored', 'copied by hand'])(
  'leaves the incidents and alerts of a journal that is %s to their probe',
  async (how) => {
    const first = await (await testProbe('faulty', BOTH)).start();
    first.staff.answer = () => [503];
    await first.cycles(4);
    const second = await testProbe('clean', { ...BOTH, probe: { id: 'second' } });
    if (how === 'restored') await restore(await backUp(first), second);
    else cpSync(first.dataDir, second.dataDir, { recursive: true });
    await (await second.start()).cycles(8);
    second.air('faulty');
    await second.told('opened violation', 1);
    expect(second.gists()).toEqual(['opened copied', 'resolved copied', ...OPENED]);
    expect(new Set(second.staff.alerts().map(({ incident }) => incident.probe))).toEqual(new Set(['second']));
    expect(second.staff.alerts()[0].incident.detail).toContain(
      'probe test, with 2 open incidents and 2 unsent messages',
    );
  },
);

it("ends a second probe's own incidents after another's backup is forced on it", async () => {
  const [, file] = await accusing();
  const second = await (await testProbe('silent', { probe: { id: 'second' } })).start();
  await second.told('opened no-signal');
  await second.stop();
  await restore(file, second);
  second.air('clean');
  await (await second.start()).told('resolved no-signal');
  await second.cycles(8);
  expect(violations(second)).toEqual([]);
});

it.each([
  ['is set, on another board', { id: 'roof' }, true],
  ['is unset, beside the first', {}, false],
])('ends only what it has seen itself where it takes the id, which %s', async (_, id, isOtherBoard) => {
  const board = (serial) => vi.stubEnv('BEMWATCH_ROOT', installedSystem(serial).root);
  board('01');
  const [first, file] = await accusing({ probe: id });
  if (isOtherBoard) await first.stop().then(() => board('02'));
  const second = await testProbe('clean', { ...BOTH, ...PAGE, probe: id, incidents: { remindAfter: '1m' } });
  expect(await restore(file, second)).toMatch(/may still run.*\n.*Violation by mast-a/);
  await (await second.start()).cycles(20);
  expect([violations(second), second.status().openIncidents.length]).toEqual([[], 2]);

  await second.post(`incidents/${second.status().openIncidents[0].id}/close`, { by: 'duty' });
  expect((await second.told('resolved violation')).incident.resolution).toBe('operator');
  second.air('faulty');
  const { id: seen } = (await second.told('reminder violation')).incident;
  second.air('clean');
  await second.until(() =>
    second.staff.alerts().some(({ event, incident }) => event === 'resolved' && incident.id === seen),
  );
});

it('goes on with its incidents on a new card, and under a new id in its own folder', async () => {
  const [first, file] = await accusing();
  await first.stop();
  await first.advance('2h');
  const card = await testProbe('clean', BOTH);
  await restore(file, card);
  await (await card.start()).told('resolved violation', 1);
  expect((await card.told('opened not-running')).incident.detail).toMatch(/2\.0 h.*restored from a backup/);
  first.air('clean');
  first.configure({ ...BOTH, probe: { id: 'renamed' } });
  await (await first.start()).told('resolved violation', 1);
});

it('takes a backup of the last release whole, with its unsent alerts and its open incidents', async () => {
  const probe = await testProbe('clean', { probe: { id: 'roof-1' } });
  await restore(join(ROOT, 'test/fixtures/backup-journal-2.tar.gz'), probe);
  await probe.start();
  expect(probe.daemon.journal().history.countCycles({ fromMs: 0, toMs: 9e12 }, 99)).toBe(5);
  await probe.told('resolved violation', 1);
  expect(probe.gists()).toEqual([...OPENED, ...RESOLVED]);
});
