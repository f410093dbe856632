import { expect, it } from 'vitest';
import { alertText } from '../../dist/wording/incidents.js';
import { command } from '../support/command.mjs';
import { LOADED, PAGE, testProbe } from '../support/probe.js';
import { scratch, write } from '../support/processes.mjs';
import { findings } from '../support/signals.mjs';

const high = (block, more) => ({ ...LOADED, id: 'high', block, ...more });

it('sweeps two bands in turn, each with its own noise, and shows each its own spectrum', async () => {
  const config = { ...PAGE, stations: [high('1462-1472'), LOADED], scan: { range: '758-1482' } };
  const probe = await (await testProbe('bands', config, 'live')).start();
  const alert = await probe.told('opened violation');
  const { stations } = await probe.get('verdicts');
  expect(
    stations.map(({ station, windows }) => [station, findings(windows).filter((one) => one.endsWith('violation'))]),
  ).toEqual([
    ['high', expect.arrayContaining(['1457 violation', '1472 violation'])],
    ['mast-a', []],
  ]);
  expect([probe.gists(), alertText(alert).lines[0]]).toEqual([
    ['opened violation'],
    expect.stringContaining('(Decision 2015/750, table 2)'),
  ]);
  const lowsMHz = [];
  for (const nearHz of [773e6, 1467e6])
    lowsMHz.push((await probe.get(`waterfall?nearHz=${nearHz}`)).lines[0].lowHz / 1e6);
  expect(lowsMHz).toEqual([758, 1442]);
  expect((await probe.get('spectrum?station=high')).plot.lowHz).toBeGreaterThan(1300e6);
  const bundle = await (await probe.fetch(`/api/v1/incidents/${alert.incident.id}/bundle.tar`)).arrayBuffer();
  expect((await command(['verify', write(scratch(), 'b.tar', Buffer.from(bundle))])).status).toBe(0);
});

it('goes on with one band where the receiver cannot reach the other, and says so', async () => {
  const text =
    'name: L\ndownlink: 2110-2170\nlimits: [{ range: 2110-2170, limit: 9, bandwidth: 5M, per: cell, table: 1 }]';
  const stations = [LOADED, high('2120-2130', { mask: write(scratch(), 'mask.yaml', text) })];
  const probe = await (await testProbe('clean', { stations, scan: { range: '758-2170' } }, 'live')).start();
  expect((await probe.told('opened station-lost')).incident.subject).toBe('high');
  expect([probe.status().judging, probe.log]).toEqual([
    true,
    expect.stringContaining('cannot reach the block of high'),
  ]);
});
