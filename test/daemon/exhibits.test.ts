import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { pack } from '../../dist/store/database.js';
import { findingOf, holdsByStockTools, unpacked } from '../support/bundles.mjs';
import { command } from '../support/command.mjs';
import { PAGE, testProbe } from '../support/probe.js';
import { ROOT, scratch, write } from '../support/processes.mjs';
import { STATION } from '../support/signals.mjs';

const LICENCE = {
  operator: 'Net & Co',
  licence: 'L-17',
  site: 'Tower',
  height: 31,
  azimuth: 120,
  eirpSource: 'Register',
};

async function accusing(more = {}, form = 'scripted samples') {
  const probe = await (await testProbe('faulty', { ...PAGE, ...more }, form)).start();
  const { incident } = await probe.told('opened violation');
  const file = async (name) =>
    Buffer.from(await (await probe.fetch(`/api/v1/incidents/${incident.id}/${name}`)).arrayBuffer());
  const verify = async (name = 'bundle.tar') => command(['verify', write(scratch(), 'b.tar', await file(name))]);
  return { probe, incident, file, verify };
}

it('makes an exhibit when an incident opens, sends its hash, and never changes it', async () => {
  const { probe, incident, file, verify } = await accusing({ stations: [{ ...STATION, ...LICENCE }] });
  const bundle = await file('bundle.tar');
  const folder = unpacked(write(scratch(), 'b.tar', bundle));
  const sha512 = createHash('sha512')
    .update(readFileSync(join(folder, 'manifest.sha512')))
    .digest('hex');
  expect(incident.exhibits).toMatchObject([
    { sha512, key: probe.status().signingKey, shows: true, restsOn: 'samples' },
  ]);
  expect([holdsByStockTools(folder), (await verify()).status]).toEqual([true, 0]);

  await probe.cycles(5);
  await probe.post(`incidents/${incident.id}/exhibits`, { by: 'Ann' });
  const second = await probe.told('exhibit violation');
  await probe.restart();
  expect(second.incident.exhibits.map(({ cause }) => cause)).toEqual(['opened', 'request']);
  expect([(await file('bundle.tar?exhibit=1')).equals(bundle), (await file('bundle.tar')).equals(bundle)]).toEqual([
    true,
    false,
  ]);

  const report = String(await file('report?exhibit=1'));
  const provenDb = Math.max(...findingOf(folder).windows.map(({ provenOverDb = 0 }) => provenOverDb));
  expect(/<h1>[^<]*at least ([\d.]+) dB over the limit/.exec(report)[1]).toBe(
    (Math.floor(10 * provenDb) / 10).toFixed(1),
  );
  expect(report).toMatch(
    /best estimate.*Net &#38; Co.*L-17.*Tower.*31 m.*120°.*Register.*sha512sum -c.*openssl pkeyutl.*Signature/s,
  );

  const keyPath = join(
    probe.dataDir,
    readdirSync(probe.dataDir).find((name) => name.includes('key')),
  );
  const secret = readFileSync(keyPath, 'utf8').split('\n')[1];
  const shown = [probe.log, report, bundle.toString('latin1'), JSON.stringify([probe.status(), probe.staff.alerts()])];
  expect([shown.filter((text) => text.includes(secret)), statSync(keyPath).mode & 0o777]).toEqual([[], 0o600]);
});

it.each(['samples', 'papers'])('tells of an exhibit whose %s were changed, and hands it out no more', async (what) => {
  const { probe, incident } = await accusing();
  if (what === 'papers') {
    const { db, incidents } = probe.daemon.journal();
    const papers = String(incidents.evidenceBytes(`${incident.id}/1`)).replace('violation', 'suspect');
    db.run('UPDATE evidence SET body = ?', pack(papers));
  } else {
    const name = readdirSync(probe.dataDir, { recursive: true }).find((one) => one.endsWith('.sigmf-data'));
    write(probe.dataDir, name, readFileSync(join(probe.dataDir, name)).fill(0, 100, 104));
  }
  await probe.restart();
  expect((await probe.told('opened exhibit')).incident.detail).toContain(`Exhibit 1 of incident ${incident.id}`);
  expect((await probe.fetch(`/api/v1/incidents/${incident.id}/bundle.tar`)).status).toBe(409);
});

it('keeps the samples within a quarter of the storage, and says whose were dropped', async () => {
  const { probe, incident, file, verify } = await accusing({ storage: { maxSize: '8MB' } });
  for (let nth = 0; nth < 9; nth++) {
    await probe.post(`incidents/${incident.id}/exhibits`, {});
    await probe.told('exhibit violation', nth);
    expect(probe.status().storage.sampleBytes).toBeLessThanOrEqual(2e6);
  }
  expect((await probe.get(`incidents/${incident.id}`)).dropped).toContain(1);
  expect(String(await file('report?exhibit=1'))).toContain('no longer kept');
  expect(await verify('bundle.tar?exhibit=1')).toMatchObject({
    status: 1,
    out: expect.stringContaining('dropped its samples'),
  });
  expect([(await verify()).status, probe.gists().includes('opened exhibit')]).toEqual([0, false]);
});

it('rests on the sums where there are no samples, and says so', async () => {
  const { file, verify } = await accusing({}, 'trace');
  expect(await verify()).toMatchObject({ status: 0, out: expect.stringContaining("rest on the probe's sums") });
  expect(String(await file('report'))).toContain('rest on the probe&#39;s sums');
});

it('carries its key and its exhibits through a backup', async () => {
  const { probe, incident, file } = await accusing();
  const backup = join(scratch(), 'backup.tar.gz');
  expect((await probe.command('backup', backup)).status).toBe(0);
  const heir = await testProbe('faulty', PAGE, 'scripted samples');
  expect((await command(['restore', backup, '--data-dir', heir.dataDir])).status).toBe(0);
  await heir.start();
  const restored = await (await heir.fetch(`/api/v1/incidents/${incident.id}/bundle.tar`)).arrayBuffer();
  expect([heir.status().signingKey, Buffer.from(restored).equals(await file('bundle.tar'))]).toEqual([
    probe.status().signingKey,
    true,
  ]);
});

it("gives the report of an earlier release's incident, marked as unsigned", async () => {
  const probe = await testProbe('clean', { ...PAGE, probe: { id: 'roof-1' } });
  await command(['restore', join(ROOT, 'test/fixtures/backup-journal-2.tar.gz'), '--data-dir', probe.dataDir]);
  await probe.start();
  const [{ id }] = (await probe.get('incidents?verdict=violation')).incidents;
  expect(await (await probe.fetch(`/api/v1/incidents/${id}/report`)).text()).toContain('This evidence is unsigned');
  const statusOf = async (name) => (await probe.fetch(`/api/v1/incidents/${id}/${name}`)).status;
  expect([await statusOf('evidence.json'), await statusOf('bundle.tar')]).toEqual([200, 404]);
});
