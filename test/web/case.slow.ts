import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Site } from '../../bench/site/site.mjs';
import { record } from '../../bench/verdicts/trial.mjs';
import { parseRange } from '../../dist/index.js';
import { demoReceiver } from '../../dist/simulator/demo.js';
import { download, openPage } from '../support/browser.mjs';
import { program, suiteWith } from '../support/needs.js';
import { bemwatch, configure, daemon, scratch, until } from '../support/processes.mjs';
import { httpSink } from '../support/servers.mjs';
import { sector } from '../support/sites.mjs';

const cell = (centerMHz, load, more) => ({
  ...sector({ centerHz: centerMHz * 1e6, pci: centerMHz % 504, seed: centerMHz, load, crestDb: 8 }),
  block: parseRange(`${centerMHz - 5}-${centerMHz + 5}`),
  traffic: { burstiness: 0.9, seed: centerMHz },
  aclrDb: 52,
  floorAclrDb: 62,
  ...more,
});
const FAULTY = { state: 'faulty', fault: { kind: 'compression', smoothness: 1.5, dbc: -20, onAll: true } };

/** The station, and a busy neighbour above it. */
const recordSite = (path, own, fromS) =>
  record(
    path,
    new Site([cell(773, 0.4, own), cell(783, 0.6)], parseRange('728-816')),
    { ...demoReceiver(30.72e6, 7), distortsAtDb: 20 },
    777.6e6,
    { fromS, seconds: 0.48 },
  );

suiteWith(program('chromium', 'chromium'), 'a case', () => {
  it('goes from its alert, through assignment and a report, to repaired under a neighbour', async () => {
    const [folder, staff] = [scratch(), await httpSink()];
    const [path, mended] = [join(folder, 'site_777600k_30720k.ci16'), join(folder, 'mended')];
    await recordSite(path, FAULTY, 1);
    await recordSite(mended, {}, 600);
    daemon(
      configure(folder, {
        source: { type: 'file', path, loop: true, format: 'ci16_le', sampleRate: 30.72e6, center: 777.6e6 },
        scan: { period: 1 },
        incidents: { openAfter: 2, closeAfter: 2 },
        stations: [{ id: 'mast-a', block: '768-778', eirp: 57 }],
        alerts: [{ type: 'webhook', url: staff.url }],
      }),
    );
    const { incident } = await until(() => staff.alerts()[0]);
    const { page, errors } = await openPage();
    await page.goto(incident.url);
    await page.getByRole('heading', { name: /^Violation by mast-a.* at least/ }).waitFor();
    await page.getByLabel('Assign to').fill('Bob');
    await page.getByRole('button', { name: 'Assign', exact: true }).click();
    await page.getByText('Give your name').waitFor();
    await page.getByLabel('Your name').fill('Ann');
    await page.getByRole('button', { name: 'Assign', exact: true }).dblclick();
    await page.getByText(/Assigned to Bob .* by Ann/).waitFor();
    await page.getByRole('button', { name: 'Close the incident' }).click();
    await page.getByText('Give the reason for closing').waitFor();
    const text = async () => readFileSync(await download(page, 'Download the report', folder), 'utf8');
    expect(await text()).toMatch(/<h1>Violation by mast-a.*Assigned to<\/dt><dd>Bob/s);

    renameSync(mended, path);
    await page.getByRole('heading', { name: /^repaired: /i }).waitFor();
    expect(await text()).toMatch(/<h1>Repaired: .*follows the station&#39;s traffic.*Before: /s);
    const { notes, exhibits } = (await until(() => staff.alerts().find(({ event }) => event === 'resolved'))).incident;
    expect([notes.length, exhibits.at(-1)]).toMatchObject([1, { cause: 'repaired', shows: true }]);
    const bundle = await download(page, `Bundle of exhibit ${exhibits.length}`, folder);
    expect([(await bemwatch(['verify', bundle])).status, errors]).toEqual([0, []]);
  });
});
