// What the probe has recorded is never lost or hidden without a word at the webhook.

import { randomBytes } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Journal } from '../../dist/store/journal.js';
import { command } from '../support/command.mjs';
import { entryOf, madeUpCycle } from '../support/journal.mjs';
import { PAGE, testProbe } from '../support/probe.ts';
import { bemwatch } from '../support/processes.mjs';

const ALL = { fromMs: 0, toMs: 9e12 };
const DAY_S = 86_400;
const countCycles = (probe) => probe.daemon.journal().history.countCycles(ALL, 1e6);
const end = (probe, how) => probe[how]('0s').catch((error) => expect(error.message).toMatch(/are lost/));

it.each(['stop', 'kill', 'reboot'])('counts the cycles that a full disk and a %s have cost', async (how) => {
  const probe = await (await testProbe()).start();
  await probe.cycles(3);
  probe.staff.answer = () => [503];
  for (const count of [12, 7]) {
    probe.failWrites(true);
    if (count === 7) await probe.start();
    await probe.cycles(count);
    await end(probe, how);
  }
  probe.failWrites(false);
  probe.staff.answer = () => [204];
  await probe.start();
  expect((await probe.told('opened data-lost')).incident.detail).toMatch(/lost 19 cycles from .* unsent alerts/);
  await probe.told('resolved data-lost');
  await probe.restart();
  await probe.cycles(3);
  expect(probe.gists().filter((gist) => gist === 'opened data-lost')).toHaveLength(1);
});

it('saves the incidents and alerts that it could not store from a kill, and ends them', async () => {
  const probe = await (await testProbe()).start();
  await probe.cycles(1);
  // Only the journal fails. The machine's memory still takes a file.
  probe.daemon.journal().db.exec('PRAGMA query_only = ON');
  probe.air('faulty');
  const { id } = (await probe.told('opened violation')).incident;
  await probe.told('opened disk');
  probe.staff.answer = () => [503];
  probe.air('silent');
  await probe.cycles(4);
  const unreported = probe.status().cycles - probe.lines.length;
  await probe.kill();
  probe.staff.answer = () => [204];
  probe.air('clean');
  await probe.start();
  expect((await probe.told('opened data-lost')).incident.detail).toMatch(
    new RegExp(`lost ${unreported} cycles.*incidents were saved`),
  );
  await probe.until(() => probe.status().openIncidents.length === 0);
  await probe.drained();
  const faults = ['violation', 'disk', 'no-signal', 'data-lost'];
  expect(probe.gists().sort()).toEqual(faults.flatMap((fault) => [`opened ${fault}`, `resolved ${fault}`]).sort());
  expect((await probe.command('report', '--incident', id)).out).toContain('<b>Exhibit 1</b> was made');
});

it('takes nothing for lost once the disk is back', async () => {
  const probe = await (await testProbe()).start();
  probe.failWrites(true);
  await probe.told('opened disk');
  probe.failWrites(false);
  await probe.told('resolved disk');
  await probe.kill();
  await (await probe.start()).cycles(3);
  expect(probe.gists()).toEqual(['opened disk', 'resolved disk']);
});

it('tells of a clock that goes a year ahead and comes back, and keeps and finds all that it stamped', async () => {
  const probe = await (await testProbe('clean', { ...PAGE, storage: { keepCycles: '1d', keepHistory: '2d' } })).start();
  await probe.cycles(3);
  probe.clock.step('365d');
  probe.air('faulty');
  expect((await probe.told('opened clock-step')).incident.detail).toContain('stepped 365 days forward');
  const { id } = (await probe.told('opened violation')).incident;
  // A start thins the journal.
  await probe.restart();
  await probe.cycles(7);
  const ahead = countCycles(probe);
  probe.clock.step('-365d');
  expect((await probe.told('opened clock-step', 1)).incident.detail).toMatch(/365 days back.*leave those out/);
  expect(await (await probe.fetch('/api/v1/report')).text()).toContain(id);
  await probe.restart();
  await probe.cycles(1);
  expect([ahead, countCycles(probe)]).toEqual([13, 15]);
  expect((await bemwatch(['export', '--data-dir', probe.dataDir, '--last', '1h'])).err).toMatch(
    /leaves out \d+ cycles/,
  );
});

