import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { download, openPage } from '../support/browser.mjs';
import { configureDesk } from '../support/desk.mjs';
import { site } from '../support/faults.mjs';
import { program, suiteWith } from '../support/needs.js';
import { bemwatch, freePort, MAIN, scratch, start, until } from '../support/processes.mjs';

const HOSTILE = '<img src=x onerror=alert(1)>';
const [TOKEN, DUTY] = ['probe-token-0123456789', 'duty-token-0123456789'];

async function desk(...args) {
  const run = start(process.execPath, [MAIN, 'desk', ...args], { cwd: scratch() });
  return { run, url: await until(() => /the page is at (\S+)\//.exec(run.err)?.[1], 'the address of the desk') };
}

suiteWith(program('chromium', 'chromium'), 'the desk', () => {
  it("carries a morning's duty", async () => {
    const probes = [];
    for (const [at, id] of ['north', 'south', 'west'].entries()) {
      const probe = { id, name: HOSTILE, latitude: 52 + at, longitude: 5 };
      const http = { listen: await freePort(), token: TOKEN };
      probes.push(await site('clean', { probe, http, scan: { period: '500ms' } }, 'samples'));
    }
    const urls = await Promise.all(probes.map((probe) => probe.start().url()));
    const folder = scratch();
    const users = [{ name: 'duty-1', token: DUTY, role: 'operator' }];
    const config = configureDesk(folder, {
      probes: urls.map((url) => ({ url, token: TOKEN })),
      poll: '500ms',
      http: { users },
    });
    const { url, run } = await desk('--config', config);
    const { page, errors } = await openPage();
    const go = (name) => page.getByRole('navigation').getByRole('link', { name }).click();
    await page.goto(url);
    await page.getByLabel('Token', { exact: true }).fill(DUTY);
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'Nothing needs attention' }).waitFor();
    await page.getByText(/3 of 3 probes heard: \d s ago/).waitFor();

    probes[1].air('faulty');
    await page.getByRole('link', { name: /^Violation by mast-a: at least/ }).click();
    await page.getByRole('link', { name: 'south' }).waitFor();
    await page.getByLabel('Assign to').fill('Bob');
    await page.getByRole('button', { name: 'Assign', exact: true }).click();
    await page.getByText(/Assigned to Bob .* by duty-1/).waitFor();
    expect((await bemwatch(['verify', await download(page, 'Download the bundle', folder)])).status).toBe(0);

    await probes[1].run.stop('SIGKILL');
    await page.getByText('Its probe cannot be reached.').waitFor();
    await page.getByRole('button', { name: 'Acknowledge' }).click();
    await page.getByText(/Probe south cannot be reached.*Nothing was done/).waitFor();
    await go('Probes');
    await page.getByRole('row', { name: /^south .* unreachable/ }).waitFor();
    await until(async () => (await page.locator('.map .land').getAttribute('d')).length > 1000);
    expect([await page.locator('.map circle').count(), await page.locator('img').count()]).toEqual([3, 0]);
    await go('Report');
    expect(readFileSync(await download(page, 'Download the report', folder), 'utf8')).toMatch(
      /1 violation.*1 probe of 3 could not be reached.*south/s,
    );

    probes[1].start();
    await go('Attention');
    await page.getByText(/3 of 3 probes heard/).waitFor();
    await go('Handover');
    await page
      .getByRole('region', { name: 'Opened, and still open' })
      .getByText(/Assigned to Bob/)
      .waitFor();
    expect(errors.filter((text) => !/status of (401|502)/.test(text))).toEqual([]);
    expect([await run.stop(), run.err.includes(TOKEN)]).toEqual([0, false]);
  });

  it('shows simulated probes without a configuration, says so, and has two of them confirm each other', async () => {
    const { url, run } = await desk('--listen', '0');
    const { page, errors } = await openPage({ viewport: { width: 375, height: 700 } });
    await page.goto(`${url}/stations`);
    await page.getByText('Simulated data').waitFor();
    await page.getByText('2 probes each find a violation.').waitFor();
    await page.getByRole('link', { name: 'Operator B, Water tower' }).click();
    await until(async () => (await page.getByRole('row', { name: /^778-783 violation at least/ }).count()) === 2);
    expect([await page.evaluate(() => document.documentElement.scrollWidth), errors]).toEqual([375, []]);
    expect([await run.stop(), run.err]).toEqual([0, expect.stringContaining('simulated')]);
  });
});