it.each([undefined, 'kill', 'reboot'])('tells of each step of 50 s back, across %s', async (how) => {
  const probe = await (await testProbe()).start();
  await probe.cycles(6);
  for (const event of ['opened', 'escalated']) {
    if (how) await probe[how]('0s');
    probe.clock.step('-50s');
    if (how) await probe.start();
    expect((await probe.told(`${event} clock-step`)).incident.detail).toMatch(
      how === 'reboot' ? /40 s back/ : /50 s back/,
    );
  }
  expect([countCycles(probe), probe.gists()]).toEqual([8, ['opened clock-step', 'escalated clock-step']]);
});

/** A probe with twenty days of two bulky cycles each. */
async function agedProbe(storage) {
  const probe = await testProbe('clean', { storage });
  mkdirSync(probe.dataDir);
  const journal = Journal.open(probe.dataDir);
  journal.db.exec('PRAGMA synchronous = OFF');
  for (let runS = 0; runS < 20 * DAY_S; runS += DAY_S / 2) {
    const cycle = madeUpCycle([], probe.clock.wallMs() + 1000 * (runS - 20 * DAY_S));
    journal.commit(entryOf({ ...cycle, spectrum: { ...cycle.spectrum, codes: randomBytes(50_000) } }), runS);
    journal.history.rollUp(runS);
  }
  journal.close();
  return probe;
}

/** The old cycles and the old hourly summaries that are left. */
function left(probe, toMs) {
  const { history } = probe.daemon.journal();
  return [history.countCycles({ fromMs: 0, toMs }, 99), [...history.summaries({ fromMs: 0, toMs }, 3600)].length];
}

it.each([
  [{ keepHistory: 730 }, /keepHistory of 12 min would delete 39 of 40 hourly summaries/, [40, 0]],
  [{ maxSize: '1MB' }, /maxSize of 1 MB would delete 1\.\d+ MB of the journal's 2\.\d+ MB: about 2\d of 40/, [0, 40]],
])(
  'says what %j would delete, and waits for a day of running, whatever the clock says',
  async (storage, says, rest) => {
    const probe = await agedProbe(storage);
    const oldMs = probe.clock.wallMs() - 7.2e6;
    expect((await command(['validate', probe.config])).out).toMatch(says);
    await probe.start();
    expect((await probe.told('opened retention')).incident.detail).toMatch(/would delete.*another 24\.0 h/);
    expect(probe.log).toContain('would delete');
    probe.clock.step('30d');
    for (const span of ['12h', '11h']) {
      await probe.suspend(span);
      await probe.cycles(1);
      await probe.kill();
      await (await probe.start()).cycles(1);
    }
    expect([left(probe, oldMs), probe.status().storage.deletions.length]).toEqual([[40, 40], 1]);
    await probe.suspend('1h');
    expect((await probe.told('opened data-lost')).incident.detail).toContain("day's wait is over");
    await probe.told('resolved retention');
    expect(left(probe, oldMs)).toEqual(rest);
  },
);

it('deletes nothing for a setting that is mended in time, and a usual amount at once', async () => {
  const probe = await agedProbe({});
  const oldMs = probe.clock.wallMs() - 7.2e6;
  await (await probe.start()).cycles(1);
  await probe.reload({ storage: { keepCycles: 30 } });
  await probe.told('opened retention');
  expect(probe.log).toContain('days are meant, write 30d');
  await probe.reload({ storage: { keepCycles: '19d' } });
  await probe.told('resolved retention');
  expect(probe.log).toMatch(/of 19 days deletes 2 of 4\d cycles/);
  await (await probe.restart()).cycles(1);
  expect([left(probe, oldMs), probe.gists()]).toEqual([
    [38, 40],
    ['opened retention', 'resolved retention'],
  ]);
});
